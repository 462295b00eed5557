"""Keeps compiled kernels on disk, each under a checksum of all that went into it.

numba's own cache watches only a kernel's file, and would miss a change in a function that it
calls. Its variants of a kernel also share one index, so one damaged file spoils them all.
"""

import functools
import hashlib
import opcode
import os
import pickle
import sys
import tempfile
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize


@functools.cache
def cache_root() -> Path:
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


def _globals_of(code: types.CodeType) -> list[str]:
    """Read from the bytecode, since `dis` would slow every start. Attributes are left out."""
    if len(code.co_names) > 127:  # such an index takes several instructions
        return list(code.co_names)
    load, raw = opcode.opmap["LOAD_GLOBAL"], code.co_code
    return [
        code.co_names[at >> 1] for op, at in zip(raw[::2], raw[1::2], strict=True) if op == load
    ]


def _described(value: Any, names: dict[str, Any]) -> Any:
    """What compiled code can depend on in a value; for code, all that it names too."""
    if isinstance(value, types.CodeType):
        used = [_described(names[name], {}) for name in _globals_of(value) if name in names]
        constants = [_described(constant, names) for constant in value.co_consts]
        return value.co_code, value.co_names, value.co_argcount, constants, used
    if function := getattr(value, "py_func", None) or getattr(value, "_defn", None):
        return _checksum(function), getattr(value, "targetoptions", None)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, int | float | str | tuple):
        return value
    return getattr(value, "_fields", None) if isinstance(value, type) else None


@functools.cache
def _checksum(function: types.FunctionType) -> str:
    described = _described(function.__code__, function.__globals__), function.__defaults__
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _layout(kind: Any) -> Any:
    """A type's name leaves out the home and the fields of a named tuple."""
    home = getattr(getattr(kind, "instance_class", None), "__module__", "")
    members = [_layout(member) for member in getattr(kind, "types", ())]
    return str(kind), home, getattr(kind, "fields", ()), members


class KernelCache:
    """Stands in for a numba dispatcher's cache. A file that is damaged counts as missing."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @property
    def cache_path(self) -> str:
        return str(cache_root())

    def path(self, signature: Any) -> Path:
        function, target = self._dispatcher.py_func, self._dispatcher.targetctx
        made_by = numba.__version__, sys.version_info[:2], target.codegen().magic_tuple()
        key = _described(self._dispatcher, {}), [_layout(kind) for kind in signature], made_by
        checksum = hashlib.sha256(repr((function.__module__, key)).encode()).hexdigest()
        return cache_root() / f"{function.__name__}-{checksum[:20]}"

    def load_overload(self, signature: Any, target: Any) -> Any:
        """Does without loading numba's compiler, which takes longer than a demo."""
        with suppress(Exception):  # whatever is wrong, compiling is right
            stored = self.path(signature).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return compiler.CompileResult._rebuild(target, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path, stored = self.path(signature), serialize.dumps(result._reduce())
        draft = path.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            draft.write_bytes(hashlib.sha256(stored).digest() + stored)
            draft.replace(path)


@contextmanager
def _turn_at(path: Path) -> Iterator[None]:
    """Processes that need the same new kernel wait for the first, and then load it."""
    if sys.platform == "win32" or path.exists():
        yield
        return
    import fcntl

    with path.with_suffix(".lock").open("w") as lock:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def keep_on_disk(dispatcher: Any) -> None:
    cache = dispatcher._cache = KernelCache(dispatcher)
    usual: Callable[[Any], Any] = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with _turn_at(cache.path(signature)):
            return usual(signature)

    dispatcher.compile = compile_once
