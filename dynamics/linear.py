"""Models given by matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynamics import arguments, reachability
from dynamics.arguments import Array, ModelError
from dynamics.calculus import align, hold
from dynamics.description import Description
from dynamics.model import Model
from dynamics.sampled import Sampled


class LinearModel(Model):
    """x⁺ = A x + B u + drift at the scenario's dt, or dx/dt if ``continuous``.

    ``position`` lists the states that are x, y and perhaps z. Limits are a number or one for each
    input or state, and a minimum defaults to minus the maximum. ``rest_input`` holds the robot
    still against ``drift``; either is inferred from the other. A python-control or SciPy
    state-space object may stand in place of ``A`` and ``B``.
    """

    def __init__(
        self,
        A: Any,
        B: ArrayLike | None = None,
        *,
        position: Sequence[int],
        max_input: ArrayLike,
        min_input: ArrayLike | None = None,
        max_state: Any = None,
        min_state: Any = None,
        rest_input: ArrayLike | None = None,
        drift: ArrayLike | None = None,
        continuous: bool = False,
        velocity: Sequence[int] | None = None,
        state_names: Sequence[str] | None = None,
        input_names: Sequence[str] | None = None,
    ) -> None:
        self._period: float | None = None
        if B is None:
            A, B, continuous, self._period = _unpack(A, continuous)
        self.A, self.B = _matrices(A, B)
        n, m = self.B.shape
        super().__init__(
            n_states=n,
            n_inputs=m,
            position=position,
            max_input=max_input,
            min_input=min_input,
            max_state=max_state,
            min_state=min_state,
            continuous=continuous,
            velocity=velocity,
            heading=None,
            state_names=state_names,
            input_names=input_names,
        )
        description = self._description
        description.field = self._field
        self._rates = self.A if continuous else self.A - np.eye(n)
        steered = reachability.reachable(self._rates, self.B)
        reachability.check_moves(steered[list(self.position)], self.position)
        description.translation, description.rests_by_place = reachability.translation(
            self._rates, self.B, self.position
        )
        reachability.check_stops(
            self._rates, steered, description.translation, self.position, continuous
        )

        given = None if rest_input is None else arguments.vector("rest_input", rest_input, m)
        if drift is not None:
            self.drift = arguments.vector("drift", drift, n)
        else:
            self.drift = np.zeros(n) if given is None else -self.B @ given
        self.rest_input = self._find_rest_input() if given is None else given
        description.rest_state = self._find_rest_state()
        description.restless = description.rest_beyond_limits()

    def _find_rest_input(self) -> Array:
        description, found = self._description, []
        for guess in description.rest_input_guesses():
            # States such as a motor's thrust may have to leave zero as well.
            for levers in (self.B, np.hstack([self.B, self._rates[:, description.internal]])):
                change = reachability.solve(levers, -self.drift - self.B @ guess)
                if change is not None:
                    found.append(guess + change[: self.n_inputs])
        if not found:
            raise ModelError(
                "the model cannot come to rest: no input cancels its drift; add one that does"
            )
        return next((inputs for inputs in found if description.has_room(inputs).all()), found[0])

    def _find_rest_state(self) -> Array:
        internal = self._description.internal
        push = self.B @ self.rest_input + self.drift
        values = reachability.solve(self._rates[:, internal], -push)
        state = np.zeros(self.n_states)
        if values is not None:
            state[internal] = values
        if values is None or np.abs(state[list(self.velocity or ())]).max(initial=0) > 1e-9:
            raise ModelError(
                f"the model cannot come to rest: rest_input {self.rest_input.tolist()} does not "
                "cancel its drift. Correct one of them, or give only one"
            )
        return state

    def _field(self, states: Array, inputs: Array) -> Array:
        return states @ self._rates.T + inputs @ self.B.T + self.drift

    def _sample(self, description: Description, dt: float) -> Sampled:
        if self._period is not None and abs(self._period - dt) > 1e-9 * dt:
            raise ModelError(
                f"the state-space model is discrete with dt {self._period:g}, but the scenario's "
                f"dt is {dt:g}: make them equal, or pass the continuous system"
            )
        return SampledLinear(description, dt, (self.A, self.B, self.drift))


class SampledLinear(Sampled):
    is_linear = True

    def __init__(self, model: Description, dt: float, given: tuple[Array, Array, Array]) -> None:
        super().__init__(model, dt)
        matrices = given[0].copy(), given[1].copy(), given[2].copy()
        self._given = given
        self._within_step: dict[float, Array] = {}
        self.A, self.B, self.drift = hold(*matrices, dt) if model.continuous else matrices

    def step(self, states: Array, inputs: Array) -> Array:
        return states @ self.A.T + inputs @ self.B.T + self.drift

    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        lead = align(states, inputs)[0].shape[:-1]
        return (
            np.broadcast_to(self.A, (*lead, *self.A.shape)),
            np.broadcast_to(self.B, (*lead, *self.B.shape)),
        )

    def _flow(self, states: Array, inputs: Array, fraction: Array) -> Array:
        shares, which = np.unique(fraction, return_inverse=True)
        # A simulator asks for the same fractions at every step.
        known = self._within_step
        self._within_step = {
            share: known[share]
            if share in known
            else np.column_stack(hold(*self._given, share * self.dt))
            for share in shares.tolist()
        }
        maps = np.array(list(self._within_step.values()))[:, self.position]
        maps = maps[which.reshape(fraction.shape)]
        points = np.concatenate([states, inputs], axis=-1)
        return np.einsum("...ij,...j->...i", maps[..., :-1], points) + maps[..., -1]


def _matrices(A: Any, B: Any) -> tuple[Array, Array]:
    A, B = arguments.numbers("A", A), arguments.numbers("B", B)
    if A.ndim != 2 or A.shape[0] != A.shape[1] or not A.size:
        raise ModelError(f"A has shape {A.shape}: it must be square, with a row for each state")
    if B.ndim != 2 or len(B) != len(A) or not B.size:
        raise ModelError(
            f"B has shape {B.shape}: it needs {len(A)} rows, like A, and a column for each input"
        )
    return A, B


def _unpack(system: Any, continuous: bool) -> tuple[Any, Any, bool, float | None]:
    """A, B, whether it is continuous, and its own period if it states one."""
    if not (hasattr(system, "A") and hasattr(system, "B")):
        raise ModelError(
            f"B is missing, and A is a {type(system).__name__}: give both matrices, or one "
            "python-control or SciPy state-space object"
        )
    dt = getattr(system, "dt", None)
    if not dt:
        return system.A, system.B, True, None
    if continuous:
        raise ModelError("continuous is true, but the state-space model is discrete: leave it out")
    return system.A, system.B, False, None if dt is True else float(dt)
