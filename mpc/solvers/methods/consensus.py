"""ADMM for consensus between neighbours (Yang et al., IV-D1 to IV-D3, and IV-D6)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import ConsensusProblem
from mpc.solvers.messaging import Alarm, Neighbours
from mpc.solvers.method import Method, State, Steps, chosen


@dataclass(frozen=True)
class OnGraph(Method):
    """Each agent keeps the sum of its edges' multipliers. Any ``penalty`` works."""

    penalty: float | None = None

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        s = State(x=problem.guess.copy(), multiplier=np.zeros_like(problem.guess))
        s.rho = chosen(self.penalty, problem.cost.scale / problem.graph.typical_mode)
        s.neighbours = Neighbours(problem.graph, problem.size, network)
        s.heard = s.neighbours.share(s.x)
        self._prepare(problem, s, network)
        return s

    def _prepare(self, problem: ConsensusProblem, s: State, network: Network) -> None:
        raise NotImplementedError

    def _ascend(self, problem: ConsensusProblem, s: State) -> None:
        graph = problem.graph
        gaps = graph.degree[:, None] * s.x - graph.total(s.heard)
        s.multiplier = s.multiplier + s.rho * gaps


@dataclass(frozen=True)
class SequentialConsensus(OnGraph):
    """One agent after another is drawn to its neighbours' newest estimates (IV-D1)."""

    def _prepare(self, problem: ConsensusProblem, s: State, network: Network) -> None:
        s.solvers = problem.cost.block_minimisers(s.rho * problem.graph.degree)

    def step(self, problem: ConsensusProblem, s: State) -> None:
        for agent, minimise in enumerate(s.solvers):
            nearby = s.heard[problem.graph.owner == agent].sum(0)
            s.x[agent] = minimise(s.rho * nearby - s.multiplier[agent])
            s.heard = s.neighbours.share(s.x, awake=np.arange(problem.agents) == agent)
        self._ascend(problem, s)


@dataclass(frozen=True)
class ConsensusADMM(OnGraph):
    """All at once are drawn to their midpoints with their neighbours (IV-D2)."""

    def _prepare(self, problem: ConsensusProblem, s: State, network: Network) -> None:
        s.minimise = problem.cost.minimiser(2 * s.rho * problem.graph.degree)

    def step(self, problem: ConsensusProblem, s: State) -> None:
        pair_sums = problem.graph.degree[:, None] * s.x + problem.graph.total(s.heard)
        s.x = s.minimise(s.rho * pair_sums - s.multiplier)
        s.heard = s.neighbours.share(s.x)
        self._ascend(problem, s)


@dataclass(frozen=True)
class InexactConsensus(ConsensusADMM):
    """The smooth cost gives way to its tangent plus (``tau``/2)‖x − xᵏ‖² (IV-D3)."""

    tau: Steps = None

    def _prepare(self, problem: ConsensusProblem, s: State, network: Network) -> None:
        cost = problem.cost
        tau = chosen(self.tau, np.maximum(cost.lipschitz, 1e-2 * cost.scale))
        self.expect(tau >= cost.lipschitz, "tau ≥ the Lipschitz constant of each ∇f_i")
        minimise = cost.nonsmooth.minimiser(2 * s.rho * problem.graph.degree + tau)
        s.minimise = lambda pull: minimise(pull + tau[:, None] * s.x - cost.gradient(s.x))


@dataclass(frozen=True)
class EdgeConsensus(OnGraph):
    """Edges wake with the chance ``activation``, and only their two agents work (IV-D6)."""

    activation: float = 0.5
    seed: int = 0

    def _prepare(self, problem: ConsensusProblem, s: State, network: Network) -> None:
        graph = problem.graph
        s.rho = chosen(self.penalty, 2 * s.rho)
        s.minimise = problem.cost.minimiser(s.rho * graph.degree)
        s.z = (s.x[graph.owner] + s.heard) / 2
        s.u = np.zeros_like(s.z)
        s.alarm = Alarm(problem.agents, 1.0, self.seed, network)
        s.random = np.random.default_rng(self.seed)
        s.edge_of = np.minimum(np.arange(len(graph.owner)), graph.reverse)

    def step(self, problem: ConsensusProblem, s: State) -> None:
        graph, awake = problem.graph, s.alarm()
        drawn = s.random.random(len(s.edge_of))[s.edge_of] < self.activation
        active = drawn & awake[graph.owner] & awake[graph.other]
        working = (graph.total(active) > 0) | (graph.degree == 0)
        s.x = np.where(working[:, None], s.minimise(graph.total(s.rho * s.z - s.u)), s.x)
        mine = s.x.take(graph.owner, axis=0) + s.u / s.rho
        theirs = s.neighbours.compare(mine, send=active)
        idle = np.flatnonzero(~active)
        z, u = (mine + theirs) / 2, s.rho / 2 * (mine - theirs)
        z[idle], u[idle] = s.z[idle], s.u[idle]
        s.z, s.u = z, u
