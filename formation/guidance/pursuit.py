"""A vehicle behind a slot that moves needs no path: it takes the course of its reference."""

import math

from formation.guidance.curves import (
    PUSH_SHARE,
    Vehicle,
    wrapped,
)
from formation.guidance.legs import Request
from formation.guidance.manoeuvres import Leg
from formation.guidance.pacing import CURVATURE, HEADING, SPEED, TURN_RATE
from mpc.geometry.vectors import minus, norm, point
from mpc.kernels.compiled import inline

# Radians by which its reference may lead off, for it to follow directly.
_ALIGNED = 1.0


@inline
def _spin(leg: Leg, angle: float, vehicle: Vehicle, request: Request) -> None:
    reference, steering = request.reference[leg.robot], request.steering[leg.robot]
    for k in range(len(reference)):
        turned = min(k * vehicle.turn_rate * vehicle.dt, abs(angle))
        reference[k, 0], reference[k, 1] = leg.start[0], leg.start[1]
        heading = leg.start[2] + math.copysign(turned, angle)
        steering[k, HEADING] = vehicle.sense * (heading - vehicle.offset)
        steering[k, SPEED] = steering[k, CURVATURE] = 0.0
        steering[k, TURN_RATE] = math.copysign(vehicle.turn_rate, angle) * (turned < abs(angle))


@inline
def follow_slot(leg: Leg, vehicle: Vehicle, request: Request) -> bool:
    """If its slot moves, and it faces roughly along its reference or can spin, follow that."""
    i, slots, reference, dt = leg.robot, request.slots, request.reference, vehicle.dt
    last = reference.shape[1] - 1
    drift = minus(point(slots, i, slots.shape[1] - 1), point(slots, i, 0))
    if norm(drift) < vehicle.tolerance:
        return False
    ahead = minus(point(reference, i, last // 2), point(reference, i, 0))
    bearing = wrapped(math.atan2(ahead[1], ahead[0]) - leg.start[2])
    # It backs up to a slot that it has passed; and a car after one that is slow enough for that.
    passed = drift[0] * math.cos(leg.start[2]) + drift[1] * math.sin(leg.start[2]) > 0.0
    slow = vehicle.radius > 0.0 and norm(drift) < PUSH_SHARE * vehicle.backward * last * dt
    backs_up = abs(bearing) > math.pi - _ALIGNED and vehicle.backward > 0.0 and (passed or slow)
    backs_up &= leg.speed <= 0.0
    if abs(bearing) > _ALIGNED and not backs_up:
        if vehicle.radius > 0.0:
            return False
        _spin(leg, bearing, vehicle, request)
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
        steering = request.steering[i, k]
        steering[HEADING] = vehicle.sense * (heading - vehicle.offset)
        steering[SPEED], steering[TURN_RATE] = gear * stride / dt, turn / dt
        steering[CURVATURE] = gear * turn / max(stride, 1e-9)
    return True
