"""The goal that a vehicle is to drive to next, and whether it is as good as there."""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.curves import (
    Vehicle,
    wrapped,
)
from formation.guidance.manoeuvres import Leg, Surroundings
from formation.guidance.sight import in_sight
from mpc.geometry.bodies import RADIUS
from mpc.geometry.vectors import minus, norm, point
from mpc.kernels.compiled import inline

# Radians within which it has reached its facing.
_FACING = 0.04


class Request(NamedTuple):
    """What the guide asks of the shard in this step. It writes to the last two."""

    slots: np.ndarray
    facing: np.ndarray  # (robot,)
    headings: np.ndarray  # (robot, 2): of its plan, now and a step on
    severity: np.ndarray  # (robot,): of its deadlock
    step: int
    reference: np.ndarray
    steering: np.ndarray


@inline
def next_leg(i: int, vehicle: Vehicle, request: Request, around: Surroundings) -> Leg:
    """To the slot if the reference runs straight there, or else toward as much as is in sight."""
    tracks, reference, slots = around.neighbours.tracks, request.reference, request.slots
    here, last = point(tracks, i, 0), reference.shape[1] - 1
    start = (here[0], here[1], vehicle.sense * request.headings[i, 0] + vehicle.offset)
    move = minus(point(tracks, i, 1), here)
    speed = (move[0] * math.cos(start[2]) + move[1] * math.sin(start[2])) / vehicle.dt
    slot, end = point(slots, i, slots.shape[1] - 1), point(reference, i, last)
    urgency, led, away = 1.0 + request.severity[i], norm(minus(end, here)), norm(minus(slot, here))
    if (
        led + norm(minus(slot, end)) - away < 1e-6 * vehicle.size
        and led > min(0.5 * away, 0.1 * vehicle.size) - 1e-9
    ):
        facing = vehicle.sense * request.facing[i] + vehicle.offset
        return Leg(i, start, (slot[0], slot[1], facing), speed, np.inf, urgency)
    while last > 1 and not in_sight(
        around.obstacles, here, end, 0.9 * around.neighbours.bodies[i, RADIUS]
    ):
        last = last * 3 // 4
        end = point(reference, i, last)
    # Only its direction matters, and a point this far off is never inside a turning circle.
    led = math.hypot(end[0] - here[0], end[1] - here[1])
    stretch = max(led, 4 * vehicle.radius) / led if led > 0.5 * vehicle.tolerance else 0.0
    goal = (here[0] + stretch * (end[0] - here[0]), here[1] + stretch * (end[1] - here[1]), np.nan)
    return Leg(i, start, goal, speed, led, urgency)


@inline
def offset_of_goal(leg: Leg) -> tuple[float, float]:
    """Ahead, and to the left."""
    east, north = leg.goal[0] - leg.start[0], leg.goal[1] - leg.start[1]
    cos, sin = math.cos(leg.start[2]), math.sin(leg.start[2])
    return cos * east + sin * north, cos * north - sin * east


@inline
def is_lined_up(leg: Leg, vehicle: Vehicle, has_path: bool) -> bool:
    """Whether it need only roll to its goal. One that cannot spin makes do with less."""
    ahead, beside = offset_of_goal(leg)
    if vehicle.radius == 0.0:
        return math.hypot(ahead, beside) < 0.5 * vehicle.tolerance
    # While it has a path, that is still bringing it nearer.
    near, reach = 0.85 * vehicle.tolerance, 0.5 * vehicle.tolerance if has_path else vehicle.size
    rolls = abs(ahead) < reach and (ahead > 0.0 or vehicle.backward > 0.0)
    turned = abs(wrapped(leg.goal[2] - leg.start[2])) > _FACING
    return not turned and (abs(beside) if rolls else math.hypot(ahead, beside)) < near
