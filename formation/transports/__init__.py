"""Where the pilots run: in this process, or spread over others."""

import importlib
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from formation.errors import FormationError

__all__ = ["Zenoh"]

TRANSPORTS = ("local", "zenoh", "mpi")


class Zenoh(NamedTuple):
    """The zenoh transport with settings. Without endpoints or ``config`` it stays on loopback."""

    listen: Sequence[str] = ()
    connect: Sequence[str] = ()
    config: Path | str | None = None
    fleet: str = "fleet"  # its name in topics
    deadline: float = 2.0  # the most seconds that a simulated step waits for the nodes
    plugins: Sequence[Path | str] = ()  # files that each node loads


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    # mpi4py raises the second if it finds no MPI library.
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise FormationError(
            f"the {extra} transport needs a package that is missing ({cause}); "
            f"install it with: pip install 'formation-control[{extra}]'"
        ) from None


def is_main_process(transport: str) -> bool:
    """Whether this process is the one that prints and writes."""
    return transport != "mpi" or import_extra("mpi4py.MPI", "mpi").COMM_WORLD.rank == 0


def in_unison(transport: str) -> AbstractContextManager[None]:
    """Around work that every process does: if one fails, all stop, and the main one says why."""
    if transport != "mpi":
        return nullcontext()
    from formation.transports.unison import all_or_none

    return all_or_none()
