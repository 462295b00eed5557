"""Models given by a function."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dynamics import arguments, structure, trials
from dynamics.arguments import Array, ModelError
from dynamics.batching import Batched
from dynamics.calculus import align, differences, runge_kutta
from dynamics.description import Description
from dynamics.model import Model
from dynamics.sampled import Sampled
from dynamics.trim import find_rest

MAX_SUBSTEPS = 64

# From this many substeps on, slopes come from a rougher integration: they only guide the solver.
_MANY, _ROUGH = 8, 3e-2


class NonlinearModel(Model):
    """dx/dt = f(x, u) for one robot, or its next state if not ``continuous``.

    ``f`` is written with NumPy or CasADi, or is a CasADi function, and is traced for speed and
    exact derivatives. ``jacobian(x, u)`` may return (∂f/∂x, ∂f/∂u) for one that cannot be traced.
    ``rest_state`` is still at any position, and at any value of the state ``heading``. The other
    arguments are those of `LinearModel`.
    """

    def __init__(
        self,
        f: Callable[[Array, Array], Any],
        *,
        n_states: int,
        n_inputs: int,
        position: Sequence[int],
        max_input: ArrayLike,
        min_input: ArrayLike | None = None,
        max_state: Any = None,
        min_state: Any = None,
        rest_input: ArrayLike | None = None,
        rest_state: ArrayLike | None = None,
        jacobian: Callable[[Array, Array], Any] | None = None,
        continuous: bool = True,
        velocity: Sequence[int] | None = None,
        heading: int | None = None,
        state_names: Sequence[str] | None = None,
        input_names: Sequence[str] | None = None,
    ) -> None:
        super().__init__(
            n_states=n_states,
            n_inputs=n_inputs,
            position=position,
            max_input=max_input,
            min_input=min_input,
            max_state=max_state,
            min_state=min_state,
            continuous=continuous,
            velocity=velocity,
            heading=heading,
            state_names=state_names,
            input_names=input_names,
        )
        n, m = self.n_states, self.n_inputs
        if not callable(f):
            raise ModelError(f"f is a {type(f).__name__}: give a function f(x, u)")
        self._f = Batched("f", f, (n,))
        description = self._description
        description.field = self._f if continuous else partial(_change_by, self._f)
        self._jacobian = None
        if jacobian is not None:
            self._jacobian = Batched("jacobian", partial(_side_by_side, jacobian), (n, n + m))
        description.translation = np.eye(n)[:, self.position]
        description.rest_state = arguments.vector(
            "rest_state", 0 if rest_state is None else rest_state, n
        )
        description.rest_state[list(self.position)] = 0

        self.rest_input = arguments.vector("rest_input", 0 if rest_input is None else rest_input, m)

        with np.errstate(all="ignore"):
            probes = structure.probes(description)
            trials.check_finite(description, *probes)
            self._f.try_columns(*probes)
            if self._jacobian is not None:
                trials.check_jacobian(self._f, self._jacobian, *probes)
            self._trace = self._traced(f, *probes)
            find_rest(description, rest_state is not None, rest_input is not None)
            trials.examine_rest(description)
            if self.heading is None:
                self.heading = structure.find_heading(description)

    def _traced(self, f: Callable[[Array, Array], Any], states: Array, inputs: Array) -> Any:
        from dynamics.tracing import Mapped, Untraceable, trace

        try:
            traced = trace(f, self._f, states, inputs)
        except Untraceable as reason:
            warnings.warn(
                f"f cannot be traced ({reason}), so it runs in NumPy, many times slower. Write it "
                "with NumPy's functions, np.where in place of if, and return a list",
                stacklevel=3,
            )
            return None
        self._f.on_rows = Mapped(traced).on_rows
        return traced

    def _sample(self, description: Description, dt: float) -> Sampled:
        substeps = _enough_substeps(description, dt) if self.continuous else 1
        if self._trace is None:
            return SampledNonlinear(description, dt, self._f, self._jacobian, substeps)
        from dynamics.tracing import SampledTrace, integrator, stepper

        if self.continuous:
            few = _enough_substeps(description, dt, _ROUGH) if substeps >= _MANY else substeps
            rough = integrator(self._trace, few) if few < substeps else None
            return SampledTrace(description, dt, integrator(self._trace, substeps), rough)
        return SampledTrace(description, dt, stepper(self._trace, description.heading))


class SampledNonlinear(Sampled):
    """For a function that cannot be traced."""

    def __init__(
        self, model: Description, dt: float, f: Batched, jacobian: Batched | None, substeps: int
    ) -> None:
        super().__init__(model, dt)
        self._f, self._jacobian, self._substeps = f, jacobian, substeps

    def step(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        return states + self._change(states, inputs)

    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        states, inputs = align(states, inputs)
        n, jacobian = self.n_states, self._jacobian
        if jacobian is None:
            # A discrete f rounds its result at the size of the position, so it needs wide steps.
            A, B = differences(
                self._change, states, inputs, central=not self.description.continuous
            )
            return A + np.eye(n), B
        if not self.description.continuous:
            slopes = jacobian(states, inputs)
            return slopes[..., :n], slopes[..., n:]

        def rate(joint: Array, inputs: Array) -> Array:
            """Of the state, in column 0, and of its sensitivities beside it."""
            slopes = jacobian(joint[..., 0], inputs)
            rates = slopes[..., :n] @ joint
            rates[..., 0] = self._f(joint[..., 0], inputs)
            rates[..., 1 + n :] += slopes[..., n:]
            return rates

        joint = np.zeros((*states.shape, 1 + n + self.n_inputs))
        joint[..., 0], joint[..., 1 : 1 + n] = states, np.eye(n)
        joint += runge_kutta(rate, joint, inputs, self.dt, self._substeps)
        return joint[..., 1 : 1 + n], joint[..., 1 + n :]

    def _change(self, states: Array, inputs: Array) -> Array:
        if not self.description.continuous:
            return self.description.rate(states, inputs)
        return runge_kutta(self._f, states, inputs, self.dt, self._substeps)

    def _flow(self, states: Array, inputs: Array, fraction: Array) -> Array:
        states, duration = align(states, fraction[..., None] * self.dt)
        change = runge_kutta(self._f, states, inputs, duration, self._substeps)
        return (states + change)[..., self.position]


def _enough_substeps(model: Description, dt: float, accuracy: float = 1e-5) -> int:
    """The fewest RK4 steps in a period that twice as many do not improve on."""
    states, inputs = structure.probes(model)
    if np.isfinite(model.state_max - model.state_min).any():
        step = partial(runge_kutta, model.field, duration=dt, substeps=8)
        inputs = structure.admissible(model, lambda x, u: x + step(x, u), states, inputs)
    substeps, coarse = 1, runge_kutta(model.field, states, inputs, dt, 1)
    while substeps <= MAX_SUBSTEPS:
        fine = runge_kutta(model.field, states, inputs, dt, 2 * substeps)
        errors = (np.abs(fine - coarse) / (1 + np.abs(fine))).max(axis=1)
        # Not the worst: at a kink or a jump in f, more steps would cost much and gain little.
        typical = np.quantile(np.nan_to_num(errors, nan=1.0), 0.75)
        if typical < (accuracy if substeps < _MANY else 1e-3):
            return substeps
        substeps, coarse = 2 * substeps, fine
    raise ModelError(
        f"f changes too quickly to integrate over dt {dt:g} in {MAX_SUBSTEPS} steps: "
        "lower dt, limit its states, or leave its fastest dynamics out"
    )


def _change_by(f: Batched, states: Array, inputs: Array) -> Array:
    return f(states, inputs) - states


def _side_by_side(jacobian: Callable[[Array, Array], Any], state: Array, held: Array) -> Array:
    by_state, by_input = jacobian(state, held)
    return np.concatenate([by_state, by_input], axis=1)
