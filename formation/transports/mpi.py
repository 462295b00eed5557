"""One fleet over MPI ranks. Each flies a shard; rank 0 also runs the mission and the plant."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from formation.controller import Controller
from formation.errors import FormationError
from formation.pilot import Crew, Orders
from formation.run import Run
from formation.scenario import Scenario
from formation.simulation.loop import Progress, fly
from formation.transports.shards import FixedTerrain, check_divisible, shard_pilot
from formation.transports.unison import described, open_post
from mpc.network.base import Traffic
from mpc.network.post import Ended, Post
from mpc.network.ranks import RankNetwork, split


class Report(NamedTuple):
    """What a rank returns after each step."""

    inputs: np.ndarray
    tracks: np.ndarray
    residual: float
    traffic: Traffic
    crossing: Traffic


def _ranks_of(scenario: Scenario, post: Post) -> np.ndarray:
    """Ranks beyond the number of robots stay idle."""
    starts = scenario.roster.starts
    return split(starts, min(post.size, len(starts)))


class Shard:
    def __init__(self, scenario: Scenario, post: Post, rank_of: np.ndarray) -> None:
        self._network = RankNetwork(post, rank_of, 1 / float(scenario.roster.downwash.max()))
        self._pilot = shard_pilot(scenario, np.flatnonzero(rank_of == post.rank), self._network)

    def step(self, step: int, states: np.ndarray, orders: Orders) -> Report:
        pilot = self._pilot
        inputs = pilot.step(step, states, orders)
        return Report(inputs, pilot.tracks, pilot.residual, pilot.traffic, self._network.crossing)


class RankCrew(FixedTerrain):
    """Rank 0's view of all shards."""

    def __init__(self, scenario: Scenario, post: Post) -> None:
        rank_of = _ranks_of(scenario, post)
        self._post, self._shard = post, Shard(scenario, post, rank_of)
        self.members = [np.flatnonzero(rank_of == rank) for rank in range(rank_of.max() + 1)]
        self._order = np.argsort(np.concatenate(self.members))
        self.reports: list[Report] = []
        self.tracks, self.residual, self.traffic = np.zeros((0, 0, 3)), 0.0, Traffic()

    def step(self, step: int, states: np.ndarray, orders: Orders) -> np.ndarray:
        tasks = {rank: (step, states[ids], orders.of(ids)) for rank, ids in enumerate(self.members)}
        own = tasks.pop(0)
        self._post.swap(tasks)
        self.reports = [self._shard.step(*own), *self._post.swap({}, tasks).values()]
        inputs, tracks, residuals, traffic, _ = zip(*self.reports, strict=True)
        self.tracks, self.residual = np.concatenate(tracks)[self._order], max(residuals)
        self.traffic = Traffic(sum(t.messages for t in traffic), sum(t.bytes for t in traffic))
        return np.concatenate(inputs)[self._order]


class RankController(Controller):
    def __init__(self, scenario: Scenario, post: Post) -> None:
        self._post = post
        super().__init__(scenario)

    def _hire(self) -> Crew:
        check_divisible(self._scenario, "mpi")
        self.crew = RankCrew(self._scenario, self._post)
        return self.crew


@contextmanager
def _stop_requests() -> Iterator[list[int]]:
    """Note Ctrl-C instead of raising it in the midst of an exchange."""
    requests: list[int] = []
    on_main_thread = threading.current_thread() is threading.main_thread()
    usual = {
        number: signal.signal(number, lambda number, _: requests.append(number))
        for number in (signal.SIGINT, signal.SIGTERM) * on_main_thread
    }
    try:
        yield requests
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def serve(scenario: Scenario, post: Post) -> None:
    """Fly this rank's shard until rank 0 ends the run."""
    failure = None
    try:
        # Waiting for a first task lets rank 0 be the one that refuses a bad scenario.
        task = post.swap({}, [0])[0]
        shard = Shard(scenario, post, _ranks_of(scenario, post))
        while True:
            post.swap({0: shard.step(*task)})
            task = post.swap({}, [0])[0]
    except Ended:
        pass
    except BaseException as error:
        failure = described(error, post.rank)
    post.close(failure)


def simulate(scenario: Scenario, progress: Progress | None = None) -> Run | None:
    """Call it on every rank. Rank 0 gets the run, or the error of any rank; the others None."""
    with _stop_requests() as stops:
        post = open_post()
        if post.rank:
            serve(scenario, post)
            return None

        def between_steps(*news: float) -> None:
            if stops:
                raise KeyboardInterrupt
            if progress:
                progress(*news)

        try:
            return fly(RankController(scenario, post), between_steps)
        except Ended as failure:
            raise FormationError(str(failure)) from None
        finally:
            post.close()
