"""A model at one control period: all that the controller, simulator and exporters use."""

import copy
from functools import cached_property
from typing import Self

from dynamics.arguments import Array
from dynamics.discrete import Discrete
from dynamics.figures import Figures
from dynamics.steering import Steering, find_steering
from dynamics.trials import directions


class Sampled(Discrete):
    """Its equations, and the figures that follow from them."""

    # A model with no speed limit cruises as fast as it can stop from in this many seconds.
    stopping_time = 2.0
    _plant: Discrete | None = None

    @property
    def plant(self) -> Discrete:
        """The robot as its user knows it: this model, unless it is one of `dynamics.frames`."""
        return self._plant or self

    def from_plant(self, states: Array, last_inputs: Array, time: float) -> Array:
        """``last_inputs`` are the plant's, and NaN before the first."""
        return states

    def plant_states(self, states: Array) -> Array:
        """At time 0."""
        return states

    def plant_inputs(self, inputs: Array, positions: Array, states: Array) -> Array:
        """For robots in these states, which are believed to be at ``positions``."""
        return inputs

    def stopping_within(self, seconds: float) -> Self:
        """A copy with another `stopping_time`."""
        model = copy.copy(self)
        model.stopping_time = seconds
        for derived in ("_figures", "steering"):
            vars(model).pop(derived, None)
        return model

    @cached_property
    def steering(self) -> Steering | None:
        """How it drives, if it must turn before it can go sideways."""
        return find_steering(self, self.cruise_speed, self.braking_time)

    @property
    def moves_every_way(self) -> bool:
        """Whether it can set off from rest in any direction."""
        return len(directions(self)) == len(self.position)

    @property
    def speed_is_limited(self) -> bool:
        """Whether its `cruise_speed` comes from its limits, and not from `stopping_time`."""
        return self._figures.speed_is_limited

    @property
    def cruise_speed(self) -> float:
        """A finite speed that it can hold along its slowest axis, in m/s."""
        return self._figures.cruise_speed

    @property
    def top_speed(self) -> float:
        """Bound on the norm of its velocity with every axis at cruise, in m/s."""
        return self._figures.top_speed

    @property
    def braking_time(self) -> float:
        """Seconds from `cruise_speed` to full rest; 0 if it can stop at once."""
        return self._figures.braking_time

    @property
    def acceleration(self) -> float:
        """Usable acceleration along its weakest axis, in m/s²."""
        return self._figures.acceleration

    @property
    def bend(self) -> float:
        """Bound on the distance, at any fraction of a step, from path to chord, in metres."""
        return self._figures.bend

    @cached_property
    def _figures(self) -> Figures:
        if self.description.closed_form is not None:
            return self.description.closed_form.at(self.dt, self.max_speed)
        from dynamics.estimation import estimate  # imports SciPy

        return estimate(self, self.stopping_time)
