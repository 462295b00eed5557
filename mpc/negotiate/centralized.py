"""The reference: the whole fleet's staged problem as one sparse QP."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mpc.negotiate.sparse_form import Entries, ModelRows, WholeRows, assembled, whole_rows
from mpc.network.base import Network
from mpc.solvers.qp import PRESCALED, QP
from mpc.staged.problem import Outcome, StagedProblem, carried_over

# Collision constraints weigh this much more than the other rows, which halves OSQP's iterations.
_COLLISION_SCALE = 10.0


class _Duals(NamedTuple):
    moves: np.ndarray  # (agent, stage, state)
    rests: np.ndarray
    bounds: np.ndarray  # like the stages
    rows: np.ndarray  # (row,)


def _shifted(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:, 1:], values[:, -1:]], axis=1)


def _cost(
    problem: StagedProblem, units: np.ndarray, penalties: WholeRows, slacks: int
) -> tuple[sparse.csc_matrix, np.ndarray]:
    """The Hessian and the gradient."""
    agents, column, size = problem.agents, penalties.column, problem.agents.gradient.size
    pull = problem.rows.stiffness[penalties.side, None] * penalties.normal
    curvature = [
        Entries.of(np.arange(size), np.arange(size), (agents.hessian * units**2).ravel()),
        Entries.of(
            column[:, :, None], column[:, None], pull[:, :, None] * penalties.normal[:, None]
        ),
    ]
    slope = np.bincount(column.ravel(), (pull * penalties.offset[:, None]).ravel(), size)
    gradient = np.append(slope + (agents.gradient * units).ravel(), np.full(slacks, problem.price))
    return assembled(curvature, (len(gradient), len(gradient))), gradient


def _constraints(
    problem: StagedProblem, models: ModelRows, limited: np.ndarray, collisions: WholeRows
) -> tuple[sparse.csc_matrix, np.ndarray, np.ndarray]:
    """The rows and their bounds: the models', the limits, collisions, and slacks ≥ 0."""
    agents, equal = problem.agents, models.values(problem.agents.rest_offset)
    bounded, each = np.flatnonzero(limited), np.arange(len(collisions.side))
    first = len(equal) + len(bounded)
    entries = [
        *models.entries,
        Entries.of(len(equal) + np.arange(len(bounded)), bounded, 1.0),
        Entries.of(first + each[:, None], collisions.column, _COLLISION_SCALE * collisions.normal),
        Entries.of(first + each + [[0], [len(each)]], limited.size + each, _COLLISION_SCALE),
    ]
    low, high = ((bound / models.units)[limited] for bound in (agents.lower, agents.upper))
    lower = np.concatenate([equal, low, -_COLLISION_SCALE * collisions.offset, np.zeros(len(each))])
    upper = np.concatenate([equal, high, np.full(2 * len(each), np.inf)])
    return assembled(entries, (len(lower), limited.size + len(each))), lower, upper


@dataclass
class Centralized:
    """The variables are the stages, and a slack for each inequality. Duals are warm-started."""

    tolerance: float = 1e-3
    converged: bool = field(default=False, init=False)  # in the last step
    _models: ModelRows | None = field(default=None, repr=False)
    _last: _Duals | None = field(default=None, repr=False)

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        agents, rows, shape = problem.agents, problem.rows, problem.agents.gradient.shape
        models, whole = self._models or ModelRows(problem), whole_rows(problem)
        self._models = models if problem.dynamics.constant else None
        is_penalty = rows.stiffness[whole.side] > 0
        penalties, collisions = (
            WholeRows(*(part[which] for part in whole)) for which in (is_penalty, ~is_penalty)
        )
        limited = np.isfinite(agents.lower) | np.isfinite(agents.upper)
        hessian, gradient = _cost(problem, models.units, penalties, len(collisions.side))
        constraints, lower, upper = _constraints(problem, models, limited, collisions)

        most = int(4 / self.tolerance**0.75) + 4000
        qp = QP(hessian, constraints, self.tolerance, max_iter=most, alpha=1.8, **PRESCALED)
        if self._last and len(self._last.rests) == models.rests:
            last = self._last
            pushes = carried_over(last.rows, rows)[collisions.side]
            duals = [_shifted(last.moves).ravel(), last.rests, _shifted(last.bounds)[limited]]
            duals += [pushes, -problem.price / _COLLISION_SCALE - pushes]
            qp.warm_start(np.zeros(len(gradient)), np.concatenate(duals))
        solution, self.converged = qp.solve(gradient, lower, upper), qp.converged

        ends = np.cumsum([models.moves, models.rests, limited.sum(), len(collisions.side)])
        on_moves, on_rests, on_limited, on_collisions, _ = np.split(qp.dual, ends)
        on_bounds, on_rows = np.zeros(shape), np.zeros(len(rows.stage))
        on_bounds[limited], on_rows[collisions.side] = on_limited, on_collisions
        self._last = _Duals(on_moves.reshape(*shape[:2], -1), on_rests, on_bounds, on_rows)

        # Every agent sends its problem to the coordinator and gets its inputs back.
        network.traffic.count(2 * shape[0], 2 * limited.size + 5 * len(rows.stage))
        stages = np.zeros(shape) if solution is None else solution[: limited.size].reshape(shape)
        inputs = (stages * models.units)[..., problem.dynamics.A.shape[-1] :]
        return Outcome(problem.rollout(inputs), 0.0, qp.iterations, osqp_solves=1)
