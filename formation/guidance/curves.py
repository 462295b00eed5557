"""Paths of arcs and straight lines, after Dubins, and after Reeds and Shepp.

A path is a table of segments, each a length (negative in reverse) and a turn. A turn without a
length is made on the spot. The first two segments are a first move; the rest lead to the goal.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc.kernels.compiled import inline

# x, y, and the course: the direction in which it would drive forward.
Pose = tuple[float, float, float]
LENGTH, TURN = 0, 1
CONNECTION, SEGMENTS = 2, 6
# Paths keep this much wider than the tightest turn, which leaves the controller room to correct.
_EASY, _TIGHTEST = 1.2, 1.03
# A turn toward a goal is spread over this share of the way there, or of a plan's reach.
_SPREAD = 0.4
# Radians of a turn that is not worth stopping for.
SLIGHT = 0.15
# Paths leave the rest of the acceleration to the controller.
PUSH_SHARE = 0.9


class Vehicle(NamedTuple):
    """Of one kind. The first six are as in `dynamics.steering.Steering`."""

    sense: float
    offset: float
    forward: float
    backward: float
    turn_rate: float
    radius: float
    acceleration: float
    reach: float  # about how far a plan leads
    lead: float  # by how much it lags a reference
    size: float  # the fleet's length scale
    tolerance: float
    dt: float


@inline
def wrapped(angle: float) -> float:
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@inline
def advanced(pose: Pose, length: float, turn: float) -> Pose:
    half = turn / 2
    chord = length * (math.sin(half) / half if abs(half) > 1e-6 else 1.0)
    course = pose[2] + half
    return pose[0] + chord * math.cos(course), pose[1] + chord * math.sin(course), pose[2] + turn


@inline
def extent(vehicle: Vehicle, length: float, turn: float) -> float:
    """The distance that it could drive straight ahead in the time that a segment takes."""
    speed = vehicle.forward if length >= 0.0 else vehicle.backward
    return vehicle.forward * max(abs(length) / speed, abs(turn) / vehicle.turn_rate)


@inline
def total_extent(vehicle: Vehicle, path: np.ndarray) -> float:
    total = 0.0
    for segment in range(SEGMENTS):
        total += extent(vehicle, path[segment, LENGTH], path[segment, TURN])
    return total


@inline
def _swept(side: float, angle: float) -> float:
    """The turn to this side (1 is left) that comes to ``angle``."""
    turn = side * angle
    return side * (turn - 2 * math.pi * math.floor(turn / (2 * math.pi) + 1e-9))


@inline
def _radius_toward(vehicle: Vehicle, x: float, y: float, tight: bool) -> float:
    """For a goal x ahead and y to the left."""
    distance, bearing = math.hypot(x, y), abs(math.atan2(y, x))
    if vehicle.radius == 0.0 and tight and bearing > SLIGHT:
        return 0.0
    gentle = _SPREAD * min(distance, vehicle.reach) / max(bearing, 1e-4)
    radius, through = max(gentle, _EASY * vehicle.radius), distance**2 / max(2 * abs(y), 1e-12)
    if tight and vehicle.radius > 0.0 and _TIGHTEST * vehicle.radius < through < radius:
        return 0.999 * through
    return radius


@inline
def connect(
    vehicle: Vehicle, start: Pose, goal: Pose, gear: float, tight: bool, path: np.ndarray
) -> bool:
    """Write the shortest turn, line and turn to a goal, whose course may be NaN for any.

    A ``tight`` one turns on the spot, or where it cannot, as sharply as the goal needs.
    """
    cos, sin = gear * math.cos(start[2]), gear * math.sin(start[2])
    east, north = goal[0] - start[0], goal[1] - start[1]
    x, y, facing = cos * east + sin * north, cos * north - sin * east, goal[2] - start[2]
    parks, approach = vehicle.radius > 0.0 and not math.isnan(facing), 0.0
    radius = _EASY * vehicle.radius if parks else _radius_toward(vehicle, x, y, tight)
    if parks:
        # It ends on a straight line, along which the controller can settle.
        approach = 0.6 * radius
        x, y = x - approach * math.cos(facing), y - approach * math.sin(facing)
    best = np.inf
    for word in range(4 if parks else 2):
        first, last = 1.0 - 2 * (word % 2), (1.0 - 2 * (word // 2)) * parks
        angle = facing if parks else 0.0
        ahead = x - last * radius * math.sin(angle)
        left = y + last * radius * math.cos(angle) - first * radius
        squared = ahead**2 + left**2 - ((first - last) * radius) ** 2
        if squared < 0.0:
            continue
        line = math.sqrt(squared)
        course = math.atan2(left, ahead) + math.atan2((first - last) * radius, line)
        opening, closing = _swept(first, course), _swept(last, angle - course)
        cost = line + max(radius, 1e-3) * (abs(opening) + abs(closing))
        if cost < best:
            best = cost
            path[2, LENGTH], path[2, TURN] = gear * radius * abs(opening), opening
            path[3, LENGTH], path[3, TURN] = gear * line, 0.0
            path[4, LENGTH], path[4, TURN] = gear * radius * abs(closing), closing
            path[5, LENGTH] = gear * approach
            path[5, TURN] = 0.0 if parks or math.isnan(facing) else wrapped(facing - opening)
    return best < np.inf
