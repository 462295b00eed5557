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
from formation.guidance.manoeuvres import Leg, Surroundings, conflict, effort, search
from formation.guidance.pacing import CURVATURE, HEADING, SPEED, TURN_RATE, pace, trimmed
from formation.guidance.sight import in_sight
from mpc.geometry.bodies import RADIUS
from mpc.geometry.vectors import minus, norm, point
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.threads import claim, claim_next, spread, thread_count
from mpc.robots.fleet import Fleet

# Radians. It has reached its facing within the first, and left its path beyond the second.
_FACING, _ASTRAY = 0.04, 0.7
# It follows a moving slot directly if its reference leads off by less than this.
_ALIGNED = 1.0
# A blocked vehicle looks for a better path once in this many steps; that must gain this share.
_PATIENCE, _GAIN = 4, 0.2
# It sees only its nearest neighbours, so among parked ones it could change its mind for ever. Each
# change without progress asks for that gain once more, which fades by this while it stands.
_FADING = 0.97
# Paths use these shares of the turn rate and the acceleration, and take this long to reach speed.
_TURN_SHARE, _PUSH_SHARE, _SMOOTH_SECONDS = 0.85, 0.9, 0.3


class Course(NamedTuple):
    """What the guide asks of the shard in this step. It writes to the last two."""

    slots: np.ndarray
    facing: np.ndarray  # (robot,)
    headings: np.ndarray  # (robot, 2): of its plan, now and a step on
    severity: np.ndarray  # (robot,): of its deadlock
    step: int
    reference: np.ndarray
    steering: np.ndarray


class _Memory(NamedTuple):
    robots: np.ndarray  # their indices in the shard
    paths: np.ndarray  # (vehicle, segment, 2)
    poses: np.ndarray  # (vehicle, 2, 3): where its path begins, and where it leads
    gear: np.ndarray  # (vehicle,): of its path's connection; 0 without a path
    tight: np.ndarray  # (vehicle,)
    changes: np.ndarray  # (vehicle,): of its path, since it last made progress
    tried: np.ndarray  # (thread, segment, 2)


class Driver:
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
            acceleration=min(_PUSH_SHARE * model.acceleration, steering.forward / _SMOOTH_SECONDS),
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

    def drive(self, course: Course, around: Surroundings) -> None:
        spread(_drive, len(self._memory.robots), self._vehicle, self._memory, course, around)


@inline
def _leg(i: int, vehicle: Vehicle, course: Course, around: Surroundings) -> Leg:
    """To the slot if the reference runs straight there, or else toward as much as is in sight."""
    tracks, reference, slots = around.neighbours.tracks, course.reference, course.slots
    here, last = point(tracks, i, 0), reference.shape[1] - 1
    start = (here[0], here[1], vehicle.sense * course.headings[i, 0] + vehicle.offset)
    move = minus(point(tracks, i, 1), here)
    speed = (move[0] * math.cos(start[2]) + move[1] * math.sin(start[2])) / vehicle.dt
    slot, end = point(slots, i, slots.shape[1] - 1), point(reference, i, last)
    urgency, led, away = 1.0 + course.severity[i], norm(minus(end, here)), norm(minus(slot, here))
    if (
        led + norm(minus(slot, end)) - away < 1e-6 * vehicle.size
        and led > min(0.5 * away, 0.1 * vehicle.size) - 1e-9
    ):
        facing = vehicle.sense * course.facing[i] + vehicle.offset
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
def _spin(leg: Leg, angle: float, vehicle: Vehicle, course: Course) -> None:
    reference, steering = course.reference[leg.robot], course.steering[leg.robot]
    for k in range(len(reference)):
        turned = min(k * vehicle.turn_rate * vehicle.dt, abs(angle))
        reference[k, 0], reference[k, 1] = leg.start[0], leg.start[1]
        heading = leg.start[2] + math.copysign(turned, angle)
        steering[k, HEADING] = vehicle.sense * (heading - vehicle.offset)
        steering[k, SPEED] = steering[k, CURVATURE] = 0.0
        steering[k, TURN_RATE] = math.copysign(vehicle.turn_rate, angle) * (turned < abs(angle))


