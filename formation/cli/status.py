"""How a command's end becomes an exit status. Python and typer give 1 for any failure."""

import functools
import os
import signal
from collections.abc import Callable
from typing import Any

from formation.cli.streams import tolerant_streams
from formation.cli.terminal import complain
from formation.stops import stops

DONE, DID_NOT_ARRIVE, BAD_INPUT, FAILED = 0, 1, 2, 3
_STOPPED = 128  # plus the signal's number, as in a shell


class DidNotArrive(Exception):
    """The only way to status 1."""


class _Carried(BaseException):
    """Takes its cause past typer's own handlers."""


def past_typer(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def carrying(**options: Any) -> None:
        try:
            command(**options)
        except BaseException as error:
            raise _Carried from error

    return carrying


def status_of(program: Callable[[], None]) -> int:
    with tolerant_streams(), stops.heeded():
        try:
            program()
        except SystemExit as end:  # typer's, after --help or a wrong option
            return int(end.code or DONE)
        except BaseException as error:
            stops.hold()
            return _explained(error.__cause__ if isinstance(error, _Carried) else error)
    return DONE


def _explained(error: BaseException | None) -> int:
    if isinstance(error, DidNotArrive):
        return DID_NOT_ARRIVE
    if isinstance(error, SystemExit) and not error.code:
        return DONE
    # An import that is cut short may fail with an error of its own.
    if isinstance(error, KeyboardInterrupt) or (stops.last and not isinstance(error, ValueError)):
        complain("interrupted")
        return _STOPPED + (stops.last or signal.SIGINT)
    if isinstance(error, MemoryError):
        complain("error: out of memory. Use fewer robots, a shorter horizon or a shorter run.")
        return BAD_INPUT
    bad_input = isinstance(error, ValueError | OSError)
    if not bad_input or os.environ.get("FORMATION_DEBUG"):
        import traceback

        complain("".join(traceback.format_exception(error)).rstrip())
    if bad_input:
        complain(f"error: {error}")
        return BAD_INPUT
    complain("error: the program, a plug-in or a library failed; the lines above say where.")
    return FAILED
