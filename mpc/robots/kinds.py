"""A kind of robot: a model, a body, and the disturbances that it has to allow for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynamics.sampled import Sampled


class Disturbances(NamedTuple):
    """Standard deviations of measured position and velocity; a bound on a gust's acceleration."""

    position: float = 0.0
    velocity: float = 0.0
    wind: float = 0.0


@dataclass(frozen=True, eq=False)
class Kind:
    model: Sampled
    radius: float
    downwash: float = 1.0
    most_bend: float = math.inf

    @cached_property
    def throttle(self) -> float:
        """The share of its inputs that plans use.

        With a long period, a path bends so far from its chord that neighbours could not come
        close. Where the inputs alone set that bend, using less of them bounds it.
        """
        model = self.model
        second_order = model.is_linear and model.n_states == 2 * len(model.velocity or ())
        if not second_order or model.bend <= self.most_bend:
            return 1.0
        drag = np.abs(model.A - np.eye(model.n_states))[list(model.velocity or ())].max()
        return self.most_bend / model.bend if drag < 1e-12 and not model.drift.any() else 1.0

    @cached_property
    def order(self) -> np.ndarray:
        """The model's states as plans store them: positions, velocities, and then the others."""
        leading = [*self.model.position, *(self.model.velocity or ())]
        return np.array(leading + [j for j in range(self.model.n_states) if j not in leading])

    @cached_property
    def input_range(self) -> np.ndarray:
        """How far each input can go from rest, in its tighter direction."""
        model = self.model
        return np.minimum(model.input_max - model.rest_input, model.rest_input - model.input_min)

    @cached_property
    def axis_speeds(self) -> np.ndarray:
        """The speed that it can hold along each axis."""
        model = self.model
        speeds = np.full(len(model.position), np.inf)
        if model.velocity is not None:
            speeds = np.minimum(model.state_max, -model.state_min)[list(model.velocity)]
        elif model.is_linear:
            speeds = np.abs(model.B[list(model.position)]) @ self.input_range / model.dt
        speeds = np.where(np.isfinite(speeds), speeds, model.cruise_speed)
        return np.clip(speeds, model.cruise_speed, max(model.top_speed, model.cruise_speed))

    @cached_property
    def axis_accelerations(self) -> np.ndarray:
        model = self.model
        direct = np.zeros(len(model.position))
        if model.is_linear and model.velocity is not None:
            direct = np.abs(model.B[list(model.velocity)]) @ self.input_range / model.dt
        return self.throttle * np.maximum(direct, model.acceleration)

    def speed_within(self, seconds: float) -> float:
        """The highest speed along an axis from which it can stop in that time."""
        return float(np.minimum(self.axis_speeds, self.axis_accelerations * seconds).max())

    def travel_time(self, distance: float, horizon: int) -> float:
        """Roughly how long it needs, unhindered and from rest to rest."""
        model = self.model
        acceleration = self.throttle * model.acceleration
        speed = min(model.cruise_speed, 0.8 * acceleration * horizon * model.dt)
        ramps = min(distance, speed**2 / acceleration)
        return (distance - ramps) / speed + 2 * math.sqrt(ramps / acceleration)
