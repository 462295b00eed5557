"""A model as plain data: its rates, its layout of states, its limits and its rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynamics import arguments
from dynamics.arguments import AXES, RESERVED_NAMES, Array, ModelError
from dynamics.calculus import Field
from dynamics.figures import ClosedForm

SET_CRUISE = "for a craft that never stops, give the scenario a cruise velocity"


class Description:
    """``field`` gives dx/dt of a continuous model, or the change in one step of a discrete one."""

    field: Field
    rest_input: Array
    rest_state: Array  # at the origin
    translation: Array  # (state, axis): how the rest state changes with the position
    closed_form: ClosedForm | None = None
    rests_by_place = False  # ``rest_input`` holds it at the origin only
    restless = ""  # why it cannot rest at all, which matters unless it cruises

    def __init__(
        self,
        *,
        n_states: int,
        n_inputs: int,
        position: Sequence[int],
        max_input: ArrayLike,
        min_input: ArrayLike | None,
        max_state: Any,
        min_state: Any,
        continuous: bool,
        velocity: Sequence[int] | None,
        heading: int | None,
        state_names: Sequence[str] | None,
        input_names: Sequence[str] | None,
    ) -> None:
        self.n_states = n = arguments.count("n_states", n_states)
        self.n_inputs = m = arguments.count("n_inputs", n_inputs)
        if not isinstance(continuous, bool | np.bool_):
            raise ModelError(f"continuous is {continuous!r}: give true or false")
        self.continuous = bool(continuous)

        self.position = arguments.indices("position", position, (2, 3), range(n))
        free = self.internal = [index for index in range(n) if index not in self.position]
        self.velocity: tuple[int, ...] | None = None
        if velocity is not None:
            self.velocity = arguments.indices("velocity", velocity, [len(self.position)], free)
            free = [index for index in free if index not in self.velocity]
        self.heading: int | None = None
        if heading is not None:
            (self.heading,) = arguments.indices("heading", heading, [1], free)

        self.input_max = arguments.vector("max_input", max_input, m)
        self.input_min = -self.input_max
        if min_input is not None:
            self.input_min = arguments.vector("min_input", min_input, m)
        self.state_max = arguments.state_bound("max_state", max_state, n, self.position, np.inf)
        self.state_min = -self.state_max
        if min_state is not None:
            self.state_min = arguments.state_bound(
                "min_state", min_state, n, self.position, -np.inf
            )
        arguments.check_ordered("input", self.input_min, self.input_max)
        arguments.check_ordered("state", self.state_min, self.state_max)
        self.max_speed = np.inf

        self._state_names = arguments.labels("state_names", state_names, n)
        self._input_names = arguments.labels("input_names", input_names, m)
        self.names()

    def rate(self, states: Array, inputs: Array) -> Array:
        rates = self.field(states, inputs)
        if not self.continuous and self.heading is not None:
            # f may wrap the angle; a plan must see no jump.
            rates[..., self.heading] -= 2 * np.pi * np.round(rates[..., self.heading] / 2 / np.pi)
        return rates

    def names(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Column names of the states and of the inputs."""
        taken = {*(self._state_names or ()), *(self._input_names or ())}
        known = {index: f"v{AXES[axis]}" for axis, index in enumerate(self.velocity or ())}
        if self.heading is not None:
            known[self.heading] = "theta"

        def unused(name: str) -> str:
            return unused(name + "_") if name in taken else name

        states = list(
            self._state_names or (unused(known.get(i, f"s{i}")) for i in range(self.n_states))
        )
        inputs = self._input_names or tuple(unused(f"u{i}") for i in range(self.n_inputs))
        seen = {*RESERVED_NAMES, *AXES}
        for name in (*(states[index] for index in self.internal), *inputs):
            if name in seen:
                raise ModelError(
                    f"the name {name!r} in state_names or input_names is taken: names must be "
                    "unique, and time, robot and the position's x, y and z are reserved"
                )
            seen.add(name)
        for axis, index in enumerate(self.position):
            states[index] = AXES[axis]
        return tuple(states), inputs

    def rest_input_guesses(self) -> tuple[Array, Array]:
        """Where to look for a rest input: opposed one-way thrusters rest in mid-range."""
        return np.zeros(self.n_inputs), (self.input_min + self.input_max) / 2

    def has_room(self, inputs: Array) -> Array:
        margin = 1e-9 * (self.input_max - self.input_min)
        return np.asarray((inputs > self.input_min + margin) & (inputs < self.input_max - margin))

    def rest_beyond_limits(self) -> str:
        """Why its rest is not within its limits, or nothing. A rest on a limit is within them."""
        slack = 1e-9 * (self.input_max - self.input_min)
        outside = (self.rest_input < self.input_min - slack) | (
            self.rest_input > self.input_max + slack
        )
        for i in np.flatnonzero(outside & (not self.rests_by_place)).tolist():
            return (
                f"the model cannot come to rest: rest_input[{i}] is {self.rest_input[i]:g}, "
                f"outside min_input {self.input_min[i]:g} and max_input {self.input_max[i]:g}. "
                f"Widen these limits; {SET_CRUISE}"
            )
        for i in self.internal:
            if not self.state_min[i] <= self.rest_state[i] <= self.state_max[i]:
                return (
                    f"the model cannot come to rest: state {i} rests at {self.rest_state[i]:g}, "
                    f"outside min_state {self.state_min[i]:g} and max_state "
                    f"{self.state_max[i]:g}. Widen these limits; {SET_CRUISE}"
                )
        return ""
