"""Minimises a quadratic over one agent's stages, in time linear in the horizon.

The quadratic is ½ Σ_k z_kᵀ W_k z_k − force_kᵀ z_k, where W_k is diagonal but for a block on the
first states. Matrices come flat, row by row, so that every index is known when compiling.
"""

from typing import Any, NamedTuple

import numpy as np

from mpc.kernels.compiled import inline
from mpc.kernels.memory import LINE, prefetch
from mpc.staged.problem import Dynamics
from mpc.staged.stack import stack_matrix

# The final rest enters as a cost so steep that it holds to about 1e-7.
REST_WEIGHT = 1e8
# With more states than this, unrolling gains little.
_SMALL = 9


class Shape(NamedTuple):
    """Sizes as lengths. A kernel is unrolled for each tuple, and compiled once for arrays."""

    states: Any
    inputs: Any
    axes: Any
    period: tuple[int, ...]  # A and B couple only entries whose indices differ by a multiple


class Upcoming(NamedTuple):
    """Tuples of arrays that are needed next. A sweep mostly waits for its own arithmetic, so it
    has time to fetch them from memory; a large fleet's do not fit in a cache.
    """

    stages: Any
    gains: Any


def any_shape(dynamics: Dynamics, axes: int) -> Shape:
    states, inputs = dynamics.B.shape[-2:]
    return Shape(np.zeros(states, bool), np.zeros(inputs, bool), np.zeros(axes, bool), (0,))


def unrolled_shape(dynamics: Dynamics, axes: int) -> Shape:
    """For a kernel of its own, if the model is small enough to gain by one."""
    states, inputs = dynamics.B.shape[-2:]
    if states > _SMALL:
        return any_shape(dynamics, axes)
    apart = (np.arange(states)[:, None] - np.arange(max(states, inputs))) % axes != 0
    coupled = dynamics.A[..., apart[:, :states]].any() or dynamics.B[..., apart[:, :inputs]].any()
    period = axes if dynamics.constant and not coupled else 1
    return Shape((0,) * states, (0,) * inputs, (0,) * axes, (0,) * period)


@inline
def _times(
    matrix: np.ndarray, k: int, i: int, j: int, columns: int, shape: Shape, x: float, total: float
) -> float:
    """total + matrix_k[i, j] · x, where the matrix is A or B."""
    if i % len(shape.period) != j % len(shape.period):
        return total
    return total + matrix[(k * len(shape.states) + i) * columns + j] * x


@inline
def _invert(matrix: np.ndarray, size: Any) -> None:
    """Gauss-Jordan elimination in place. The matrix is positive definite, so none pivots."""
    for p in range(len(size)):
        scale = 1.0 / matrix[p, p]
        matrix[p, p] = 1.0
        for j in range(len(size)):
            matrix[p, j] *= scale
        for i in range(len(size)):
            if i != p:
                factor = matrix[i, p]
                matrix[i, p] = 0.0
                for j in range(len(size)):
                    matrix[i, j] -= factor * matrix[p, j]


@inline
def _step_back(
    A: np.ndarray,
    k: int,
    BPA: np.ndarray,
    K: np.ndarray,
    P: np.ndarray,
    PA: np.ndarray,
    shape: Shape,
) -> None:
    """P ← AᵀPA − (BᵀPA)ᵀK. It needs an exact K, as when each axis has one input of its own."""
    n, m = len(shape.states), len(shape.inputs)
    for j in range(n):
        for i in range(n):
            total = 0.0
            for c in range(n):
                total = _times(A, k, c, j, n, shape, P[i, c], total)
            PA[j, i] = total
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for c in range(n):
                total = _times(A, k, c, i, n, shape, PA[j, c], total)
            for c in range(m):
                total -= BPA[c, i] * K[c, j]
            P[i, j] = P[j, i] = total


@inline
def _step_back_stably(
    A: np.ndarray,
    B: np.ndarray,
    k: int,
    diagonal: np.ndarray,
    K: np.ndarray,
    P: np.ndarray,
    F: np.ndarray,
    PF: np.ndarray,
    shape: Shape,
) -> None:
    """Joseph's form, P ← FᵀPF + KᵀRK with F = A − BK, which rounding cannot make indefinite."""
    n, m = len(shape.states), len(shape.inputs)
    for i in range(n):
        for j in range(n):
            total = _times(A, k, i, j, n, shape, 1.0, 0.0)
            for c in range(m):
                total = _times(B, k, i, c, m, shape, -K[c, j], total)
            F[j, i] = total
    for j in range(n):
        for i in range(n):
            total = 0.0
            for c in range(n):
                total += P[i, c] * F[j, c]
            PF[j, i] = total
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for c in range(n):
                total += F[i, c] * PF[j, c]
            for c in range(m):
                total += K[c, i] * diagonal[k * (n + m) + n + c] * K[c, j]
            P[i, j] = P[j, i] = total


