"""The reference: the whole fleet's staged problem as one sparse QP."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from mpc.network.base import Network
from mpc.network.local import LocalChannel, LocalNetwork
from mpc.solvers.qp import PRESCALED, QP
from mpc.staged.condensed import independent_rest
from mpc.staged.problem import Outcome, StagedProblem, carried_over

# Collision constraints weigh this much more than the other rows, which halves OSQP's iterations.
_COLLISION_SCALE = 10.0


def _dynamics_rows(problem: StagedProblem) -> Any:
    """x_{k+1} − A x_k − B u_k for every agent and stage."""
    _, A, B, *_ = problem.dynamics
    horizon, states, inputs = B.shape[1:]
    matrices = []
    for model in range(len(A)):
        matrix = np.zeros((horizon, states, horizon, states + inputs))
        for k in range(horizon):
            matrix[k, :, k] = np.hstack([np.eye(states), -B[model, k]])
            if k:
                matrix[k, :, k - 1, :states] = -A[model, k]
        matrices.append(sparse.coo_matrix(matrix.reshape(horizon * states, -1)))
    return sparse.block_diag([matrices[model] for model in problem.dynamics.model_of])


def _rest_rows(problem: StagedProblem) -> tuple[Any, np.ndarray]:
    _, horizon, width = problem.agents.gradient.shape
    blocks, values = [], []
    for model, offset in zip(problem.dynamics.model_of, problem.agents.rest_offset, strict=True):
        rest, at_rest = independent_rest(problem.dynamics.rest[model], offset)
        block = np.zeros((len(rest), horizon * width))
        block[:, -width:][:, : rest.shape[1]] = rest
        blocks.append(sparse.coo_matrix(block))
        values.append(at_rest)
    return sparse.block_diag(blocks), np.concatenate(values)


def _whole_rows(problem: StagedProblem) -> tuple[np.ndarray, Any, np.ndarray]:
    """Each row once, its two sides added: the index of one side, the matrix, and the offset."""
    rows, (count, horizon, width) = problem.rows, problem.agents.gradient.shape
    channel = LocalChannel(problem.links, LocalNetwork().traffic)
    index = np.arange(len(rows.stage))
    paired = (rows.shared & (channel.reverse >= 0))[channel.link_of]
    whole, member = np.unique(
        np.where(paired, np.minimum(index, channel.source), index), return_inverse=True
    )
    agent = np.repeat(np.arange(count), np.diff(rows.first_link))[channel.link_of]
    columns = ((agent * horizon + rows.stage) * width)[:, None] + np.arange(problem.axes)
    entries = rows.normal[:, : problem.axes].ravel(), (member.repeat(problem.axes), columns.ravel())
    matrix = sparse.csr_matrix(entries, shape=(len(whole), count * horizon * width))
    matrix.eliminate_zeros()
    return whole, matrix, np.bincount(member, rows.offset, len(whole))


def _shifted(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:, 1:], values[:, -1:]], axis=1)


@dataclass
class Centralized:
    """The variables are the stages, and a slack for each inequality. Duals are warm-started."""

    tolerance: float = 1e-3
    _last: tuple[np.ndarray, ...] = field(default=(), repr=False)

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        agents, rows, shape = problem.agents, problem.rows, problem.agents.gradient.shape
        whole, matrix, offset = _whole_rows(problem)
        stiffness = rows.stiffness[whole]
        collision = stiffness == 0
        slacks, size = int(collision.sum()), agents.gradient.size
        hessian = sparse.diags(agents.hessian.ravel()) + matrix.T @ sparse.diags(stiffness) @ matrix
        gradient = agents.gradient.ravel() + matrix.T @ (stiffness * offset)

        moves, (rest, at_rest) = _dynamics_rows(problem), _rest_rows(problem)
        limited = np.isfinite(agents.lower) | np.isfinite(agents.upper)
        bounds, slack = (
            sparse.identity(size, format="csr")[limited.ravel()],
            _COLLISION_SCALE * sparse.identity(slacks),
        )
        constraints = sparse.bmat(
            [
                [moves, None],
                [rest, None],
                [bounds, None],
                [_COLLISION_SCALE * matrix[collision], slack],
                [None, slack],
            ]
        )
        equal = np.concatenate([np.zeros(moves.shape[0]), at_rest])
        lower = np.concatenate(
            [equal, agents.lower[limited], -_COLLISION_SCALE * offset[collision], np.zeros(slacks)]
        )
        upper = np.concatenate([equal, agents.upper[limited], np.full(2 * slacks, np.inf)])

        hessian = sparse.block_diag([hessian, 0 * slack])
        qp = QP(
            hessian,
            constraints,
            self.tolerance,
            max_iter=int(4 / self.tolerance**0.75) + 4000,
            alpha=1.8,
            **PRESCALED,
        )
        if self._last and len(self._last[1]) == len(at_rest):
            on_moves, on_rest, on_bounds, on_rows = self._last
            on_collisions = carried_over(on_rows, rows)[whole[collision]]
            duals = [
                _shifted(on_moves).ravel(),
                on_rest,
                _shifted(on_bounds)[limited],
                on_collisions,
            ]
            qp.warm_start(
                np.zeros(size + slacks),
                np.concatenate([*duals, -problem.price / _COLLISION_SCALE - on_collisions]),
            )
        solution = qp.solve(np.append(gradient, np.full(slacks, problem.price)), lower, upper)

        ends = np.cumsum([moves.shape[0], len(at_rest), limited.sum(), slacks])
        on_moves, on_rest, on_limited, on_collisions, _ = np.split(qp.dual, ends)
        on_bounds, on_rows = np.zeros(shape), np.zeros(len(rows.stage))
        on_bounds[limited], on_rows[whole[collision]] = on_limited, on_collisions
        self._last = on_moves.reshape(*shape[:2], -1), on_rest, on_bounds, on_rows

        # Every agent sends its problem to the coordinator and gets its inputs back.
        network.traffic.count(2 * shape[0], 2 * size + 5 * len(rows.stage))
        stages = np.zeros(shape) if solution is None else solution[:size].reshape(shape)
        inputs = stages[..., problem.dynamics.A.shape[-1] :]
        return Outcome(problem.rollout(inputs), 0.0, qp.iterations, osqp_solves=1)
