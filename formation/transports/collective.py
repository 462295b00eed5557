"""One message for an error, whichever MPI ranks meet it."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from formation.errors import FormationError
from formation.transports.launcher import world
from mpc.network.communicator import Communicator, Ended


def described(error: BaseException, rank: int) -> str:
    expected = isinstance(error, ValueError | OSError)
    return f"rank {rank}: {error}" if expected else f"rank {rank}: {type(error).__name__}: {error}"


def open_communicator() -> Communicator:
    # The other cores belong to other ranks.
    os.environ.setdefault("FORMATION_THREADS", "1")
    return Communicator(world())


@contextmanager
def all_or_none() -> Iterator[None]:
    communicator, error = open_communicator(), None
    try:
        yield
    except BaseException as caught:
        error = caught
    failure = None if error is None else described(error, communicator.rank)
    if communicator.rank:
        with suppress(Ended):
            communicator.swap({0: failure})
        if communicator.close():
            raise SystemExit(0)
        return
    failures = [failure, *communicator.swap({}, range(1, communicator.size)).values()]
    failure = communicator.close(next(filter(None, failures), None))
    if failure:
        raise error or FormationError(failure)


def is_main_process(transport: str) -> bool:
    """Whether this process is the one that prints and writes."""
    return transport != "mpi" or world().rank == 0


def collectively(transport: str) -> AbstractContextManager[None]:
    """Around work that every process does: if one fails, all stop, and the main one says why."""
    if transport != "mpi":
        return nullcontext()
    return all_or_none()
