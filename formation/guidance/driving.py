"""References that a vehicle can fly, for those that must turn before they can go sideways.

The guide's reference says where to head. Here that becomes a path of arcs and lines, with the
heading, speed and steering that go with it. A path is kept until it is left, or blocked.
"""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.curves import (
    CONNECTION,
    LENGTH,
    PUSH_SHARE,
    SEGMENTS,
    TURN,
    Pose,
    Vehicle,
    advanced,
    connect,
    extent,
    total_extent,
    wrapped,
)
from formation.guidance.legs import Request, is_lined_up, next_leg, offset_of_goal
from formation.guidance.manoeuvres import Leg, Surroundings, conflict, effort, search
from formation.guidance.pacing import pace, trimmed
from formation.guidance.pursuit import follow_slot
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.threads import claim, claimed, spread, thread_count
from mpc.robots.fleet import Fleet

# Radians beyond which it has left its path.
_ASTRAY = 0.7
# A blocked vehicle looks for a better path once in this many steps; that must gain this share.
_PATIENCE, _GAIN = 4, 0.2
# It sees only its nearest neighbours, so among parked ones it could change its mind for ever. Each
# change without progress asks for that gain once more, which fades by this while it stands.
_FADING = 0.97
# Paths use this share of the turn rate, and take this long to reach speed.
_TURN_SHARE, _SMOOTH_SECONDS = 0.85, 0.3


class _Memory(NamedTuple):
    robots: np.ndarray  # their indices in the shard
    paths: np.ndarray  # (vehicle, segment, 2)
    poses: np.ndarray  # (vehicle, 2, 3): where its path begins, and where it leads
    gear: np.ndarray  # (vehicle,): of its path's connection; 0 without a path
    tight: np.ndarray  # (vehicle,)
    changes: np.ndarray  # (vehicle,): of its path, since it last made progress
    tried: np.ndarray  # (thread, segment, 2)


class VehicleGuide:
    """For a shard's robots of one kind."""

    def __init__(self, fleet: Fleet, group: int, robots: np.ndarray, tolerance: float) -> None:
        kind, count, size = fleet.kinds[group], len(robots), fleet.scales.length
        model, steering = kind.model, kind.model.steering
        assert steering is not None
        self._vehicle = Vehicle(
            sense=steering.sense,
            offset=steering.offset,
            forward=steering.forward,
            backward=steering.backward,
            turn_rate=steering.turn_rate * (1.0 if steering.radius else _TURN_SHARE),
            radius=steering.radius,
            acceleration=min(PUSH_SHARE * model.acceleration, steering.forward / _SMOOTH_SECONDS),
            reach=kind.reach,
            lead=0.25 * size * (model.braking_time > 0),
            size=size,
            tolerance=tolerance,
            dt=fleet.dt,
        )
        self._memory = _Memory(
            robots,
            paths=np.zeros((count, SEGMENTS, 2)),
            poses=np.zeros((count, 2, 3)),
            gear=np.zeros(count),
            tight=np.zeros(count, bool),
            changes=np.zeros(count),
            tried=np.zeros((thread_count(count), SEGMENTS, 2)),
        )

    def drive(self, request: Request, around: Surroundings) -> None:
        spread(_drive, len(self._memory.robots), self._vehicle, self._memory, request, around)


@inline
def _keep_up(r: int, leg: Leg, vehicle: Vehicle, memory: _Memory, tried: np.ndarray) -> Pose:
    """Bring its path up to date, or drop it. Gives the pose at which the path begins."""
    path, poses, start = memory.paths[r], memory.poses[r], leg.start
    anchor = trimmed(vehicle, (poses[0, 0], poses[0, 1], poses[0, 2]), start, path)
    anchor = (anchor[0], anchor[1], start[2] + wrapped(anchor[2] - start[2]))
    off = math.hypot(anchor[0] - start[0], anchor[1] - start[1]) > 0.5 * vehicle.size
    moved = math.hypot(leg.goal[0] - poses[1, 0], leg.goal[1] - poses[1, 1])
    refaced = (
        math.isnan(leg.goal[2]) != math.isnan(poses[1, 2]) or abs(leg.goal[2] - poses[1, 2]) > 0
    )
    lost = off or abs(anchor[2] - start[2]) > _ASTRAY or moved > 0.0 or refaced
    if lost or vehicle.radius == 0.0 or math.isnan(leg.goal[2]):
        # Connect afresh from where it is, or will be after its first move.
        end = start
        for segment in range(CONNECTION):
            tried[segment, 0], tried[segment, 1] = path[segment, 0], path[segment, 1]
            end = advanced(end, path[segment, LENGTH], path[segment, TURN])
        tight = memory.tight[r] or vehicle.radius > 0.0
        longest = 1.1 * total_extent(vehicle, path) + moved + (0.5 if lost else 0.1) * vehicle.size
        found = connect(vehicle, end, leg.goal, memory.gear[r], tight, tried)
        if found and total_extent(vehicle, tried) < longest and moved < 2 * vehicle.reach:
            for segment in range(CONNECTION, SEGMENTS):
                path[segment, 0], path[segment, 1] = tried[segment, 0], tried[segment, 1]
            return start
    if lost or total_extent(vehicle, path) == 0.0:
        memory.gear[r] = 0.0
    return anchor


