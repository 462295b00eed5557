"""How kernels are compiled, and where they are kept between runs."""

import functools
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import extending
from numba.core import caching, cgutils, event, types

# Kernels allocate nothing, so they go without reference counts, which threads would fight over.
# Sums are never reordered: both ends of a link must get the same result to the last bit.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
# Writes machine code directly. Its first argument is numba's, and callers leave it out.
intrinsic: Any = extending.intrinsic


@functools.cache
def _cache_root() -> Path:
    """The first folder that can be written: the user's choice, the package, the user's cache."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (
        os.environ.get("NUMBA_CACHE_DIR"),
        Path(__file__).parent / "__pycache__" / "kernels",
        Path(user_cache) / "formation-control",
    ):
        try:
            if folder:
                Path(folder).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return Path(folder)
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="formation-control-"))


@functools.cache
def _fingerprint(module: str) -> int:
    """A checksum of a module and of those it imports from.

    numba watches a kernel's own file only, and would miss a change in a kernel that it calls.
    """
    names = vars(sys.modules[module])
    homes = {str(getattr(value, "__module__", "")) for value in names.values()}
    imported = sorted(home for home in homes - {module} if home.startswith(("mpc.", "formation.")))
    source = Path(names["__file__"]).read_bytes()
    return zlib.crc32(source + repr([_fingerprint(home) for home in imported]).encode())


class _Cache(caching.FunctionCache):
    """Loads a kernel without first loading numba's compiler, which takes longer than a demo."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except Exception:
            # A damaged file, or a numba that works differently: compiling is always right.
            return None


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    folder = _cache_root() / f"{function.__module__}-{_fingerprint(function.__module__):08x}"
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
        compiled._cache = _Cache(function)
        return compiled
    finally:
        config.CACHE_DIR = usual


def inline(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, into each of them."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**_OPTIONS, **options)(function)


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
    """Call back once, if a kernel has to be compiled rather than loaded."""
    with event.install_listener("numba:compile", _Listener(functools.cache(callback))):
        yield