@inline
def factorise(
    A: np.ndarray,
    B: np.ndarray,
    rest: np.ndarray,
    diagonal: np.ndarray,
    blocks: np.ndarray,
    gains: np.ndarray,
    shape: Shape,
) -> None:
    """Fill each stage's ``gains`` with the feedback K_k, and beside it (R_k + BᵀPB)⁻¹."""
    states, inputs = shape.states, shape.inputs
    n, m, axes = len(states), len(inputs), len(shape.axes)
    P, PF = stack_matrix(states, states), stack_matrix(states, states)
    F = stack_matrix(states, states)  # like PF, it is stored transposed
    BP, BPA = stack_matrix(inputs, states), stack_matrix(inputs, states)
    S, K = stack_matrix(inputs, inputs), stack_matrix(inputs, states)
    for i in range(n):
        for j in range(n):
            P[i, j] = 0.0
            for c in range(n):
                P[i, j] += REST_WEIGHT * rest[c, i] * rest[c, j]
    horizon = len(gains) // (m * (n + m))
    for done in range(horizon):
        k = horizon - 1 - done
        for i in range(n):
            P[i, i] += diagonal[k * (n + m) + i]
        for i in range(axes):
            for j in range(axes):
                P[i, j] += blocks[(k * axes + i) * axes + j]
        for i in range(m):
            for j in range(n):
                total = 0.0
                for c in range(n):
                    total = _times(B, k, c, i, m, shape, P[c, j], total)
                BP[i, j] = total
            for j in range(n):
                total = 0.0
                for c in range(n):
                    total = _times(A, k, c, j, n, shape, BP[i, c], total)
                BPA[i, j] = total
        for i in range(m):
            for j in range(m):
                S[i, j] = diagonal[k * (n + m) + n + i] if i == j else 0.0
                for c in range(n):
                    S[i, j] = _times(B, k, c, j, m, shape, BP[i, c], S[i, j])
        _invert(S, inputs)
        for i in range(m):
            for j in range(n):
                K[i, j] = 0.0
                for c in range(m):
                    K[i, j] += S[i, c] * BPA[c, j]
                gains[(k * m + i) * (n + m) + j] = K[i, j]
            for j in range(m):
                gains[(k * m + i) * (n + m) + n + j] = S[i, j]
        if 1 < len(shape.period) == m:
            _step_back(A, k, BPA, K, P, PF, shape)
        else:
            _step_back_stably(A, B, k, diagonal, K, P, F, PF, shape)


@inline
def minimise(
    A: np.ndarray,
    B: np.ndarray,
    gains: np.ndarray,
    force: np.ndarray,
    shape: Shape,
    upcoming: Upcoming,
) -> None:
    """Overwrite ``force``, its stages end to end, with the minimiser."""
    n, m = len(shape.states), len(shape.inputs)
    x, u = stack_matrix((0, 0), shape.states), stack_matrix((0,), shape.inputs)
    horizon = len(gains) // (m * (n + m))
    for i in range(n):
        x[0, i] = 0.0
    for done in range(horizon):
        k = horizon - 1 - done
        at = k * (n + m)
        for line in range(0, m * (n + m), LINE):
            prefetch(upcoming.gains, done * m * (n + m) + line)
        for i in range(n):
            x[1, i] = x[0, i] + force[at + i]
        for i in range(m):
            u[0, i] = force[at + n + i]
            for c in range(n):
                u[0, i] = _times(B, k, c, i, m, shape, x[1, c], u[0, i])
        for i in range(m):
            total = 0.0
            for c in range(m):
                total += gains[(k * m + i) * (n + m) + n + c] * u[0, c]
            force[at + n + i] = total
        for i in range(n):
            x[0, i] = 0.0
            for c in range(n):
                x[0, i] = _times(A, k, c, i, n, shape, x[1, c], x[0, i])
            for c in range(m):
                x[0, i] -= gains[(k * m + c) * (n + m) + i] * u[0, c]
    for i in range(n):
        x[0, i] = 0.0
    for k in range(horizon):
        at = k * (n + m)
        for line in range(0, n + m, LINE):
            prefetch(upcoming.stages, at + line)
        for i in range(m):
            u[0, i] = force[at + n + i]
            for c in range(n):
                u[0, i] -= gains[(k * m + i) * (n + m) + c] * x[0, c]
            force[at + n + i] = u[0, i]
        for i in range(n):
            x[1, i] = 0.0
            for c in range(n):
                x[1, i] = _times(A, k, i, c, n, shape, x[0, c], x[1, i])
            for c in range(m):
                x[1, i] = _times(B, k, i, c, m, shape, u[0, c], x[1, i])
        for i in range(n):
            force[at + i] = x[0, i] = x[1, i]
