"""How every reference speeds up and brakes, whatever line it runs along."""

import math

from mpc.kernels.compiled import inline

# A reference brakes for its goal at this share of the acceleration.
_BRAKING = 0.8


@inline
def next_speed(speed: float, top: float, push: float, to_go: float, steps: int, dt: float) -> float:
    """A step later: as high as may be, yet able to stop in ``to_go`` and in ``steps`` more."""
    fastest = min(speed + push * dt, min(top, push * steps * dt))
    stoppable = 2 * _BRAKING * push * max(to_go - speed * dt, 0.0)
    return fastest if fastest * fastest <= stoppable else min(fastest, math.sqrt(stoppable))


@inline
def lead_share(k: int, last: int) -> float:
    """A lead makes up for the controller's lag. It builds up over a quarter of the horizon."""
    return min(1.0, 4 * k / last)
