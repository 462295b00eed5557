"""One agent's part of a staged problem, as dense matrices in its inputs alone."""

from typing import NamedTuple

import numpy as np

from mpc.staged.problem import StagedProblem


def lifting(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """The matrix (..., stage, state + input, stage · input) from inputs to stages."""
    *batch, horizon, states, inputs = B.shape
    lift = np.zeros((*batch, horizon, states + inputs, horizon * inputs))
    for k in range(horizon):
        now = slice(k * inputs, (k + 1) * inputs)
        if k:
            lift[..., k, :states, :] = A[..., k, :, :] @ lift[..., k - 1, :states, :]
        lift[..., k, :states, now] = B[..., k, :, :]
        lift[..., k, states:, now] = np.eye(inputs)
    return lift


def independent_rest(rest: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal rows C and values c such that C x = c says rest · x + offset = 0."""
    left, sizes, right = np.linalg.svd(rest, full_matrices=False)
    kept = sizes > max(1e-7 * sizes[0], 1e-12)
    return right[kept], -(left.T @ offset)[kept] / sizes[kept]


class Condensed(NamedTuple):
    """Minimise ½uᵀ hessian u + gradientᵀu subject to lower ≤ bounded · u ≤ upper.

    The agent's side of the problem's rows ``span`` has the values rows · u + offset.
    """

    hessian: np.ndarray
    gradient: np.ndarray
    bounded: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    offset: np.ndarray
    span: slice


def condense(problem: StagedProblem, agent: int) -> Condensed:
    dynamics, agents, rows = problem.dynamics, problem.agents, problem.rows
    model = dynamics.model_of[agent]
    lift = lifting(dynamics.A[model], dynamics.B[model])
    flat = lift.reshape(-1, lift.shape[-1])
    lower, upper = agents.lower[agent].ravel(), agents.upper[agent].ravel()
    limited = (np.isfinite(lower) | np.isfinite(upper)) & flat.any(axis=1)
    rest, at_rest = independent_rest(
        dynamics.rest[model] @ lift[-1, : dynamics.A.shape[-1]], agents.rest_offset[agent]
    )
    span = slice(*problem.links.start[rows.first_link[agent : agent + 2]])
    normals = rows.normal[span, : problem.axes]
    return Condensed(
        hessian=flat.T @ (agents.hessian[agent].reshape(-1, 1) * flat),
        gradient=flat.T @ agents.gradient[agent].ravel(),
        bounded=np.vstack([flat[limited], rest]),
        lower=np.concatenate([lower[limited], at_rest]),
        upper=np.concatenate([upper[limited], at_rest]),
        rows=np.einsum("ra,rau->ru", normals, lift[rows.stage[span], : problem.axes]),
        offset=rows.offset[span],
        span=span,
    )
