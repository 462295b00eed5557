"""One message for an error, whichever MPI ranks meet it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from formation.errors import FormationError
from formation.transports import import_extra
from mpc.network.post import Ended, Post


def described(error: BaseException, rank: int) -> str:
    expected = isinstance(error, ValueError | OSError)
    return f"rank {rank}: {error}" if expected else f"rank {rank}: {type(error).__name__}: {error}"


def open_post() -> Post:
    # The other cores belong to other ranks.
    os.environ.setdefault("FORMATION_THREADS", "1")
    return Post(import_extra("mpi4py.MPI", "mpi").COMM_WORLD)


@contextmanager
def all_or_none() -> Iterator[None]:
    post, error = open_post(), None
    try:
        yield
    except BaseException as caught:
        error = caught
    failure = None if error is None else described(error, post.rank)
    if post.rank:
        with suppress(Ended):
            post.swap({0: failure})
        if post.close():
            raise SystemExit(0)
        return
    failures = [failure, *post.swap({}, range(1, post.size)).values()]
    failure = post.close(next(filter(None, failures), None))
    if failure:
        raise error or FormationError(failure)
