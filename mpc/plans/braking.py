"""The plan that brings a robot back within its limits and to rest, as soon as its inputs allow.

Only the inputs are bounded. States beyond their limits, and a final state that is not at rest, are
dear; the distance from the old plan is cheap. So there is an answer from any state.
"""

import numpy as np
from scipy import sparse

from mpc.plans.feedback import Feedback
from mpc.problem.terminal_constraint import coasting_unit, rest_residual
from mpc.robots.fleet import Fleet
from mpc.solvers.qp import QP

# Weights, with each state in units of its size. A limit that still holds, such as on a tilt, must
# not be traded for one that is already broken.
_OLD_PLAN, _EFFORT, _REST, _BROKEN_LIMIT, _KEPT_LIMIT = 0.3, 0.01, 300.0, 100.0, 3e4
# Errors count only up to this many sizes, which keeps the problem well scaled however far off.
_LARGEST_ERROR = 2.0
_LINEARISATIONS, _SHARES = 5, (1.0, 0.5, 0.2)

Plan = tuple[np.ndarray, np.ndarray]


class Braking:
    """For one robot. ``old`` are the states of its old plan, after the measured one.

    Effort is counted from the inputs ``free``.
    """

    def __init__(
        self, fleet: Fleet, group: int, feedback: Feedback, old: np.ndarray, free: np.ndarray
    ) -> None:
        self._free = free
        self.kind = kind = fleet.kinds[group]
        self._group, self._feedback, self._old, self.osqp_solves = group, feedback, old, 0
        self._bounds = fleet.input_bounds(group)
        stage = np.array([fleet.limits.lower[group], fleet.limits.upper[group]])[:, : fleet.width]
        self._low, self._high = fleet.unpack(kind, stage)[0]
        if (velocity := kind.model.velocity) is not None:
            # A speed limit bounds each axis by its share of the present direction.
            speeds = np.abs(old[0, list(velocity)])
            most = kind.model.max_speed * (speeds / (np.linalg.norm(speeds) + 1e-12)).clip(0.2)
            self._low[list(velocity)] = np.maximum(self._low[list(velocity)], -most)
            self._high[list(velocity)] = np.minimum(self._high[list(velocity)], most)
        self._is_position = np.isin(np.arange(kind.model.n_states), kind.model.position)
        broken = (old[0] < self._low) | (old[0] > self._high) | self._is_position
        self._prices = np.where(broken, _BROKEN_LIMIT, _KEPT_LIMIT)
        self._to_metres = 1 / (coasting_unit(kind) * kind.reach)

    def solve(self, *guesses: np.ndarray) -> Plan:
        """States and inputs, by sequential QPs from the best of these inputs."""
        model = self.kind.model
        open_loop = np.zeros((model.n_inputs, model.n_states))
        resting = np.broadcast_to(model.rest_input, guesses[0].shape)
        plans = [self._fly((self._old, inputs), open_loop) for inputs in (*guesses, resting)]
        plan = min(plans, key=self._cost)
        if not np.isfinite(self._cost(plan)):
            # Its equations fail out here, so it lets go until they hold again.
            return np.broadcast_to(self._old[0], self._old.shape), resting
        for _ in range(1 if model.is_linear else _LINEARISATIONS):
            (states, inputs), (to_states, to_inputs) = plan, self._step(plan)
            gains = self._feedback.gains_along(self._group, states[None, :-1], inputs[None])
            for share in _SHARES:
                tried = self._fly((states + share * to_states, inputs + share * to_inputs), gains)
                if model.is_linear or self._cost(tried) < self._cost(plan):
                    break
            else:
                break
            plan, gain = tried, self._cost(plan) / self._cost(tried)
            if gain < 1.02:
                break
        return plan

    def _fly(self, plan: Plan, gains: np.ndarray) -> Plan:
        states, inputs = self.kind.model.rollout(plan[0][None], plan[1][None], gains, self._bounds)
        return states[0], inputs[0]

    def _errors(self, plan: Plan) -> tuple[np.ndarray, ...]:
        """From the old plan, of the inputs, beyond the limits, and from rest."""
        kind, states = self.kind, plan[0][1:]
        return (
            (states - self._old[1:]) * self._is_position / kind.state_sizes,
            (plan[1] - self._free) / kind.input_range,
            (states - states.clip(self._low, self._high)) / kind.state_sizes,
            rest_residual(kind, states[-1]) * self._to_metres,
        )

    def _cost(self, plan: Plan) -> float:
        weights = (_OLD_PLAN, _EFFORT, self._prices, _REST)
        cost = sum(
            (w * error**2).sum() for w, error in zip(weights, self._errors(plan), strict=True)
        )
        return float(np.nan_to_num(cost, nan=np.inf, posinf=np.inf))

    def _step(self, plan: Plan) -> Plan:
        """The best change for the linearised model. The unknowns: states, inputs, and slacks."""
        kind, (states, inputs) = self.kind, plan
        sizes, ranges, (horizon, m), n = (
            kind.state_sizes,
            kind.input_range,
            inputs.shape,
            len(states.T),
        )
        A, B = kind.model.linearize(states, np.vstack([inputs, kind.model.rest_input]))
        rest = kind.coasting @ (A[-1] - np.eye(n))[kind.order] * sizes * self._to_metres
        A, B = np.nan_to_num(A * sizes / sizes[:, None]), np.nan_to_num(B * ranges / sizes[:, None])
        away, effort, excess, residual = self._errors(plan)
        away, residual = (e / max(1.0, np.abs(e).max() / _LARGEST_ERROR) for e in (away, residual))
        ignored = excess - excess.clip(-_LARGEST_ERROR, _LARGEST_ERROR)

        each, size = sparse.identity(horizon * n), horizon * n
        moves = each - sparse.eye(size, k=-n) @ sparse.block_diag(A[1:])
        rows = sparse.bmat(
            [
                [moves, -sparse.block_diag(B[:-1]), None],
                [each, None, each],
                [None, sparse.identity(horizon * m), None],
            ]
        )
        lower, upper = (
            np.r_[
                np.zeros(size),
                ((x - states[1:]) / sizes + ignored).ravel(),
                ((u - inputs) / ranges).ravel(),
            ]
            for x, u in zip((self._low, self._high), self._bounds, strict=True)
        )
        tracking = np.tile(_OLD_PLAN * self._is_position + 1e-6, horizon)
        diagonal = np.r_[tracking, np.full(horizon * m, _EFFORT), np.tile(self._prices, horizon)]
        at_end = sparse.eye(n, len(diagonal), size - n)
        hessian = (
            sparse.diags(diagonal) + at_end.T @ sparse.csr_matrix(_REST * rest.T @ rest) @ at_end
        )
        linear = np.r_[_OLD_PLAN * away.ravel(), _EFFORT * effort.ravel(), np.zeros(size)]
        linear += at_end.T @ (_REST * rest.T @ residual)
        self.osqp_solves += 1
        change = QP(hessian, rows, 1e-5, max_iter=3000).solve(linear, lower, upper)
        change = np.zeros(len(linear)) if change is None else change
        to_states = np.vstack([np.zeros(n), change[:size].reshape(horizon, n) * sizes])
        return to_states, change[size:-size].reshape(horizon, m) * ranges
