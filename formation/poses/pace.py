"""What every robot of a fleet can keep up with."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from dynamics.sampled import Sampled

# The shares of the acceleration that slots use: to stop by the end of the horizon, in bends, and
# to change speed. The rest is for correcting errors.
BRAKING, BENDING, RAMP = 0.85, 0.7, 0.5
# Unless a speed is asked for, no slot takes more than this share of the limit.
_SPEED_SHARE = 0.9


class Pace(NamedTuple):
    speed: float  # along any axis
    diagonal: float  # along all axes at once
    acceleration: float
    length: float  # about a robot's diameter
    dt: float
    horizon: float = np.inf  # seconds in which robots must be able to stop

    @classmethod
    def of(cls, models: Sequence[Sampled], length: float) -> Self:
        dt = models[0].dt
        return cls(
            speed=min(model.cruise_speed for model in models),
            diagonal=min(max(model.top_speed, model.cruise_speed) for model in models),
            # Even a robot that can stop at once needs a few steps to follow a change.
            acceleration=min(
                min(model.acceleration, model.cruise_speed / max(model.braking_time, 3 * dt))
                for model in models
            ),
            length=length,
            dt=dt,
        )

    @property
    def stoppable(self) -> float:
        """Every plan ends at rest, so the horizon caps the speed."""
        return BRAKING * self.acceleration * self.horizon

    @property
    def comfortable(self) -> float:
        return min(_SPEED_SHARE * self.speed, self.stoppable)

    def gauge(self, velocities: np.ndarray) -> np.ndarray:
        """The size of (..., axis) velocities, in the norm that ``speed`` bounds."""
        across = np.sqrt(np.vecdot(velocities, velocities)) * (self.speed / self.diagonal)
        return np.maximum(np.abs(velocities).max(axis=-1), across)
