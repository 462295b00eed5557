"""The only place that calls OSQP, guarding against what it lets pass in silence."""

from typing import Any

import numpy as np
import osqp
from scipy import sparse

_USABLE = (
    osqp.SolverStatus.OSQP_SOLVED,
    osqp.SolverStatus.OSQP_SOLVED_INACCURATE,
    osqp.SolverStatus.OSQP_MAX_ITER_REACHED,
)
# The fastest settings found for control steps, which are well scaled already.
PRESCALED: dict[str, Any] = {
    "scaling": 0,
    "rho": 1.0,
    "check_dualgap": False,
    "check_termination": 10,
}


def _vector(values: np.ndarray, name: str, size: int) -> np.ndarray:
    # OSQP misreads a strided vector, and one NaN would spoil every later warm start.
    vector = np.ascontiguousarray(values, dtype=float)
    if vector.shape != (size,) or np.isnan(vector).any():
        raise ValueError(f"{name} must hold {size} numbers and no NaN")
    return vector


class QP:
    """Minimise ½xᵀPx + qᵀx subject to lower ≤ Ax ≤ upper, warm-started from the last solve."""

    def __init__(self, hessian: Any, rows: Any, tolerance: float = 1e-6, **settings: Any) -> None:
        self._hessian = sparse.csc_matrix(sparse.triu(hessian))
        self._rows = sparse.csc_matrix(rows)
        self._settings = {"eps_abs": tolerance, "eps_rel": tolerance, **settings}
        self._solver: osqp.OSQP | None = None
        self._guess: dict[str, np.ndarray] = {}
        self.dual = np.zeros(self._rows.shape[0])
        self.iterations = 0
        self.converged = False

    def warm_start(self, primal: np.ndarray, dual: np.ndarray | None = None) -> None:
        self._guess = {"x": _vector(primal, "the primal guess", self._rows.shape[1])}
        if dual is not None:
            self._guess["y"] = _vector(dual, "the dual guess", self._rows.shape[0])

    def solve(self, linear: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray | None:
        """The minimiser (the last iterate if not ``converged``), or None if there is none."""
        count, size = self._rows.shape
        linear = _vector(linear, "the linear cost", size)
        lower, upper = _vector(lower, "lower", count), _vector(upper, "upper", count)
        if (lower > upper).any():
            # OSQP would only print, and then report the old problem solved.
            raise ValueError("a lower bound lies above its upper bound")
        if self._solver is None:
            self._solver = osqp.OSQP(algebra="builtin")
            self._solver.setup(
                self._hessian, linear, self._rows, lower, upper, verbose=False, **self._settings
            )
        else:
            self._solver.update(q=linear, l=lower, u=upper)
        if self._guess:
            self._solver.warm_start(**self._guess)
            self._guess = {}
        result = self._solver.solve(raise_error=False)
        status = result.info.status_val
        if status == osqp.SolverStatus.OSQP_SIGINT:
            raise KeyboardInterrupt
        self.iterations = result.info.iter
        self.converged = status == osqp.SolverStatus.OSQP_SOLVED
        if status not in _USABLE or not np.isfinite(result.x).all():
            self.warm_start(np.zeros(size), np.zeros(count))
            return None
        self.dual = np.array(result.y)
        return np.array(result.x)