@inline
def _follows(leg: Leg, vehicle: Vehicle, course: Course) -> bool:
    """If its slot moves, and it faces roughly along its reference or can spin, follow that."""
    i, slots, reference, dt = leg.robot, course.slots, course.reference, vehicle.dt
    last = reference.shape[1] - 1
    drift = minus(point(slots, i, slots.shape[1] - 1), point(slots, i, 0))
    if norm(drift) < vehicle.tolerance:
        return False
    ahead = minus(point(reference, i, last // 2), point(reference, i, 0))
    bearing = wrapped(math.atan2(ahead[1], ahead[0]) - leg.start[2])
    # It backs up to a slot that it has passed; and a car after one that is slow enough for that.
    passed = drift[0] * math.cos(leg.start[2]) + drift[1] * math.sin(leg.start[2]) > 0.0
    slow = vehicle.radius > 0.0 and norm(drift) < _PUSH_SHARE * vehicle.backward * last * dt
    backs_up = abs(bearing) > math.pi - _ALIGNED and vehicle.backward > 0.0 and (passed or slow)
    backs_up &= leg.speed <= 0.0
    if abs(bearing) > _ALIGNED and not backs_up:
        if vehicle.radius > 0.0:
            return False
        _spin(leg, bearing, vehicle, course)
        return True
    gear, heading = -1.0 if backs_up else 1.0, leg.start[2]
    for k in range(last + 1):
        before, after = max(k - 1, 0), min(k + 2, last)
        move = minus(point(reference, i, after), point(reference, i, before))
        stride, turn = math.hypot(move[0], move[1]) / (after - before), 0.0
        if k and stride > 0.02 * vehicle.forward * dt:
            most = vehicle.turn_rate * dt
            most = min(most, stride / vehicle.radius) if vehicle.radius else most
            turn = min(
                max(wrapped(math.atan2(gear * move[1], gear * move[0]) - heading), -most), most
            )
        heading += turn
        steering = course.steering[i, k]
        steering[HEADING] = vehicle.sense * (heading - vehicle.offset)
        steering[SPEED], steering[TURN_RATE] = gear * stride / dt, turn / dt
        steering[CURVATURE] = gear * turn / max(stride, 1e-9)
    return True


@inline
def _offset_of_goal(leg: Leg) -> tuple[float, float]:
    """Ahead, and to the left."""
    east, north = leg.goal[0] - leg.start[0], leg.goal[1] - leg.start[1]
    cos, sin = math.cos(leg.start[2]), math.sin(leg.start[2])
    return cos * east + sin * north, cos * north - sin * east


@inline
def _is_lined_up(leg: Leg, vehicle: Vehicle, has_path: bool) -> bool:
    """Whether it need only roll to its goal. One that cannot spin makes do with less."""
    ahead, beside = _offset_of_goal(leg)
    if vehicle.radius == 0.0:
        return math.hypot(ahead, beside) < 0.5 * vehicle.tolerance
    # While it has a path, that is still bringing it nearer.
    near, reach = 0.85 * vehicle.tolerance, 0.5 * vehicle.tolerance if has_path else vehicle.size
    rolls = abs(ahead) < reach and (ahead > 0.0 or vehicle.backward > 0.0)
    turned = abs(wrapped(leg.goal[2] - leg.start[2])) > _FACING
    return not turned and (abs(beside) if rolls else math.hypot(ahead, beside)) < near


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
def _drive_one(
    r: int,
    vehicle: Vehicle,
    memory: _Memory,
    course: Course,
    around: Surroundings,
    tried: np.ndarray,
) -> None:
    i, path = memory.robots[r], memory.paths[r]
    leg = _leg(i, vehicle, course, around)
    anchor = start = leg.start
    if _follows(leg, vehicle, course):
        memory.gear[r] = 0.0
        return
    if memory.gear[r]:
        anchor = _keep_up(r, leg, vehicle, memory, tried)
    if _is_lined_up(leg, vehicle, memory.gear[r] != 0.0):
        level = max(_offset_of_goal(leg)[0], -np.inf if vehicle.backward else 0.0)
        anchor, memory.gear[r] = advanced(start, level, 0.0), 0.0
        for segment in range(SEGMENTS):
            path[segment, LENGTH] = path[segment, TURN] = 0.0
        if vehicle.radius == 0.0 and not math.isnan(leg.goal[2]):
            path[0, TURN] = wrapped(leg.goal[2] - start[2])
    elif not memory.gear[r] or (course.step + around.neighbours.ids[i]) % _PATIENCE == 0:
        price = conflict(vehicle, leg, anchor, path, around, np.inf) if memory.gear[r] else np.inf
        if price > 0.3 * vehicle.size:
            price *= (1 - _GAIN) ** (1 + memory.changes[r])
            best = effort(vehicle, leg.speed, path) + price - 0.3 * vehicle.size
            gear, tight = search(vehicle, leg, around, best, path, tried)
            if gear:
                anchor, memory.gear[r], memory.tight[r] = start, gear, tight
                memory.changes[r] += 1.0
    stands = abs(leg.speed) < 0.05 * vehicle.forward
    memory.changes[r] *= (_FADING if stands else 1.0) * (course.severity[i] > 0.0)
    memory.poses[r, 0, 0], memory.poses[r, 0, 1], memory.poses[r, 0, 2] = anchor
    memory.poses[r, 1, 0], memory.poses[r, 1, 1], memory.poses[r, 1, 2] = leg.goal

    turning = vehicle.sense * (course.headings[i, 1] - course.headings[i, 0])
    rate, segment = (
        extent(vehicle, leg.speed * (leg.speed > 0 or vehicle.backward > 0), turning / vehicle.dt),
        0,
    )
    while segment < SEGMENTS - 1 and path[segment, LENGTH] == 0.0 and path[segment, TURN] == 0.0:
        segment += 1
    rate = min(rate, vehicle.forward) * (path[segment, LENGTH] * leg.speed >= 0.0)
    farthest = leg.known + extent(vehicle, path[CONNECTION, LENGTH], path[CONNECTION, TURN])
    for segment in range(CONNECTION):
        farthest += extent(vehicle, path[segment, LENGTH], path[segment, TURN])
    pace(vehicle, anchor, path, rate, farthest, course.reference[i], course.steering[i])


@kernel
def _drive(
    board: np.ndarray,
    thread: int,
    vehicle: Vehicle,
    memory: _Memory,
    course: Course,
    around: Surroundings,
) -> None:
    phase, first, end = claim(board, thread)
    while phase >= 0:
        for r in range(first, end):
            _drive_one(r, vehicle, memory, course, around, memory.tried[thread])
        phase, first, end = claim_next(board, thread)
