"""How fast and how nimble a model is: the figures from which the controller takes its scales."""

from dataclasses import dataclass

import numpy as np

from dynamics.arguments import Array


@dataclass(frozen=True)
class Figures:
    """See the properties of the same names on `Sampled`."""

    cruise_speed: float
    top_speed: float
    braking_time: float
    acceleration: float
    bend: float
    speed_is_limited: bool = True


@dataclass(frozen=True)
class ClosedForm:
    """What the figures of a built-in model follow from."""

    speeds: Array  # that it can hold, along each independent axis
    braking: float = np.inf  # deceleration along its weakest axis
    lag: float = 0.0  # seconds lost in building that deceleration up and down
    peak_acceleration: float = 0.0  # bound on the norm, within a step

    def at(self, dt: float, max_speed: float) -> Figures:
        cruise = min(float(self.speeds.min()), max_speed)
        braking_time = cruise / self.braking + self.lag
        return Figures(
            cruise_speed=cruise,
            top_speed=min(float(np.linalg.norm(self.speeds)), max_speed),
            braking_time=braking_time,
            acceleration=cruise / (braking_time or dt),
            bend=self.peak_acceleration * dt**2 / 8,
        )
