"""Minimises a quadratic over one agent's stages, in time linear in the horizon.

The quadratic is ½ Σ_k z_kᵀ W_k z_k − force_kᵀ z_k, where W_k is diagonal but for a block on the
first states. ``states`` and ``inputs`` are tuples whose lengths give the model's size.
"""

import numpy as np

from mpc.compiled import inline, stack_matrix

# The final rest enters as a cost so steep that it holds to about 1e-7.
REST_WEIGHT = 1e8
Size = tuple[int, ...]


@inline
def _invert(matrix: np.ndarray, size: Size) -> None:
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
def factorise(
    A: np.ndarray,
    B: np.ndarray,
    rest: np.ndarray,
    diagonal: np.ndarray,
    blocks: np.ndarray,
    gains: np.ndarray,
    states: Size,
    inputs: Size,
) -> None:
    """Fill gains[k] with the feedback K_k, and beside it (R_k + BᵀPB)⁻¹."""
    n, m = len(states), len(inputs)
    P, PA = stack_matrix(states, states), stack_matrix(states, states)
    BP, BPA = stack_matrix(inputs, states), stack_matrix(inputs, states)
    S, K = stack_matrix(inputs, inputs), stack_matrix(inputs, states)
    for i in range(n):
        for j in range(n):
            P[i, j] = 0.0
            for c in range(n):
                P[i, j] += REST_WEIGHT * rest[c, i] * rest[c, j]
    for back in range(len(gains)):
        k = len(gains) - 1 - back
        for i in range(n):
            P[i, i] += diagonal[k * (n + m) + i]
        for i in range(min(n, 3)):
            for j in range(min(n, 3)):
                P[i, j] += blocks[k, i, j]
        for j in range(n):
            for i in range(n):
                PA[i, j] = 0.0
                for c in range(n):
                    PA[i, j] += P[i, c] * A[k, c, j]
            for i in range(m):
                BP[i, j] = BPA[i, j] = 0.0
                for c in range(n):
                    BP[i, j] += B[k, c, i] * P[c, j]
                    BPA[i, j] += B[k, c, i] * PA[c, j]
        for i in range(m):
            for j in range(m):
                S[i, j] = diagonal[k * (n + m) + n + i] if i == j else 0.0
                for c in range(n):
                    S[i, j] += BP[i, c] * B[k, c, j]
        _invert(S, inputs)
        for i in range(m):
            for j in range(n):
                K[i, j] = 0.0
                for c in range(m):
                    K[i, j] += S[i, c] * BPA[c, j]
                gains[k, i, j] = K[i, j]
            for j in range(m):
                gains[k, i, n + j] = S[i, j]
        for i in range(n):
            for j in range(i + 1):
                total = 0.0
                for c in range(n):
                    total += A[k, c, i] * PA[c, j]
                for c in range(m):
                    total -= BPA[c, i] * K[c, j]
                P[i, j] = P[j, i] = total


@inline
def minimise(
    A: np.ndarray, B: np.ndarray, gains: np.ndarray, force: np.ndarray, states: Size, inputs: Size
) -> None:
    """Overwrite ``force``, its stages end to end, with the minimiser."""
    n, m = len(states), len(inputs)
    x, u = stack_matrix((0, 0), states), stack_matrix((0,), inputs)
    for i in range(n):
        x[0, i] = 0.0
    for back in range(len(gains)):
        k = len(gains) - 1 - back
        at = k * (n + m)
        for i in range(n):
            x[1, i] = x[0, i] + force[at + i]
        for i in range(m):
            u[0, i] = force[at + n + i]
            for c in range(n):
                u[0, i] += B[k, c, i] * x[1, c]
        for i in range(m):
            total = 0.0
            for c in range(m):
                total += gains[k, i, n + c] * u[0, c]
            force[at + n + i] = total
        for i in range(n):
            x[0, i] = 0.0
            for c in range(n):
                x[0, i] += A[k, c, i] * x[1, c]
            for c in range(m):
                x[0, i] -= gains[k, c, i] * u[0, c]
    for i in range(n):
        x[0, i] = 0.0
    for k in range(len(gains)):
        at = k * (n + m)
        for i in range(m):
            u[0, i] = force[at + n + i]
            for c in range(n):
                u[0, i] -= gains[k, i, c] * x[0, c]
            force[at + n + i] = u[0, i]
        for i in range(n):
            x[1, i] = 0.0
            for c in range(n):
                x[1, i] += A[k, i, c] * x[0, c]
            for c in range(m):
                x[1, i] += B[k, i, c] * u[0, c]
        for i in range(n):
            force[at + i] = x[0, i] = x[1, i]
