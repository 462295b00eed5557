"""The terminal constraint: every plan ends at rest, so that it stays safe when shifted by a step.

In changes z to the committed plan it reads  rest · z_H + rest_offset = 0.
"""

import numpy as np

from mpc.kernels.compiled import inline
from mpc.robots.kinds import NONLINEAR_REST, Kind
from mpc.staged.active_set import Response, sweep
from mpc.staged.riccati import REST_WEIGHT


def rest_residual(kind: Kind, states: np.ndarray) -> np.ndarray:
    """About how many metres it would still coast under the rest input, row by row."""
    model = kind.model
    return (model.step(states, model.rest_input) - states)[..., kind.order] @ kind.coasting.T


def coasting_unit(kind: Kind) -> float:
    """The residual that stands for one metre."""
    return 1.0 if kind.model.is_linear else NONLINEAR_REST


def coasting_distance(kind: Kind, residuals: np.ndarray) -> np.ndarray:
    return np.abs(residuals).max(axis=-1) / coasting_unit(kind)


@inline
def residual_after(
    c: int, change: np.ndarray, rest: np.ndarray, offset: np.ndarray, width: int
) -> float:
    """Row c of the constraint, for the changed plan."""
    residual = offset[c]
    for j in range(len(offset)):
        residual += rest[c, j] * change[len(change) - width + j]
    return residual


@inline
def end_at_rest(
    change: np.ndarray,
    rest: np.ndarray,
    offset: np.ndarray,
    to_rest: np.ndarray,
    response: Response,
    scratch: np.ndarray,
) -> None:
    """Correct a change at least cost. ``to_rest`` is used where the response has a table."""
    width, pulled = len(response.shape.states) + len(response.shape.inputs), False
    for e in range(0 if response.tabulated else len(change)):
        scratch[e] = 0.0
    for c in range(len(offset)):
        residual = residual_after(c, change, rest, offset, width)
        if abs(residual) > 1e-10 and response.tabulated:
            for e in range(len(change)):
                change[e] -= residual * to_rest[c, e]
        elif abs(residual) > 1e-8:
            pulled = True
            for j in range(len(offset)):
                scratch[len(change) - width + j] -= REST_WEIGHT * residual * rest[c, j]
    if pulled:
        sweep(response, scratch)
        for e in range(len(change)):
            change[e] += scratch[e]
