"""How the loops that paint are compiled. They use numba's own cache, and mend it if need be."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    with suppress(RuntimeError):  # no folder for the cache can be written
        compiled.enable_caching()
    usual = compiled.compile

    def compile_or_heal(signature: Any) -> Any:
        with suppress(Exception):  # damage shows as any error of pickle; a true fault comes again
            return usual(signature)
        if signature not in compiled.signatures:  # else it was only the saving that failed
            compiled.recompile()  # empties the index
        return usual(signature)

    compiled.compile = compile_or_heal
    return compiled
