"""The terminal constraint: every plan ends at rest, so that it stays safe when shifted by a step.

In changes z to the committed plan it reads  rest · z_H + rest_offset = 0.
"""

import numpy as np

from mpc.kernels.compiled import inline
from mpc.robots.kinds import Kind


def rest_residual(kind: Kind, states: np.ndarray) -> np.ndarray:
    """How fast the states would still change under the rest input, in a plan's order."""
    model = kind.model
    return ((model.step(states, model.rest_input) - states) / model.dt)[..., kind.order]


@inline
def residual_after(
    c: int, change: np.ndarray, rest: np.ndarray, offset: np.ndarray, width: int
) -> float:
    """How fast state c would still change at the end of the changed plan."""
    residual = offset[c]
    for j in range(len(offset)):
        residual += rest[c, j] * change[len(change) - width + j]
    return residual


@inline
def end_at_rest(
    change: np.ndarray, rest: np.ndarray, offset: np.ndarray, to_rest: np.ndarray, width: int
) -> None:
    for c in range(len(offset)):
        residual = residual_after(c, change, rest, offset, width)
        for e in range(len(change) if abs(residual) > 1e-10 else 0):
            change[e] -= residual * to_rest[c, e]
