"""Tells of the first compilation, with a bar on a terminal."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from formation.cli.terminal import complain, progress_bar

_TICK = 0.25  # seconds
# Between two kernels, a step runs for a moment. A longer pause is the end.
_IDLE_TICKS = 4


@contextmanager
def compilation_shown() -> Iterator[None]:
    from mpc.kernels import helpers
    from mpc.kernels.compiled import on_compile

    over = threading.Event()

    def draw() -> None:
        with progress_bar("Compiling kernels") as advance:
            idle = 0
            while idle < _IDLE_TICKS and not over.wait(_TICK):
                idle = 0 if helpers.is_compiling() else idle + 1
                done, total = helpers.progress()
                advance(done / total if total else None, f"{done} of {total or '?'}")

    bar = threading.Thread(target=draw, daemon=True)

    def begin() -> None:
        complain("Compiling kernels. Later runs will load them from disk.")
        bar.start()

    try:
        with on_compile(begin):
            yield
    finally:
        over.set()
        if bar.is_alive():
            bar.join()
