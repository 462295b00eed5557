"""Standard output and error that outlive their reader, so that its leaving costs no run."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

# A closed pipe, the same on Windows, and a closed terminal.
_READER_HAS_LEFT = (errno.EPIPE, errno.EINVAL, errno.EIO)


class _Tolerant:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            # Otherwise Python would fail again on what is left, as it ends.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if error.errno not in _READER_HAS_LEFT:
                raise


@contextmanager
def tolerant_streams() -> Iterator[None]:
    with ExitStack() as cleanup:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            tolerant: Any = _Tolerant(stream or cleanup.enter_context(open(os.devnull, "w")))
            cleanup.enter_context(redirect(tolerant))
        yield
