"""The only place that calls OSQP, guarding against what it lets pass in silence."""

import ctypes
import functools
import importlib
import os
import signal
import threading
from collections.abc import Callable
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


@functools.cache
def _turn(process: int) -> threading.Lock:
    """A lock that is held as a process forks would stay held, so each has its own."""
    return threading.Lock()


@functools.cache
def _interrupt_flag() -> Callable[[], int]:
    """OSQP's own note of Ctrl-C. Its status misses one that comes after its last iteration."""
    try:
        return ctypes.PyDLL(
            importlib.import_module("osqp.ext_builtin").__file__
        ).osqp_is_interrupted
    except (ImportError, AttributeError, OSError):
        return lambda: 0


def _solve(solver: osqp.OSQP) -> Any:
    """OSQP takes over Ctrl-C while it solves. Here it is passed on to Python's handler.

    OSQP keeps that handler in one global, which a second thread would overwrite for good.
    """
    while True:
        with _turn(os.getpid()):
            result = solver.solve(raise_error=False)
            cut_short = result.info.status_val == osqp.SolverStatus.OSQP_SIGINT
            if cut_short or _interrupt_flag()():
                _pass_on_interrupt()
        if not cut_short:
            return result


def _pass_on_interrupt() -> None:
    if hasattr(signal, "pthread_kill"):  # this also wakes a main thread that waits
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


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
        result = _solve(self._solver)
        status = result.info.status_val
        self.iterations = result.info.iter
        self.converged = status == osqp.SolverStatus.OSQP_SOLVED
        if status not in _USABLE or not np.isfinite(result.x).all():
            self.warm_start(np.zeros(size), np.zeros(count))
            return None
        self.dual = np.array(result.y)
        return np.array(result.x)
