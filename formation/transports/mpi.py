"""One fleet over MPI ranks. Each flies a shard; rank 0 also runs the mission and the plant."""

from typing import NamedTuple

import numpy as np

from formation.control.orders import Orders
from formation.errors import FormationError
from formation.run import Run
from formation.scenario import Scenario
from formation.simulation.loop import Progress, fly
from formation.stops import handled_by
from formation.supervisor import Supervisor
from formation.transports.collective import described, open_communicator
from formation.transports.shards import FixedTerrain, check_divisible, shard_pilot
from mpc.network.base import Traffic
from mpc.network.communicator import Communicator, Ended
from mpc.network.ranks import RankNetwork, split


class Request(NamedTuple):
    """What a rank is given for each step."""

    step: int
    states: np.ndarray
    orders: Orders


class Report(NamedTuple):
    """What a rank returns after each step."""

    inputs: np.ndarray
    tracks: np.ndarray
    residual: float
    traffic: Traffic
    crossing: Traffic
    osqp_solves: int


def _ranks_of(scenario: Scenario, communicator: Communicator) -> np.ndarray:
    """Ranks beyond the number of robots stay idle."""
    starts = scenario.roster.starts
    return split(starts, min(communicator.size, len(starts)))


class Shard:
    def __init__(self, scenario: Scenario, communicator: Communicator, rank_of: np.ndarray) -> None:
        self._network = RankNetwork(
            communicator, rank_of, 1 / float(scenario.roster.downwash.max())
        )
        self._pilot = shard_pilot(
            scenario, np.flatnonzero(rank_of == communicator.rank), self._network
        )

    def step(self, request: Request) -> Report:
        pilot = self._pilot
        inputs = pilot.step(request.step, request.states, request.orders)
        return Report(
            inputs=inputs,
            tracks=pilot.tracks,
            residual=pilot.residual,
            traffic=pilot.traffic,
            crossing=self._network.crossing,
            osqp_solves=pilot.osqp_solves,
        )


class RankPilots(FixedTerrain):
    """Rank 0's view of all shards."""

    def __init__(self, scenario: Scenario, communicator: Communicator) -> None:
        rank_of = _ranks_of(scenario, communicator)
        self._communicator, self._shard = communicator, Shard(scenario, communicator, rank_of)
        self.members = [np.flatnonzero(rank_of == rank) for rank in range(rank_of.max() + 1)]
        self._order = np.argsort(np.concatenate(self.members))
        self.reports: list[Report] = []
        self.tracks, self.residual, self.traffic = np.zeros((0, 0, 3)), 0.0, Traffic()

    @property
    def osqp_solves(self) -> int:
        return sum(report.osqp_solves for report in self.reports)

    def step(self, step: int, states: np.ndarray, orders: Orders) -> np.ndarray:
        tasks = {
            rank: Request(step, states[ids], orders.of(ids))
            for rank, ids in enumerate(self.members)
        }
        own = tasks.pop(0)
        self._communicator.swap(tasks)
        self.reports = [self._shard.step(own), *self._communicator.swap({}, tasks).values()]
        inputs, tracks, residuals, traffic, *_ = zip(*self.reports, strict=True)
        self.tracks, self.residual = np.concatenate(tracks)[self._order], max(residuals)
        self.traffic = Traffic(sum(t.messages for t in traffic), sum(t.bytes for t in traffic))
        return np.concatenate(inputs)[self._order]


def rank_supervisor(scenario: Scenario, communicator: Communicator) -> Supervisor:
    check_divisible(scenario, "mpi")
    return Supervisor(scenario, lambda *_: RankPilots(scenario, communicator))


def serve(scenario: Scenario, communicator: Communicator) -> None:
    """Fly this rank's shard until rank 0 ends the run."""
    failure = None
    try:
        # Waiting for a first task lets rank 0 be the one that refuses a bad scenario.
        task = communicator.swap({}, [0])[0]
        shard = Shard(scenario, communicator, _ranks_of(scenario, communicator))
        while True:
            communicator.swap({0: shard.step(task)})
            task = communicator.swap({}, [0])[0]
    except Ended:
        pass
    except BaseException as error:
        failure = described(error, communicator.rank)
    communicator.close(failure)


def simulate(scenario: Scenario, progress: Progress | None = None) -> Run | None:
    """Call it on every rank. Rank 0 gets the run, or the error of any rank; the others None."""
    stops: list[int] = []
    # Ctrl-C is only noted, since it could come in the midst of an exchange.
    with handled_by(lambda number, _: stops.append(number)):
        communicator = open_communicator()
        if communicator.rank:
            serve(scenario, communicator)
            return None

        def between_steps(*news: float) -> None:
            if stops:
                raise KeyboardInterrupt
            if progress:
                progress(*news)

        try:
            return fly(rank_supervisor(scenario, communicator), between_steps)
        except Ended as failure:
            raise FormationError(str(failure)) from None
        finally:
            communicator.close()
