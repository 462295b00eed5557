"""A robot's reference: a run along its way to the slot that it could just about fly.

A reference that speeds up and brakes within the robot's limits keeps its errors small, so one
set of weights serves every distance, and paths come out straight.
"""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.roadmap import GOAL, Roadmap
from formation.guidance.routes import Routes
from formation.guidance.sight import in_sight
from formation.guidance.speed_profile import lead_share, next_speed
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import (
    Vector,
    along,
    dot,
    minus,
    norm,
    point,
    row,
    scaled,
    sideways,
    store,
)
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.threads import claim, claimed

# The reference speeds up at this share of the robot's acceleration.
_EAGERNESS = 1.05
# The share of its radius that must fit between a plan and its reference.
_SIGHT = 0.95


class MotionLimits(NamedTuple):
    """Of one kind of robot."""

    speeds: Vector
    accelerations: Vector
    max_speed: float
    farthest: float  # the longest reference
    length: float
    dt: float


class Approach(NamedTuple):
    """Of the whole shard to its slots. The last two are written to."""

    tracks: np.ndarray
    slots: np.ndarray
    swerve: np.ndarray  # (robot,): radians by which a deadlocked robot turns to its right
    reference: np.ndarray
    distance: np.ndarray  # (robot,): along its way


@inline
def along_axes(limits: Vector, direction: Vector) -> float:
    """Between the ellipsoid within per-axis limits and their box, whose corners allow no swerve."""
    share = (direction[0] / limits[0], direction[1] / limits[1], direction[2] / limits[2])
    largest = max(abs(share[0]), abs(share[1]), abs(share[2]))
    return 1.0 / max(0.3 * largest + 0.7 * norm(share), 1e-12)


@inline
def _pace(
    limits: MotionLimits,
    direction: Vector,
    speed: float,
    distance: float,
    travelled: np.ndarray,
) -> None:
    """How far the reference has come at each sample: it ends at rest, and never overshoots."""
    dt, last = limits.dt, len(travelled) - 1
    top = min(along_axes(limits.speeds, direction), limits.max_speed)
    push = _EAGERNESS * along_axes(limits.accelerations, direction)
    covered, speed = 0.0, max(speed, 0.0)
    travelled[0] = 0.0
    for k in range(1, last + 1):
        later = next_speed(speed, top, push, distance - covered, last - k, dt)
        covered, speed = covered + 0.5 * (speed + later) * dt, later
        lead = 0.5 * limits.length * lead_share(k, last)
        travelled[k] = min(covered + lead, distance, limits.farthest)


@inline
def unit(a: Vector) -> Vector:
    return scaled(a, 1.0 / max(norm(a), 1e-12))


@inline
def _swerved(offset: Vector, angle: float) -> Vector:
    if angle == 0.0:
        return offset
    return along(scaled(offset, math.cos(angle)), -math.sin(angle), sideways(offset))


@inline
def _straight(i: int, limits: MotionLimits, approach: Approach, travelled: np.ndarray) -> None:
    """Close in on the slot along a straight line, in the frame that moves with the slot."""
    tracks, slots, last = approach.tracks, approach.slots, approach.slots.shape[1] - 1
    away = minus(point(slots, i, 0), point(tracks, i, 0))
    closing = minus(away, minus(point(slots, i, min(1, last)), point(tracks, i, 1)))
    direction, approach.distance[i] = unit(away), norm(away)
    _pace(limits, direction, dot(closing, direction) / limits.dt, norm(away), travelled)
    direction = _swerved(direction, approach.swerve[i])
    for k in range(len(travelled)):
        carried = minus(point(slots, i, min(k, last)), away)
        store(approach.reference[i], k, along(carried, travelled[k], direction))


@inline
def _round_about(
    i: int,
    node: int,
    onward: np.ndarray,
    obstacles: Obstacles,
    roadmap: Roadmap,
    limits: MotionLimits,
    approach: Approach,
    travelled: np.ndarray,
) -> None:
    """Follow the waypoints from ``node`` on."""
    tracks, goal = approach.tracks, point(approach.slots, i, approach.slots.shape[1] - 1)
    start = corner = here = point(tracks, i, 0)
    direction = unit(minus(row(roadmap.points, node), start))
    speed = norm(minus(point(tracks, i, 1), start)) / limits.dt
    _pace(limits, direction, speed, approach.distance[i], travelled)
    passed, astray = 0.0, False
    for k in range(len(travelled)):
        ahead = goal if node == GOAL else row(roadmap.points, node)
        while node != GOAL and passed + norm(minus(ahead, corner)) < travelled[k]:
            passed, corner, node = passed + norm(minus(ahead, corner)), ahead, onward[node]
            ahead = goal if node == GOAL else row(roadmap.points, node)
        leg = minus(ahead, corner)
        candidate = along(corner, min(travelled[k] - passed, norm(leg)), unit(leg))
        # A reference behind a wall would hold the plan against it. So it waits at the corner, and
        # a plan that has lost sight of that too is drawn back the way it came.
        planned = point(tracks, i, k)
        if not astray and in_sight(obstacles, planned, candidate, _SIGHT * roadmap.radius):
            here = candidate
        elif not astray and not in_sight(obstacles, planned, here, _SIGHT * roadmap.radius):
            astray, here = True, point(tracks, i, max(k - 2, 0))
        store(
            approach.reference[i],
            k,
            along(start, 1.0, _swerved(minus(here, start), 0.5 * approach.swerve[i])),
        )


@kernel
def steer_straight(
    board: np.ndarray,
    thread: int,
    robots: np.ndarray,
    limits: MotionLimits,
    approach: Approach,
    scratch: np.ndarray,
) -> None:
    travelled = scratch[thread, : approach.tracks.shape[1]]
    while claim(board, thread):
        for r in claimed(board, thread):
            _straight(robots[r], limits, approach, travelled)


@kernel
def steer_round(
    board: np.ndarray,
    thread: int,
    obstacles: Obstacles,
    roadmap: Roadmap,
    routes: Routes,
    limits: MotionLimits,
    approach: Approach,
    scratch: np.ndarray,
) -> None:
    """Replace the references of the robots whose ways lead round something."""
    travelled = scratch[thread, : approach.tracks.shape[1]]
    while claim(board, thread):
        for r in claimed(board, thread):
            i, node = routes.robots[r], routes.entry[r]
            if node != GOAL:
                approach.distance[i] = routes.distance[r]
                _round_about(
                    i, node, routes.onward[r], obstacles, roadmap, limits, approach, travelled
                )
