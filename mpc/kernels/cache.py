"""Makes numba keep its kernels in our store; or, if its private hooks have changed, in its own.

numba's own cache watches only a kernel's file, and would miss a change in a function that it
calls. Its variants of a kernel also share one index, so one damaged file spoils them all.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import compiler, event, serialize

from mpc.kernels import dry_run, store
from mpc.kernels.checksum import file_name

# The event that lasts while a kernel is compiled or awaited. Its data is the kernel's path.
MISSING = "kernels:missing"


class KernelCache:
    """Stands in for a numba dispatcher's cache and its ``compile``."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._usual = dispatcher, dispatcher.compile

    @property
    def cache_path(self) -> str:
        return str(store.cache_root())

    def path(self, signature: Any) -> Path:
        return store.cache_root() / file_name(self._dispatcher, signature)

    def load_overload(self, signature: Any, target: Any) -> Any:
        """Does without loading numba's compiler, which takes longer than a demo."""
        with suppress(Exception):  # whatever is wrong, compiling is right
            if stored := store.read(self.path(signature)):
                return compiler.CompileResult._rebuild(target, *pickle.loads(stored))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # the kernel runs all the same
            store.write(self.path(signature), serialize.dumps(result._reduce()))

    def compile(self, signature: Any) -> Any:
        path = self.path(signature)
        if dry_run.is_active():
            return dry_run.stand_in(path, lambda: self._compile_unless_taken(signature))
        if store.read(path):
            return self._usual(signature)
        with event.trigger_event(MISSING, path), store.turn_at(path):
            return self._compile_now(signature)

    def _compile_unless_taken(self, signature: Any) -> None:
        with store.turn_at(path := self.path(signature), wait=False) as ours:
            if ours and not store.read(path):
                self._compile_now(signature)

    def _compile_now(self, signature: Any) -> Any:
        with _without_garbage_collection():
            return self._usual(signature)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which each collection would walk through."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _has_private_hooks(dispatcher: Any) -> bool:
    try:
        file_name(dispatcher, ())
        cache, result = dispatcher._cache, compiler.CompileResult
        hooks = cache.load_overload, cache.save_overload, result._reduce, result._rebuild
        return all(map(callable, (*hooks, serialize.dumps)))
    except AttributeError:
        return False


def _healing(dispatcher: Any) -> Callable[[Any], Any]:
    usual = dispatcher.compile

    def compile_or_heal(signature: Any) -> Any:
        with suppress(Exception):  # damage shows as any error of pickle; a true fault comes again
            return usual(signature)
        if signature not in dispatcher.signatures:  # else it was only the saving that failed
            dispatcher.recompile()  # empties the index
        return usual(signature)

    return compile_or_heal


def keep_on_disk(dispatcher: Any) -> None:
    if _has_private_hooks(dispatcher):
        cache = dispatcher._cache = KernelCache(dispatcher)
        dispatcher.compile = cache.compile
        return
    with suppress(RuntimeError):  # no folder can be written
        dispatcher.enable_caching()
    dispatcher.compile = _healing(dispatcher)
