"""Chooses how numba compiles: the lean way where this version allows it, or else its own."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import compiler, cpu

# Kernels allocate nothing, so they go without reference counts, which threads would fight over.
# Sums are never reordered: both ends of a link must get the same result to the last bit.
_SHARED = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
KERNEL = {"nogil": True} | _SHARED
INLINED = _SHARED | {"forceinline": True, "no_cpython_wrapper": True}
# These only gain speed, and numba does not promise to keep them.
_UNDOCUMENTED = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")


class _Lean(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        if self.is_lean():
            from mpc.kernels.lean import make_lean

            make_lean(self.state, pipeline)
        return [pipeline]

    def is_lean(self) -> bool:
        return True


class _LeanIfItWorks(_Lean):
    def is_lean(self) -> bool:
        return lean_works()


def jit(function: Callable[..., Any], options: dict, pipeline: type = _LeanIfItWorks) -> Any:
    offered = getattr(cpu, "CPUTargetOptions", None)
    known = {
        name: value
        for name, value in options.items()
        if name not in _UNDOCUMENTED or getattr(offered, name, None)
    }
    return numba.njit(pipeline_class=pipeline, **known)(function)


@functools.cache
def lean_works() -> bool:
    """Tries a small kernel, once in each process that has to compile."""
    try:
        product = jit(lambda pair, k: pair[0][k] * pair[1][k], INLINED, _Lean)

        def dot(pair: tuple[np.ndarray, np.ndarray]) -> float:
            total = 0.0
            for k in range(len(pair[0])):
                total += product(pair, k)
            return total

        return bool(jit(dot, KERNEL, _Lean)((np.arange(3.0), np.arange(3.0))) == 5.0)
    except Exception:  # whatever has changed in numba, its own way is right
        return False
