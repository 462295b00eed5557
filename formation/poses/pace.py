"""What every robot of a fleet can keep up with."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from dynamics.sampled import Sampled

# The shares of the acceleration that slots use: to stop by the end of the horizon, in bends, to
# change speed, and for those two together. The rest is for correcting errors.
BRAKING, BENDING, RAMP, ALL_TOLD = 0.85, 0.7, 0.5, 0.9
# Unless a speed is asked for, no slot takes more than this share of the limit.
COMFORT = 0.9


def _limits(model: Sampled) -> np.ndarray:
    top = max(model.top_speed, model.cruise_speed)
    speeds = np.array([*[model.cruise_speed] * 3, top])
    if model.velocity is not None:
        bounds = np.minimum(model.state_max, -model.state_min)[list(model.velocity)]
        speeds[: len(bounds)] = np.where(
            np.isfinite(bounds), bounds.clip(model.cruise_speed, top), model.cruise_speed
        )
    return speeds if model.speed_is_limited else np.full(4, np.inf)


class Pace(NamedTuple):
    speed: float  # along any axis
    diagonal: float  # along all axes at once
    limits: np.ndarray  # on the speed along x, y and z, and on its norm; inf where there is none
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
            limits=np.min([_limits(model) for model in models], axis=0),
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
        return min(COMFORT * self.speed, self.stoppable)

    def gauge(self, velocities: np.ndarray) -> np.ndarray:
        """The size of (..., 3) velocities for braking, which works along each axis at once."""
        across = np.sqrt(np.vecdot(velocities, velocities)) * (self.speed / self.diagonal)
        return np.maximum(np.abs(velocities).max(axis=-1), across)

    def load(self, velocities: np.ndarray) -> np.ndarray:
        """The share of the speed limits that (..., 3) velocities take."""
        whole = np.sqrt(np.vecdot(velocities, velocities)) / self.limits[3]
        return np.maximum((np.abs(velocities) / self.limits[:3]).max(axis=-1), whole)
