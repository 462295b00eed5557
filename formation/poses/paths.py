"""The course of a shape along waypoints."""

import numpy as np

from formation.poses.course import Course
from formation.poses.pace import BRAKING, Pace
from formation.poses.pose import (
    CENTER,
    HEADING,
    distances_along,
    poses_at,
    reach_of,
    resampled,
    smoothed,
)

MOST_SAMPLES = 50_000
# Samples along a course, for each length of a robot.
SAMPLES_PER_LENGTH = 10


def waypoint_poses(waypoints: np.ndarray, turn: bool) -> np.ndarray:
    """If it is to ``turn``, the shape reaches each one turned as that leg is from the first."""
    poses = poses_at(waypoints)
    legs = np.diff(poses[:, CENTER], axis=0)
    if turn and len(level := np.flatnonzero(np.linalg.norm(legs[:, :2], axis=1) > 1e-9)):
        angles = np.unwrap(np.arctan2(legs[level, 1], legs[level, 0]))
        latest = (np.searchsorted(level, np.arange(len(legs)), "right") - 1).clip(0)
        poses[1:, HEADING] = angles[latest] - angles[0]
    return poses


def rounding_for(speed: float, pace: Pace) -> float:
    """How far before a corner the bend begins: the braking distance."""
    return max(0.5 * min(speed, pace.stoppable) ** 2 / (BRAKING * pace.acceleration), pace.length)


def along(
    waypoints: np.ndarray, turn: bool, speed: float, offsets: np.ndarray, pace: Pace
) -> Course:
    """Progress is the distance along the path. Corners are rounded."""
    corners = waypoint_poses(waypoints, turn)
    ends = distances_along(corners, reach=0)
    poses = resampled(corners, 0, pace.length / SAMPLES_PER_LENGTH, MOST_SAMPLES)
    marks, gap = np.linspace(0, max(ends[-1], 1e-6), len(poses), retstep=True)
    poses[:, HEADING] = corners[np.searchsorted(ends, marks).clip(max=len(ends) - 1), HEADING]
    rounding = rounding_for(speed, pace)
    poses[:, CENTER] = smoothed(poses[:, CENTER], round(rounding / gap))
    turning = max(rounding, 0.5 * reach_of(offsets))
    poses[:, [HEADING]] = smoothed(poses[:, [HEADING]], round(turning / gap))
    return Course(marks, poses, offsets, pace).paced(speed, asked=speed)


def drifting(center: np.ndarray, velocity: np.ndarray, offsets: np.ndarray, pace: Pace) -> Course:
    """At a steady velocity, for longer than any run lasts."""
    times = np.array([0, 1e9 * pace.dt])
    return Course(times, poses_at(center + times[:, None] * velocity), offsets, pace)
