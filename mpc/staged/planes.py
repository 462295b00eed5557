"""A half-space on a change of plan, as one row of numbers."""

import numpy as np

from mpc.kernels.compiled import inline

# A plane is a row (n₀, n₁, n₂, LAG, BOUND, AT) that says, of a change z with its stages end to
# end: n · (z[AT:] − LAG · z[AT − width:]) ≤ BOUND. All three entries exist, even where n is 0.
LAG, BOUND, AT, PLANE_SIZE = 3, 4, 5, 6


@inline
def set_plane(
    plane: np.ndarray, normal: tuple[float, float, float], lag: float, bound: float, at: int
) -> None:
    plane[0], plane[1], plane[2] = normal
    plane[LAG], plane[BOUND], plane[AT] = lag, bound, at


@inline
def plane_value(plane: np.ndarray, change: np.ndarray, width: int) -> float:
    at = int(plane[AT])
    value = plane[0] * change[at] + plane[1] * change[at + 1] + plane[2] * change[at + 2]
    if plane[LAG] != 0.0:
        at -= width
        value -= plane[0] * change[at] + plane[1] * change[at + 1] + plane[2] * change[at + 2]
    return value
