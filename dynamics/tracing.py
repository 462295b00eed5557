"""A model's equations as CasADi expressions: exact derivatives, and no Python in any loop."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from dynamics.arguments import Array
from dynamics.calculus import Field, align, runge_kutta
from dynamics.description import Description
from dynamics.sampled import Sampled
from dynamics.symbols import expression, symbols, without_math

# From a symbolic state, input and duration to the state then.
Advance = Callable[[Any, Any, Any], Any]


class Untraceable(Exception):
    """Its argument says why."""


def trace(f: Callable[..., Any], evaluate: Field, states: Array, inputs: Array) -> Any:
    """``f`` as a CasADi function, which gives what ``evaluate`` does at these points."""
    x, u = casadi.SX.sym("x", states.shape[1]), casadi.SX.sym("u", inputs.shape[1])

    def with_numpy() -> Any:
        rates = np.asarray(without_math(f)(symbols(x), symbols(u)), object).ravel()
        return casadi.vertcat(*map(expression, rates))

    def with_casadi() -> Any:
        rates = f(x, u)
        return casadi.vertcat(*rates) if isinstance(rates, list | tuple) else casadi.vec(rates)

    reasons = []
    for attempt in [with_casadi] if isinstance(f, casadi.Function) else [with_numpy, with_casadi]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                traced = casadi.Function("f", [x, u], [casadi.SX(attempt())])
            found = Mapped(traced).on_rows(states, inputs)
            if np.allclose(found, evaluate(states, inputs), rtol=1e-9, atol=1e-9):
                return traced
            reasons.append("its trace gives other values")
        except Exception as error:  # whatever it raises, it works on numbers only
            reasons.append(str(error).partition("\n")[0])
    raise Untraceable(reasons[0])


def integrator(f: Any, substeps: int) -> Advance:
    return lambda state, held, duration: state + runge_kutta(f, state, held, duration, substeps)


def stepper(f: Any, heading: int | None) -> Advance:
    """For a discrete ``f``, which may wrap its heading: a plan must see no jump."""

    def advance(state: Any, held: Any, _: Any) -> Any:
        later = f(state, held)
        if heading is not None:
            turns = casadi.floor((later[heading] - state[heading]) / (2 * np.pi) + 0.5)
            later[heading] -= 2 * np.pi * turns
        return later

    return advance


class Mapped:
    """Evaluates a CasADi function of dense columns on many rows, straight from NumPy's memory."""

    def __init__(self, function: Any) -> None:
        symbolic = function.sx_in()
        results = [casadi.densify(result) for result in function.call(symbolic)]
        function = casadi.Function("mapped", symbolic, results, {"cse": True})
        self._sizes = [function.nnz_out(index) for index in range(function.n_out())]
        self._function = function
        # By the number of rows, and the thread: each holds its own working memory.
        self._buffers: dict[tuple[int, int], Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_buffers": {}}

    def __call__(self, count: int, *arguments: Array) -> list[Array]:
        results = [np.empty((count, size)) for size in self._sizes]
        if count:
            held = [np.ascontiguousarray(argument, float) for argument in arguments]
            if (key := (count, threading.get_ident())) not in self._buffers:
                mapped = self._function.map(count)
                self._buffers[key] = (*mapped.buffer(), mapped)
            buffer, evaluate, _ = self._buffers[key]
            for index, argument in enumerate(held):
                buffer.set_arg(index, argument.data)
            for index, result in enumerate(results):
                buffer.set_res(index, result.data)
            evaluate()
        return results

    def on_rows(self, states: Array, inputs: Array) -> Array:
        return self(len(states), states, inputs)[0]


class SampledTrace(Sampled):
    """Slopes are the exact derivatives of ``rough``, if that is given as a cheaper ``advance``."""

    def __init__(
        self, model: Description, dt: float, advance: Advance, rough: Advance | None = None
    ) -> None:
        super().__init__(model, dt)
        x, u = casadi.SX.sym("x", self.n_states), casadi.SX.sym("u", self.n_inputs)
        duration, later = casadi.SX.sym("duration"), advance(x, u, dt)
        place = advance(x, u, duration)[list(self.position)]
        # CasADi stores a matrix column by column, and NumPy row by row.
        slopes = [casadi.jacobian(rough(x, u, dt) if rough else later, each).T for each in (x, u)]
        self._one_step = casadi.Function("step", [x, u], [later])
        self._step = Mapped(self._one_step)
        self._slopes = Mapped(casadi.Function("slopes", [x, u], slopes))
        self._place = Mapped(casadi.Function("place", [x, u, duration], [place]))
        self._rollouts: dict[int, Mapped] = {}

    def step(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        return self._step(states[..., 0].size, states, inputs)[0].reshape(states.shape)

    def linearize(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        states, inputs = align(states, inputs)
        A, B = self._slopes(states[..., 0].size, states, inputs)
        # A kink, such as |v|^1.5 at rest, has no slope by the chain rule.
        if not np.isfinite(A.sum() + B.sum()):
            nudged = self._slopes(len(A), states + 1e-9, inputs + 1e-9)
            A, B = (np.where(np.isfinite(a), a, b) for a, b in zip((A, B), nudged, strict=True))
        return A.reshape(*states.shape, self.n_states), B.reshape(*states.shape, self.n_inputs)

    def _flow(self, states: Array, inputs: Array, fraction: Array) -> Array:
        states, duration = align(states, fraction[..., None] * self.dt)
        inputs = align(states, inputs)[1]
        places = self._place(duration.size, states, inputs, duration)[0]
        return places.reshape(*states.shape[:-1], len(self.position))

    def rollout(
        self, states: Array, inputs: Array, gains: Array, bounds: Array
    ) -> tuple[Array, Array]:
        count, horizon = inputs.shape[:2]
        gains = np.broadcast_to(gains, (*inputs.shape, self.n_states))
        bounds = np.broadcast_to(bounds, (count, 2, self.n_inputs))
        if horizon not in self._rollouts:
            self._rollouts[horizon] = self._rollout_over(horizon)
        flown, applied = self._rollouts[horizon](count, states, inputs, gains, bounds)
        return flown.reshape(states.shape), applied.reshape(inputs.shape)

    def _rollout_over(self, horizon: int) -> Mapped:
        n, m, symbol = self.n_states, self.n_inputs, casadi.SX.sym
        states, inputs = symbol("x", n, horizon + 1), symbol("u", m, horizon)
        gains, bounds = symbol("K", n, m * horizon), symbol("bounds", m, 2)
        flown, applied = [states[:, 0]], []
        for k in range(horizon):
            held = inputs[:, k] - gains[:, k * m : (k + 1) * m].T @ (flown[k] - states[:, k])
            applied.append(casadi.fmin(casadi.fmax(held, bounds[:, 0]), bounds[:, 1]))
            flown.append(self._one_step(flown[k], applied[k]))
        results = [casadi.horzcat(*flown), casadi.horzcat(*applied)]
        return Mapped(casadi.Function("rollout", [states, inputs, gains, bounds], results))
