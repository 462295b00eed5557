"""How kernels are compiled."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba import extending
from numba.core import event, types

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
    compiled = jit(function, INLINED)
    if usual := getattr(compiled, "get_call_template", None):
        # numba would compile it anew for each whole number that it is given as a constant.
        compiled.get_call_template = lambda given, named: usual(tuple(map(_plain, given)), named)
    return compiled


def _plain(kind: Any) -> Any:
    return kind.literal_type if isinstance(kind, types.IntegerLiteral) else kind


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
