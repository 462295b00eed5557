"""Chooses a vehicle's path: a first move from a fan of turns and lines, then a curve to the goal.

The quickest wins, counting a price for each metre that runs into obstacles or neighbours' plans.
"""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.curves import (
    CONNECTION,
    LENGTH,
    SEGMENTS,
    TURN,
    Pose,
    Vehicle,
    advanced,
    connect,
    extent,
    total_extent,
)
from formation.guidance.sight import room_along
from mpc.geometry.bodies import BEND, RADIUS
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import Vector, along, flattened, minus, norm, point, row, scaled
from mpc.kernels.compiled import inline
from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import ENTRY, Contacts, separation

# First moves: turns in radians, to the right first, and lines in units of the vehicle's scale.
_TURNS = (0.0, -0.3, 0.3, -0.6, 0.6, -1.0, 1.0, -1.6, 1.6, -2.4, 2.4)
_LINES = (0.0, 0.3, 1.0, 2.5)
# Metres of driving that it is worth to avoid one metre fully inside a neighbour, or an obstacle.
_NEIGHBOUR_PRICE, _OBSTACLE_PRICE = 25.0, 200.0
# A metre in reverse counts as this many, and a first move to the left as this much of the size.
_REVERSING, _KEEP_RIGHT = 1.3, 0.6


class Surroundings(NamedTuple):
    neighbours: NeighbourPlans
    contacts: Contacts
    obstacles: Obstacles
    bounds: np.ndarray  # (2, 3): the workspace


class Leg(NamedTuple):
    """What one vehicle is to drive."""

    robot: int
    start: Pose
    goal: Pose
    speed: float  # negative in reverse
    known: float  # how far toward the goal the way is known to be open
    urgency: float  # a factor on the price of meeting neighbours


@inline
def _expected(neighbours: NeighbourPlans, b: int, sample: int) -> Vector:
    """A plan brakes toward its end only because it must, so it is carried on from its middle."""
    tracks, last = neighbours.tracks, neighbours.tracks.shape[1] - 1
    middle = (last + 1) // 2
    if sample <= middle:
        return point(tracks, b, sample)
    stride = scaled(minus(point(tracks, b, middle), point(tracks, b, 0)), 1.0 / middle)
    to_go = norm(minus(row(neighbours.goals, b), point(tracks, b, middle)))
    return along(
        point(tracks, b, middle), min(sample - middle, to_go / max(norm(stride), 1e-9)), stride
    )


@inline
def _intrusion(leg: Leg, pose: Pose, sample: int, around: Surroundings, margin: float) -> float:
    """How deep it would be in its neighbours there and then, as a share of their separation."""
    neighbours, i, total = around.neighbours, leg.robot, 0.0
    tracks, last = neighbours.tracks, neighbours.tracks.shape[1] - 1
    place = (pose[0], pose[1], tracks[i, min(sample, last), 2])
    for index in range(around.contacts.sizes[i]):
        b = around.contacts.table[i, index, ENTRY]
        if b < 0:
            continue
        distance, flatten = separation(neighbours, i, b)
        apart = norm(flattened(minus(place, _expected(neighbours, b, sample)), flatten))
        if apart < distance + margin:
            # Neither where it is, nor where it is to be, counts against a path.
            now = norm(minus(point(tracks, i, 0), point(tracks, b, 0)))
            slots = norm(minus(row(neighbours.goals, i), row(neighbours.goals, b)))
            total += max(min(distance + margin, now, 0.98 * slots) - apart, 0.0) / distance
    return total


