"""From a vehicle's path to a reference in time: where it is, how it faces and how it moves."""

import math

import numpy as np

from formation.guidance.curves import (
    LENGTH,
    SEGMENTS,
    SLIGHT,
    TURN,
    Pose,
    Vehicle,
    advanced,
    extent,
    wrapped,
)
from formation.guidance.speed_profile import lead_share, next_speed
from mpc.kernels.compiled import inline

# Columns of ``References.steering``.
HEADING, SPEED, TURN_RATE, CURVATURE = range(4)
# One that lags aims at this share of what is left, so as never to overshoot.
_SHORT = 0.8


@inline
def _to_next_stop(vehicle: Vehicle, path: np.ndarray) -> float:
    """It stops at the end, to change gear, and before and after it turns on the spot."""
    total, gear = 0.0, np.nan
    for segment in range(SEGMENTS):
        length, turn = path[segment, LENGTH], path[segment, TURN]
        if length != 0.0 or abs(turn) > (SLIGHT if segment < SEGMENTS - 1 else 0.0):
            if not math.isnan(gear) and np.sign(length) != gear:
                break
            gear = np.sign(length)
        total += extent(vehicle, length, turn)
    return total


@inline
def trimmed(vehicle: Vehicle, anchor: Pose, pose: Pose, path: np.ndarray) -> Pose:
    """Take off a path what has been driven of it, and give the pose at which it now begins."""
    lever = 0.5 * vehicle.size
    for segment in range(SEGMENTS):
        length, turn = path[segment, LENGTH], path[segment, TURN]
        if length == 0.0 and turn == 0.0:
            continue
        ahead = (pose[0] - anchor[0]) * math.cos(anchor[2]) + (pose[1] - anchor[1]) * math.sin(
            anchor[2]
        )
        turned = wrapped(pose[2] - anchor[2])
        share = (ahead * length + lever**2 * turned * turn) / (length**2 + (lever * turn) ** 2)
        share = min(max(share, 0.0), 1.0)
        # It only ever creeps up to a stop, so near is enough.
        left, is_last = (1 - share) * math.hypot(length, lever * turn), True
        for later in range(segment + 1, SEGMENTS):
            is_last &= path[later, LENGTH] == 0.0 and path[later, TURN] == 0.0
        spins_next = length != 0.0 and path[SEGMENTS - 1, TURN] != 0.0 and segment == 3
        if left < (0.2 * vehicle.tolerance if is_last or spins_next else 0.05 * vehicle.size):
            share = 1.0
        anchor = advanced(anchor, share * length, share * turn)
        path[segment, LENGTH], path[segment, TURN] = (1 - share) * length, (1 - share) * turn
        if share < 1.0:
            break
    return anchor


@inline
def pace(
    vehicle: Vehicle,
    anchor: Pose,
    path: np.ndarray,
    rate: float,
    farthest: float,
    positions: np.ndarray,
    steering: np.ndarray,
) -> None:
    """Run along a path from this ``rate``, to rest by the next stop and by the horizon's end."""
    dt, last, push = vehicle.dt, len(positions) - 1, vehicle.acceleration
    distance, covered, before = min(_to_next_stop(vehicle, path), farthest), 0.0, anchor
    if vehicle.lead > 0.0:
        distance -= min((1 - _SHORT) * distance, 0.5 * vehicle.size)
    segment, passed, corner = 0, 0.0, anchor
    for k in range(last + 1):
        if k:
            later = next_speed(rate, vehicle.forward, push, distance - covered, last - k, dt)
            covered, rate = covered + 0.5 * (rate + later) * dt, later
        # Where the rate has run out just short of a stop, the lead covers the rest.
        lead = vehicle.lead + vehicle.forward * dt * (rate == 0.0 and k < last)
        reached = min(covered + lead * lead_share(k, last), distance)
        while True:
            length, turn = path[segment, LENGTH], path[segment, TURN]
            whole = extent(vehicle, length, turn)
            if segment == SEGMENTS - 1 or (whole > 0.0 and reached <= passed + whole + 1e-12):
                break
            segment, passed, corner = segment + 1, passed + whole, advanced(corner, length, turn)
        share = min((reached - passed) / whole, 1.0) if whole > 0.0 else 0.0
        pose = advanced(corner, share * length, share * turn)
        stride, turned = math.hypot(pose[0] - before[0], pose[1] - before[1]), pose[2] - before[2]
        positions[k, 0], positions[k, 1] = pose[0], pose[1]
        steering[k, HEADING] = vehicle.sense * (pose[2] - vehicle.offset)
        steering[k, SPEED] = rate * length / whole if whole > 0.0 and reached < distance else 0.0
        steering[k, TURN_RATE] = min(max(turned / dt, -vehicle.turn_rate), vehicle.turn_rate)
        bent = turned / math.copysign(stride, length) if stride > 1e-9 else turn / (length or 1.0)
        steering[k, CURVATURE] = bent
        before = pose
