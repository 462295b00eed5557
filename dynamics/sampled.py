"""A model at one control period: all that the controller, simulator and exporters use."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dynamics.arguments import Array
from dynamics.calculus import align
from dynamics.figures import Figures

if TYPE_CHECKING:
    from dynamics.model import Model


class Sampled(ABC):
    """Dynamics under inputs held for ``dt``. Every method is batched over leading axes.

    ``position``, ``velocity`` and ``heading`` are state indices. Limits are ±inf where there is
    none, and ``max_speed`` bounds the norm of the ``velocity`` states.
    """

    is_linear = False
    # Linear models only: next state = A state + B input + drift.
    A: Array
    B: Array
    drift: Array

    def __init__(self, model: Model, dt: float) -> None:
        self._model = model
        self.dt = dt
        self.n_states, self.n_inputs = model.n_states, model.n_inputs
        self.position, self.velocity, self.heading = model.position, model.velocity, model.heading
        self.state_names, self.input_names = model._names()
        self.input_min, self.input_max = model.input_min.copy(), model.input_max.copy()
        self.state_min, self.state_max = model.state_min.copy(), model.state_max.copy()
        self.rest_input = model.rest_input.copy()
        self.max_speed = model.max_speed

    @abstractmethod
    def step(self, states: Array, inputs: Array) -> Array:
        """The states one period later."""

    @abstractmethod
    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        """Jacobians of `step`, shaped (..., state, state) and (..., state, input)."""

    @abstractmethod
    def _flow(self, states: Array, inputs: Array, fraction: Array) -> Array:
        """`between`, for a continuous model."""

    def between(self, states: Array, inputs: Array, fraction: float | Array) -> Array:
        """Positions at ``fraction`` (0 to 1; broadcast with the leading axes) of a step."""
        states, inputs = align(states, inputs)
        fraction = np.asarray(fraction, dtype=float)
        if self._model.continuous:
            return self._flow(states, inputs, fraction)
        share = fraction[..., None]
        change = self.step(states, inputs) - states
        positions = states[..., self.position] + share * change[..., self.position]
        if self.velocity is not None:  # the parabola of a constant acceleration
            positions -= share * (1 - share) * self.dt / 2 * change[..., self.velocity]
        return positions

    def rest_states(self, positions: Array, headings: Array | float | None = None) -> Array:
        """States that ``rest_input`` holds still at ``positions``."""
        model = self._model
        states = model._rest_state + np.asarray(positions, dtype=float) @ model._translation.T
        if headings is not None and self.heading is not None:
            states[..., self.heading] = headings
        return states

    def push(self, states: Array, gusts: Array) -> Array:
        """Add the effect of an outside acceleration, (..., axis), held for one step."""
        states, gusts = align(states, gusts)
        pushed = states.copy()
        pushed[..., self.position] += gusts * self.dt**2 / 2
        if self.velocity is not None:
            pushed[..., self.velocity] += gusts * self.dt
        return pushed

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
        if self._model._closed_form is not None:
            return self._model._closed_form.at(self.dt, self.max_speed)
        from dynamics.estimation import estimate  # imports SciPy

        return estimate(self)
