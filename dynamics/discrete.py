"""A model's equations at one control period."""

from abc import ABC, abstractmethod

import numpy as np

from dynamics.arguments import Array
from dynamics.calculus import align
from dynamics.description import Description


class Discrete(ABC):
    """Dynamics under inputs held for ``dt``. Every method is batched over leading axes.

    ``position``, ``velocity`` and ``heading`` are state indices. Limits are ±inf where there is
    none, and ``max_speed`` bounds the norm of the ``velocity`` states.
    """

    is_linear = False
    # Linear models only: next state = A state + B input + drift.
    A: Array
    B: Array
    drift: Array

    def __init__(self, model: Description, dt: float) -> None:
        self.description = model
        self.dt = dt
        self.n_states, self.n_inputs = model.n_states, model.n_inputs
        self.position, self.velocity, self.heading = model.position, model.velocity, model.heading
        self.state_names, self.input_names = model.names()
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

    def _flow(self, states: Array, inputs: Array, fraction: Array) -> Array:
        """`between`, for a continuous model."""
        raise NotImplementedError

    def rollout(
        self, states: Array, inputs: Array, gains: Array, bounds: Array
    ) -> tuple[Array, Array]:
        """Fly plans (robot, sample, ...) from their first states, with feedback onto the rest.

        ``gains`` broadcast to (robot, stage, input, state), and inputs stay within the two rows of
        ``bounds``. Returns the states flown and the inputs applied.
        """
        flown, applied = states.copy(), inputs.copy()
        gains = np.broadcast_to(gains, (*inputs.shape, self.n_states))
        for k in range(inputs.shape[1]):
            correction = (gains[:, k] @ (flown[:, k] - states[:, k])[..., None])[..., 0]
            applied[:, k] = np.clip(inputs[:, k] - correction, bounds[0], bounds[1])
            flown[:, k + 1] = self.step(flown[:, k], applied[:, k])
        return flown, applied

    def between(self, states: Array, inputs: Array, fraction: float | Array) -> Array:
        """Positions at ``fraction`` (0 to 1; broadcast with the leading axes) of a step."""
        states, inputs = align(states, inputs)
        fraction = np.asarray(fraction, dtype=float)
        if self.description.continuous:
            return self._flow(states, inputs, fraction)
        share = fraction[..., None]
        change = self.step(states, inputs) - states
        positions = states[..., self.position] + share * change[..., self.position]
        if self.velocity is not None:  # the parabola of a constant acceleration
            positions -= share * (1 - share) * self.dt / 2 * change[..., self.velocity]
        return positions

    def rest_states(self, positions: Array, headings: Array | float | None = None) -> Array:
        """States that ``rest_input`` holds still at ``positions``."""
        model = self.description
        states = model.rest_state + np.asarray(positions, dtype=float) @ model.translation.T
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
