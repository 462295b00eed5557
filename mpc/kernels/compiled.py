"""How kernels are compiled."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba import extending
from numba.core import cgutils, event, types

from mpc.kernels.cache import MISSING, keep_on_disk
from mpc.kernels.pipelines import INLINED, KERNEL, jit

# Writes machine code directly. Its first argument is numba's, and callers leave it out.
intrinsic: Any = extending.intrinsic


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = jit(function, KERNEL)
    keep_on_disk(compiled)
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, into each of them."""
    return jit(function, INLINED)


@numba.njit(inline="always")
def flat(array: np.ndarray) -> np.ndarray:
    """A view with one axis. Only numba's own inlining lets a kernel return a view."""
    return array.reshape(array.size)


@inline
def natural(index: int) -> int:
    """An index, now known not to be negative, which spares a test at each of its uses."""
    return index & 0xFFFFFFFF


@intrinsic
def stack_matrix(_: Any, rows: Any, columns: Any) -> Any:
    """An unset len(rows) × len(columns) matrix on its caller's stack.

    A tuple's length is part of its type, so loops over one are unrolled for each size of model.
    """
    matrix = types.Array(types.float64, 2, "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        number = context.get_data_type(types.float64)
        array = context.make_array(matrix)(context, builder)
        context.populate_array(
            array,
            data=cgutils.alloca_once(builder, number, size=len(rows) * len(columns)),
            shape=[context.get_constant(types.intp, len(axis)) for axis in (rows, columns)],
            strides=[context.get_constant(types.intp, 8 * size) for size in (len(columns), 1)],
            itemsize=8,
            meminfo=None,
        )
        return array._getvalue()

    return matrix(rows, columns), generate


class _Listener(event.Listener):
    def __init__(self, callback: Callable[[], object]) -> None:
        self.callback = callback

    def on_start(self, _: Any) -> None:
        self.callback()

    def on_end(self, _: Any) -> None:
        """Only the start is of interest."""


@contextmanager
def on_compile(callback: Callable[[], object]) -> Iterator[None]:
    """Call back once, if a kernel has to be compiled, here or by another process."""
    listener = _Listener(functools.cache(callback))
    with (
        event.install_listener(MISSING, listener),
        event.install_listener("numba:compile", listener),
    ):
        yield
