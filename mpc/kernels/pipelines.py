"""Chooses how numba compiles: the lean way where this version allows it, or else its own."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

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


class _Sample(NamedTuple):
    matrix: np.ndarray
    vector: np.ndarray


@functools.cache
def lean_works() -> bool:
    """Tries a small kernel, once in each process that has to compile."""
    try:
        product = jit(lambda sample, k: sample.matrix[1][k] * sample.vector[k], INLINED, _Lean)

        def dot(sample: _Sample) -> float:
            for k in range(len(sample.vector)):
                sample.matrix[0, 1] += product(sample, k)
            return sample.matrix[0, 1]

        sample = _Sample(np.array([[0.0, 0.0], [2.0, 3.0]]), np.array([4.0, 5.0]))
        return bool(jit(dot, KERNEL, _Lean)(sample) == 23.0)
    except Exception:  # whatever has changed in numba, its own way is right
        return False
