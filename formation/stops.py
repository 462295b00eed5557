"""Requests to stop: Ctrl-C, `kill` or a job scheduler, and a terminal that is closed."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# Shells and launchers send several signals at once. They are one request.
_SAME_REQUEST_SECONDS = 1.0


@contextmanager
def handled_by(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, stays so."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _NAMES if on_main_thread and hasattr(signal, name)]
    usual = {
        number: signal.signal(number, handler)
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, before in usual.items():
            signal.signal(number, before)


class Stops:
    """While `heeded`, a request raises KeyboardInterrupt, unless requests are held."""

    def __init__(self) -> None:
        self.last: int | None = None  # the signal of the last request
        self._held, self._raised_at, self._outstanding = False, float("-inf"), False

    @contextmanager
    def heeded(self) -> Iterator[None]:
        self.last, usual = None, sys.unraisablehook
        self.release()

        def ask_again(lost: Any) -> None:
            """Python drops an exception that is raised in a callback or a finaliser."""
            if lost.exc_type is not KeyboardInterrupt or self.last is None:
                return usual(lost)
            self._raised_at = float("-inf")
            threading.Timer(0.01, signal.raise_signal, [self.last]).start()

        sys.unraisablehook = ask_again
        try:
            with handled_by(self._on_signal):
                yield
        finally:
            sys.unraisablehook = usual

    def _on_signal(self, number: int, _: Any) -> None:
        self.last = number
        self._outstanding |= self._held or number != signal.SIGINT
        if not self._held and time.monotonic() > self._raised_at + _SAME_REQUEST_SECONDS:
            self._raised_at = time.monotonic()
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From the end of a flight until it is saved, nothing may cut in."""
        self._held = True

    def release(self) -> bool:
        """Whether the process should end now. One Ctrl-C in flight ends only the flight."""
        outstanding = self._outstanding
        self._held, self._raised_at, self._outstanding = False, float("-inf"), False
        return outstanding


stops = Stops()
