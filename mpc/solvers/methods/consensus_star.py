"""ADMM for consensus through a coordinator that holds x₀ (Yang et al., IV-D4, D5 and D7)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import ConsensusProblem
from mpc.solvers.messaging import Alarm, Star
from mpc.solvers.method import Method, State, chosen
from mpc.solvers.subproblem import Solver


@dataclass(frozen=True)
class FlexibleConsensus(Method):
    """Each agent works with the chance ``activation`` (IV-D4). Any ``penalty`` works."""

    penalty: float | None = None
    activation: float = 0.7
    seed: int = 0

    def _local_step(self, problem: ConsensusProblem, s: State) -> Solver:
        """Choose the penalty, and return the map from x₀ to the agents' next estimates."""
        s.rho = chosen(self.penalty, problem.cost.scale)
        prox = problem.cost.prox(1 / s.rho)
        return lambda centre: prox(centre - s.multiplier / s.rho)

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        s = State(x=problem.guess, multiplier=np.zeros_like(problem.guess))
        s.local = self._local_step(problem, s)
        s.star = Star(problem.agents, problem.size, network)
        s.alarm = Alarm(problem.agents, self.activation, self.seed, network)
        s.reports = s.star.gather(s.x)
        return s

    def _work(self, s: State, centre: np.ndarray, who: np.ndarray) -> None:
        s.x = np.where(who[:, None], s.local(centre), s.x)
        s.multiplier = s.multiplier + s.rho * who[:, None] * (s.x - centre)

    def step(self, problem: ConsensusProblem, s: State) -> None:
        awake = s.alarm()
        self._work(s, s.star.scatter(s.reports.mean(0), awake), awake)
        s.reports = s.star.gather(s.x + s.multiplier / s.rho, awake)


@dataclass(frozen=True)
class LinearizedFlexibleConsensus(FlexibleConsensus):
    """The smooth cost gives way to its tangent at x₀ (IV-D5)."""

    def _local_step(self, problem: ConsensusProblem, s: State) -> Solver:
        cost = problem.cost
        s.rho = chosen(self.penalty, max(cost.lipschitz.max(), cost.scale))
        self.expect(
            s.rho > cost.lipschitz / 2, "penalty > half the Lipschitz constant of each ∇f_i"
        )
        prox = cost.nonsmooth.prox(1 / s.rho)
        return lambda centre: prox(centre - (s.multiplier + cost.gradient(centre)) / s.rho)


@dataclass(frozen=True)
class AsyncConsensus(FlexibleConsensus):
    """Workers finish at random, and the coordinator does not wait for all of them (IV-D7).

    It goes on once ``quorum`` new reports are in and no report is ``delay`` of its updates old,
    and answers only those who reported. A message is sent again until it arrives.
    """

    quorum: int = 1
    delay: int = 3

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        s = super().start(problem, network)
        s.centre = np.tile(s.reports.mean(0), (problem.agents, 1))
        s.owed = np.ones(problem.agents, bool)
        s.busy, s.reporting, s.fresh = np.zeros((3, problem.agents), bool)
        s.age = np.zeros(problem.agents, int)
        return s

    def step(self, problem: ConsensusProblem, s: State) -> None:
        centre = s.star.scatter(s.centre, s.owed)
        s.busy, s.owed = s.busy | (s.owed & s.star.arrived), s.owed & ~s.star.arrived
        finished = s.busy & s.alarm()
        self._work(s, centre, finished)
        s.busy, s.reporting = s.busy & ~finished, s.reporting | finished
        s.reports = s.star.gather(s.x + s.multiplier / s.rho, s.reporting)
        s.fresh, s.reporting = (
            s.fresh | (s.reporting & s.star.arrived),
            s.reporting & ~s.star.arrived,
        )
        overdue = ~s.fresh & (s.age >= self.delay - 1)
        if s.fresh.sum() >= min(self.quorum, problem.agents) and not overdue.any():
            s.centre[s.fresh] = s.reports.mean(0)
            s.age = np.where(s.fresh, 0, s.age + 1)
            s.owed, s.fresh = s.owed | s.fresh, np.zeros_like(s.fresh)