@inline
def _pace_along(
    path: np.ndarray, anchor: Pose, leg: Leg, vehicle: Vehicle, request: Request
) -> None:
    """From the rate at which it already runs along the path, and as far as the way is known."""
    i = leg.robot
    turning = vehicle.sense * (request.headings[i, 1] - request.headings[i, 0])
    speed = leg.speed * (leg.speed > 0 or vehicle.backward > 0)
    rate, segment = extent(vehicle, speed, turning / vehicle.dt), 0
    while segment < SEGMENTS - 1 and path[segment, LENGTH] == 0.0 and path[segment, TURN] == 0.0:
        segment += 1
    rate = min(rate, vehicle.forward) * (path[segment, LENGTH] * leg.speed >= 0.0)
    farthest = leg.known + extent(vehicle, path[CONNECTION, LENGTH], path[CONNECTION, TURN])
    for segment in range(CONNECTION):
        farthest += extent(vehicle, path[segment, LENGTH], path[segment, TURN])
    pace(vehicle, anchor, path, rate, farthest, request.reference[i], request.steering[i])


@inline
def _drive_one(
    r: int,
    vehicle: Vehicle,
    memory: _Memory,
    request: Request,
    around: Surroundings,
    tried: np.ndarray,
) -> None:
    i, path = memory.robots[r], memory.paths[r]
    leg = next_leg(i, vehicle, request, around)
    anchor = start = leg.start
    if follow_slot(leg, vehicle, request):
        memory.gear[r] = 0.0
        return
    if memory.gear[r]:
        anchor = _keep_up(r, leg, vehicle, memory, tried)
    if is_lined_up(leg, vehicle, memory.gear[r] != 0.0):
        level = max(offset_of_goal(leg)[0], -np.inf if vehicle.backward else 0.0)
        anchor, memory.gear[r] = advanced(start, level, 0.0), 0.0
        for segment in range(SEGMENTS):
            path[segment, LENGTH] = path[segment, TURN] = 0.0
        if vehicle.radius == 0.0 and not math.isnan(leg.goal[2]):
            path[0, TURN] = wrapped(leg.goal[2] - start[2])
    elif not memory.gear[r] or (request.step + around.neighbours.ids[i]) % _PATIENCE == 0:
        price = conflict(vehicle, leg, anchor, path, around, np.inf) if memory.gear[r] else np.inf
        if price > 0.3 * vehicle.size:
            price *= (1 - _GAIN) ** (1 + memory.changes[r])
            best = effort(vehicle, leg.speed, path) + price - 0.3 * vehicle.size
            gear, tight = search(vehicle, leg, around, best, path, tried)
            if gear:
                anchor, memory.gear[r], memory.tight[r] = start, gear, tight
                memory.changes[r] += 1.0
    stands = abs(leg.speed) < 0.05 * vehicle.forward
    memory.changes[r] *= (_FADING if stands else 1.0) * (request.severity[i] > 0.0)
    memory.poses[r, 0, 0], memory.poses[r, 0, 1], memory.poses[r, 0, 2] = anchor
    memory.poses[r, 1, 0], memory.poses[r, 1, 1], memory.poses[r, 1, 2] = leg.goal
    _pace_along(path, anchor, leg, vehicle, request)


@kernel
def _drive(
    board: np.ndarray,
    thread: int,
    vehicle: Vehicle,
    memory: _Memory,
    request: Request,
    around: Surroundings,
) -> None:
    while claim(board, thread):
        for r in claimed(board, thread):
            _drive_one(r, vehicle, memory, request, around, memory.tried[thread])
