"""Keep what has been simulated when the process is told to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def _handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual)


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """`kill`, `timeout` and job schedulers end a run as Ctrl-C does, so that it is saved."""

    def interrupt(*details: Any) -> None:
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(*details)

    with _handling(signal.SIGTERM, interrupt):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A second Ctrl-C must not cost the run that the first one ended."""
    with _handling(signal.SIGINT, signal.SIG_IGN):
        yield
