"""Parcels between MPI ranks, and a way to end that leaves no rank waiting.

Nothing here blocks inside MPI. A waiting rank therefore sees another rank's failure,
and yields its core where there are more ranks than cores.
"""

import time
from collections.abc import Callable, Iterable
from typing import Any

_PARCEL, _FAREWELL = 1, 2
# Short enough to be sent without waiting for rank 0, which reads only the first.
_LONGEST_FAILURE = 1_000
_EAGER_POLLS, _BRISK_POLLS = 30, 2_000


class Ended(Exception):
    """Rank 0 has ended the run; or, on rank 0, another rank has failed."""


def _patiently(attempt: Callable[[], Any]) -> Any:
    polls = 0
    while not (result := attempt()):
        polls += 1
        if polls > _EAGER_POLLS:
            time.sleep(2e-5 if polls < _BRISK_POLLS else 1e-3)
    return result


class Communicator:
    """Every rank of the communicator makes one, and closes it."""

    def __init__(self, world: Any) -> None:
        self._comm, made = world.Idup()
        _patiently(made.Test)
        self.rank, self.size = self._comm.rank, self._comm.size
        self._sending: list[Any] = []

    def swap(self, parcels: dict[int, Any], sources: Iterable[int] = ()) -> dict[int, Any]:
        """Send each parcel to its rank, and take one from each source."""
        self._sending += [self._comm.isend(item, rank, _PARCEL) for rank, item in parcels.items()]
        received = {rank: self._take(rank) for rank in sources}
        _patiently(lambda: self._all_sent() or self._heed_farewell())
        return received

    def _take(self, rank: int) -> Any:
        found = _patiently(lambda: self._comm.improbe(rank, _PARCEL) or self._heed_farewell())
        return found.recv()

    def _all_sent(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending

    def _heed_farewell(self) -> bool:
        if self._comm.iprobe(tag=_FAREWELL):
            raise Ended("" if self.rank else self._comm.recv(tag=_FAREWELL))
        return False

    def _discarding_until(self, done: Callable[[], Any]) -> Any:
        def attempt() -> Any:
            while parcel := self._comm.improbe(tag=_PARCEL):
                parcel.recv()
            return done()

        return _patiently(attempt)

    def close(self, failure: str | None = None) -> str | None:
        """Rank 0 ends the run, and all return its ``failure``. The others first report theirs."""
        told = range(1, self.size) if self.rank == 0 else [0] * (failure is not None)
        self._sending += [
            self._comm.isend(failure and failure[:_LONGEST_FAILURE], rank, _FAREWELL)
            for rank in told
        ]
        if self.rank:
            failure = self._discarding_until(lambda: self._comm.improbe(0, _FAREWELL)).recv()
        self._discarding_until(self._all_sent)
        self._discarding_until(self._comm.Ibarrier().Test)
        return failure
