"""A whole fleet's staged problem as the entries of sparse matrices, in well-scaled variables."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mpc.network.local import LocalChannel, LocalNetwork
from mpc.staged.problem import StagedProblem

# OSQP took the fewest iterations with other states and inputs in these shares of their natural
# units, on double integrators, quadrotors, ships and satellites.
_STATE_SHARE, _INPUT_SHARE = 0.3, 0.1


class Entries(NamedTuple):
    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, row: np.ndarray, column: np.ndarray, value: np.ndarray | float) -> "Entries":
        """Those that are not zero, of three arrays that broadcast together."""
        rows, columns, values = np.broadcast_arrays(row, column, value)
        kept = values != 0
        return cls(rows[kept], columns[kept], values[kept])


def assembled(parts: list[Entries], shape: tuple[int, int]) -> sparse.csc_matrix:
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_matrix((value, (row, column)), shape=shape)


def natural_units(problem: StagedProblem) -> np.ndarray:
    """(model, state + input): how far each entry goes when positions go by 1, at like cost.

    These are the deviations of a plan drawn with the likelihood exp(−cost), which follow from a
    Riccati recursion. They change with a model's units, so the scaled problem does not.
    """
    model_of, A, B, *_ = problem.dynamics
    models, horizon, states, inputs = B.shape
    weights = np.ones((models, horizon, states + inputs))
    weights[model_of] = problem.agents.hessian
    P, sweep = np.zeros((models, states, states)), []
    for k in reversed(range(horizon)):
        P = P + weights[:, k, :states, None] * np.eye(states)
        curvature = B[:, k].mT @ P @ B[:, k] + weights[:, k, states:, None] * np.eye(inputs)
        freedom = np.linalg.inv(curvature + (curvature == 0) * np.eye(inputs))
        gain = freedom @ B[:, k].mT @ P @ A[:, k]
        closed = A[:, k] - B[:, k] @ gain
        P = A[:, k].mT @ P @ closed
        sweep.append((closed, gain, freedom, B[:, k]))
    spread, variance = np.zeros_like(P), np.zeros((models, states + inputs))
    for closed, gain, freedom, push in reversed(sweep):
        variance[:, states:] += np.einsum("aii->ai", gain @ spread @ gain.mT + freedom)
        spread = closed @ spread @ closed.mT + push @ freedom @ push.mT
        variance[:, :states] += np.einsum("aii->ai", spread)
    variance[:, : problem.axes] = variance[:, : problem.axes].max(axis=1, keepdims=True)
    movable = (variance > 0) & (variance[:, :1] > 0)
    return np.sqrt(np.divide(variance, variance[:, :1], np.ones_like(variance), where=movable))


class ModelRows:
    """The equalities that the models alone decide: every agent's dynamics, then its final rest.

    The variables are the stages divided by ``units``.
    """

    def __init__(self, problem: StagedProblem) -> None:
        model_of, A, B, rest, *_ = problem.dynamics
        count, horizon, width = problem.agents.gradient.shape
        states, units = A.shape[-1], natural_units(problem)
        units[:, problem.axes : states] *= _STATE_SHARE
        units[:, states:] *= _INPUT_SHARE
        self.units = units[model_of, None]
        variable = np.arange(count * horizon * width).reshape(count, horizon, 1, width)
        row = np.arange(count * horizon * states).reshape(count, horizon, states, 1)
        ratio = units[:, None, None] / units[:, None, :states, None]
        now = np.concatenate([np.broadcast_to(np.eye(states), A.shape), -B], axis=-1) * ratio
        before = -A[:, 1:] * ratio[..., :states]

        # The conditions of rest, each in its own state's unit, made orthonormal.
        left, sizes, right = np.linalg.svd(rest * ratio[:, 0, :, :states])
        kept = sizes > np.maximum(1e-7 * sizes[:, :1], 1e-12)
        from_offset = -left.mT / np.where(kept, sizes, 1.0)[..., None] / units[:, None, :states]
        conditions = right * kept[..., None]
        self._kept, self._from_offset = kept[model_of], from_offset[model_of]
        self.moves, self.rests = row.size, int(self._kept.sum())
        rest_row = self.moves + self._kept.cumsum().reshape(count, states, 1) - 1
        self.entries = [
            Entries.of(row, variable, now[model_of]),
            Entries.of(row[:, 1:], variable[:, :-1, :, :states], before[model_of]),
            Entries.of(rest_row, variable[:, -1, :, :states], conditions[model_of]),
        ]

    def values(self, rest_offset: np.ndarray) -> np.ndarray:
        """What the rows must equal."""
        at_rest = np.einsum("aij,aj->ai", self._from_offset, rest_offset)
        return np.concatenate([np.zeros(self.moves), at_rest[self._kept]])


class WholeRows(NamedTuple):
    """Each row once, its two sides added: its value is Σ normal · stages[column] + offset."""

    side: np.ndarray  # (whole row,): the index of one side among the problem's rows
    shared: np.ndarray  # (whole row,)
    column: np.ndarray  # (whole row, 2 · axis), in the flat stages
    normal: np.ndarray  # like ``column``
    offset: np.ndarray  # (whole row,)

    def values(self, stages: np.ndarray) -> np.ndarray:
        return (self.normal * stages.ravel()[self.column]).sum(axis=1) + self.offset


def whole_rows(problem: StagedProblem) -> WholeRows:
    rows, (count, horizon, width) = problem.rows, problem.agents.gradient.shape
    channel = LocalChannel(problem.links, LocalNetwork().traffic)
    index = np.arange(len(rows.stage))
    paired = (rows.shared & (channel.reverse >= 0))[channel.link_of]
    partner = np.where(paired, channel.source, index)
    side = np.flatnonzero(index <= partner)
    both, counted = np.c_[side, partner[side]], np.c_[np.ones(len(side)), paired[side]]
    agent = np.repeat(np.arange(count), np.diff(rows.first_link))[channel.link_of]
    column = ((agent * horizon + rows.stage) * width)[both, None] + np.arange(problem.axes)
    normal = rows.normal[both, : problem.axes] * counted[..., None]
    flat = len(side), 2 * problem.axes
    offset = (rows.offset[both] * counted).sum(axis=1)
    return WholeRows(side, paired[side], column.reshape(flat), normal.reshape(flat), offset)
