"""A robot's own horizon QP by OSQP: the change nearest a wanted one that its corridor allows."""

import numpy as np

from mpc.solvers.qp import QP
from mpc.staged.condensed import independent_rest, lifting
from mpc.staged.planes import AT, BOUND, LAG


def nearest_change(
    wanted: np.ndarray,
    model: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    weight: np.ndarray,
    bounds: np.ndarray,
    planes: np.ndarray,
) -> np.ndarray | None:
    """``model`` is A, B, and the rest condition with its offset. None if there is no answer."""
    A, B, rest, rest_offset = model
    lift = lifting(A, B)
    at_end, at_rest = independent_rest(rest @ lift[-1, : len(rest)], rest_offset)
    lift, width = lift.reshape(len(wanted), -1), len(weight)
    entries = planes[:, AT].astype(int)[:, None] + np.arange(3)
    moved = lift[entries] - planes[:, LAG, None, None] * lift[entries - width]
    limited = np.isfinite(bounds).any(axis=0)
    weighted = lift.T * np.tile(weight, len(A))
    rows = np.vstack([lift[limited], np.einsum("pa,pau->pu", planes[:, :3], moved), at_end])
    qp = QP(weighted @ lift, rows, 1e-9, max_iter=1000)
    inputs = qp.solve(
        -weighted @ wanted,
        np.concatenate([0.98 * bounds[0, limited], np.full(len(planes), -np.inf), at_rest]),
        np.concatenate([0.98 * bounds[1, limited], 0.98 * planes[:, BOUND], at_rest]),
    )
    if inputs is None:
        return None
    # The commit tests everything else; the final rest has to be exact here.
    return lift @ (inputs - at_end.T @ (at_end @ inputs - at_rest))
