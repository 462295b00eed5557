"""The pace that a fleet's plans can keep, and the horizon that a speed needs."""

import math

from formation.poses.pace import Pace
from formation.scenario import limits
from mpc.robots.fleet import Fleet

# Robots can stop from this much more than their slots' speed, so that they can catch up.
_TO_SPARE = 1.06


def pace_of(fleet: Fleet) -> Pace:
    """The models' pace, less what plans leave unused, and with the horizon's cap on speed."""
    pace = Pace.of([kind.model for kind in fleet.kinds], fleet.scales.length)
    spare = min(
        kind.throttle * max(1 - (tube.inputs / kind.input_range).max(), 0.2)
        for kind, tube in zip(fleet.kinds, fleet.tubes, strict=True)
    )
    return pace._replace(acceleration=spare * pace.acceleration, horizon=fleet.horizon * fleet.dt)


def horizon_for(fleet: Fleet, speed: float) -> int:
    """In steps, to follow slots that move this fast."""
    steps = fleet.horizon * _TO_SPARE * speed / pace_of(fleet).stoppable
    return min(math.ceil(steps), limits.HORIZON)
