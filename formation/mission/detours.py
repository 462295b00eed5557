"""Where a travelling formation's robots go while their slots cannot be used."""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.sight import TOUCHING, room_between
from formation.guidance.terrain import Terrain
from formation.nearby import nearest_among
from formation.poses.course import Course
from formation.poses.pose import posed

# A sidestep is at most this many radii wide, and is looked for only for this many robots.
_WIDEST, _MOST_ROBOTS = 10, 200
# How many radii ahead a way out of an obstacle is looked for.
_MOST_DIVERTED = 200
# A robot that changes lanes is expected to do so at this share of the formation's speed.
_LANE_CHANGE = 0.3


class KeepOut(NamedTuple):
    terrain: Terrain
    taken: np.ndarray  # (place, 3): by robots that have failed, for instance
    separation: float

    @property
    def radius(self) -> float:
        """What a slot keeps from obstacles, if it can."""
        return 1.2 * max(self.terrain.radii)

    @property
    def is_empty(self) -> bool:
        obstacles, bounds = self.terrain.obstacles, self.terrain.bounds
        return not (len(obstacles.rounding) or len(self.taken) or np.isfinite(bounds).any())

    def room(self, points: np.ndarray) -> np.ndarray:
        """From the obstacles, up to ``radius``; 0 near a taken place or outside the workspace."""
        room = room_between(self.terrain.obstacles, points, points, self.radius)
        low, high = self.terrain.bounds
        room[((points < low - 1e-6) | (points > high + 1e-6)).any(axis=-1)] = 0.0
        if len(self.taken) and points.size:
            distances = nearest_among(points.reshape(-1, 3), self.taken)[0]
            room[distances.reshape(room.shape) < self.separation] = 0.0
        return room


def _sidesteps(
    near: np.ndarray,
    blocked: np.ndarray,
    left: np.ndarray,
    last: np.ndarray,
    keep_out: KeepOut,
) -> np.ndarray:
    """How far to its left each robot flies so as to pass; NaN where no such lane is free.

    ``near`` (robot, mark, 3) are the slots over the next stretch, and ``last`` the last answer.
    """
    shifts, lanes = np.where(blocked, np.nan, 0.0), near[~blocked, 0]
    options = keep_out.radius * np.arange(-_WIDEST, _WIDEST + 1)
    for robot in np.flatnonzero(blocked)[:_MOST_ROBOTS]:
        moved = near[robot] + options[:, None, None] * left[robot]
        usable = (keep_out.room(moved) >= keep_out.radius).all(axis=1)
        if len(lanes):
            usable &= nearest_among(moved[:, 0], lanes)[0] >= keep_out.separation
        if usable.any():
            # The narrowest, but with no change of side for a small gain.
            best = np.where(usable, np.abs(options - 0.4 * last[robot]), np.inf).argmin()
            shifts[robot], lanes = options[best], np.vstack([lanes, moved[best, 0]])
    return shifts


class Lanes:
    """A robot whose slot is about to be blocked steps aside into a free lane.

    With no lane free, it flies ahead to where its slot comes out again.
    """

    def __init__(self, count: int) -> None:
        self.slots = self.places = self._aside = np.zeros((count, 3))
        self.diverted = self._ahead = np.zeros(count, bool)
        self.excused = np.zeros(count)  # of its lag, since it is changing lanes
        self._shifts = np.zeros(count)

    def update(
        self,
        course: Course,
        progress: float,
        offsets: np.ndarray,
        preview: float,
        keep_out: KeepOut,
    ) -> None:
        """Work out the ``slots`` now, and the ``places`` where their robots should be."""
        radius, pace = keep_out.radius, course.pace
        soon = 1 if keep_out.is_empty else min(math.ceil(preview / radius) + 2, _MOST_DIVERTED - 1)
        marks = course.ahead(progress, radius * np.arange(_MOST_DIVERTED))
        near = posed(offsets, course.poses_at(marks[:soon]))
        self.slots = near[:, 0]
        needed = min(keep_out.terrain.radii) * TOUCHING
        buried = np.zeros(near.shape[:2], bool) if soon == 1 else keep_out.room(near) < needed
        shifts, left = np.zeros(len(near)), np.zeros(3)
        if buried.any():
            left = _left_of(near[:, 1] - near[:, 0])
            blocked = np.asarray(buried.any(axis=1))
            shifts = _sidesteps(near, blocked, left, self._shifts, keep_out)
        self._ahead, shifts = np.isnan(shifts), np.nan_to_num(shifts)
        forgiven = _LANE_CHANGE * max(preview, radius) * pace.dt / pace.horizon
        self.excused = np.maximum(self.excused - forgiven, 0) + np.abs(shifts - self._shifts)
        self._shifts, self._aside = shifts, shifts[:, None] * left
        self.diverted, self.places = self._ahead | (shifts != 0), self.slots + self._aside
        if self._ahead.any():
            later = posed(offsets[self._ahead], course.poses_at(marks))
            clear = keep_out.room(later) >= radius
            clear &= np.arange(len(marks)) > buried[self._ahead].argmax(axis=1)[:, None]
            clear[:, -1] = True
            self.places[self._ahead] = later[np.arange(len(later)), clear.argmax(axis=1)]

    def divert(self, slots: np.ndarray) -> np.ndarray:
        """From slots over the horizon to where their robots are sent."""
        if self.diverted.any():
            slots += self._aside[:, None]
            slots[self._ahead] = self.places[self._ahead, None]
        return slots


def _left_of(strides: np.ndarray) -> np.ndarray:
    """Level unit vectors; along y for slots that stand, or go straight up or down."""
    angles = np.arctan2(strides[:, 1], strides[:, 0])
    angles[np.linalg.norm(strides[:, :2], axis=1) < 1e-9] = 0.0
    return np.column_stack([-np.sin(angles), np.cos(angles), np.zeros(len(angles))])