@inline
def conflict(
    vehicle: Vehicle, leg: Leg, start: Pose, path: np.ndarray, around: Surroundings, most: float
) -> float:
    """The price of what the first stretch of a path runs into; any price above ``most`` will do."""
    bodies, height = around.neighbours.bodies, around.neighbours.tracks[leg.robot, 0, 2]
    radius = bodies[leg.robot, RADIUS] + bodies[leg.robot, BEND]
    ahead, stride = min(vehicle.reach + 3 * vehicle.radius, leg.known), 0.7 * radius
    stride, price, driven, pose = max(stride, ahead / 40), 0.0, 0.0, start
    for segment in range(SEGMENTS):
        length, turn = path[segment, LENGTH], path[segment, TURN]
        if segment <= CONNECTION:
            ahead += abs(length)
        parts = math.ceil(abs(length) / stride)
        if parts == 0:
            pose, driven = advanced(pose, 0.0, turn), driven + extent(vehicle, 0.0, turn)
        for _ in range(parts):
            if ahead <= 0.0 or price > most:
                return price
            pose, step = advanced(pose, length / parts, turn / parts), abs(length) / parts
            ahead, driven = ahead - step, driven + extent(vehicle, length, turn) / parts
            sample = int(driven / (vehicle.forward * vehicle.dt))
            depth = _intrusion(leg, pose, sample, around, 0.25 * vehicle.size)
            place = (pose[0], pose[1], height)
            inside = radius - max(room_along(around.obstacles, place, place, 0.0, radius), 0.0)
            for axis in range(2):
                inside += max(
                    around.bounds[0, axis] - pose[axis], pose[axis] - around.bounds[1, axis], 0.0
                )
            price += step * (
                leg.urgency * _NEIGHBOUR_PRICE * depth + _OBSTACLE_PRICE * inside / radius
            )
    return price


@inline
def effort(vehicle: Vehicle, speed: float, path: np.ndarray) -> float:
    """A path's time, as metres of driving, with what reversing and each change of gear cost."""
    stop = vehicle.forward**2 / vehicle.acceleration
    total, gear, moving = total_extent(vehicle, path), np.sign(speed), abs(speed) / vehicle.forward
    for segment in range(SEGMENTS):
        length = path[segment, LENGTH]
        total += (_REVERSING - 1) * max(-length, 0.0)
        if length != 0.0:
            total += (0.5 * stop * moving + 0.3 * vehicle.size) * (length * gear < 0.0)
            gear, moving = np.sign(length), 1.0
    return total + _KEEP_RIGHT * vehicle.size * (path[0, TURN] > 0.0)


@inline
def search(
    vehicle: Vehicle,
    leg: Leg,
    around: Surroundings,
    best: float,
    path: np.ndarray,
    tried: np.ndarray,
) -> tuple[float, bool]:
    """Replace ``path`` by the best under ``best``. Gives its last gear (or 0), and if tight."""
    gears, scale = 2 if vehicle.backward > 0.0 else 1, max(vehicle.size, vehicle.radius)
    styles, chosen = 2 if vehicle.radius == 0.0 else 1, (0.0, False)
    for move in range(len(_TURNS) * len(_LINES) * gears):
        turn, line = _TURNS[move % len(_TURNS)], _LINES[move // len(_TURNS) % len(_LINES)]
        gear = 1.0 if move < len(_TURNS) * len(_LINES) else -1.0
        # One that could turn on the spot swerves instead, as far as its speed suggests.
        radius = max(1.2 * vehicle.radius, 0.5 * abs(leg.speed) / vehicle.turn_rate)
        tried[0, LENGTH], tried[0, TURN] = gear * radius * abs(turn), turn
        tried[1, LENGTH], tried[1, TURN] = gear * line * scale, 0.0
        pose = advanced(advanced(leg.start, tried[0, LENGTH], turn), tried[1, LENGTH], 0.0)
        least = math.hypot(leg.goal[0] - pose[0], leg.goal[1] - pose[1])
        for segment in range(CONNECTION):
            least += extent(vehicle, tried[segment, LENGTH], tried[segment, TURN])
        least += vehicle.size * (0.2 * (move > 0) + _KEEP_RIGHT * (turn > 0.0))
        for ending in range(gears * styles if least < best else 0):
            last_gear, tight = 1.0 - 2 * (ending % gears), ending >= gears
            if not connect(vehicle, pose, leg.goal, last_gear, tight, tried):
                continue
            # A plain curve is preferred, since it is corrected at every step.
            cost = effort(vehicle, leg.speed, tried) + 0.2 * vehicle.size * ((move > 0) + tight)
            if cost < best:
                cost += conflict(vehicle, leg, leg.start, tried, around, best - cost)
            if cost < best:
                best, chosen = cost, (last_gear, tight)
                for segment in range(SEGMENTS):
                    path[segment, 0], path[segment, 1] = tried[segment, 0], tried[segment, 1]
    return chosen
