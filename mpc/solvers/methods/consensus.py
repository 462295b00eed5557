"""ADMM for consensus between neighbours (Yang et al., IV-D)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import ConsensusProblem
from mpc.solvers.messaging import Neighbours
from mpc.solvers.method import Method, State, chosen


def graph_penalty(problem: ConsensusProblem) -> float:
    """The penalty that balances the slowest and the fastest mode of the graph."""
    graph = problem.graph
    return problem.cost.scale / np.sqrt(2 * max(graph.degree.mean(), 1) * graph.connectivity)


@dataclass(frozen=True)
class ConsensusADMM(Method):
    """Each agent is drawn to its midpoints with its neighbours (IV-D2). Any ``penalty`` works."""

    penalty: float | None = None

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        rho = chosen(self.penalty, graph_penalty(problem))
        neighbours = Neighbours(problem.graph, problem.size, network)
        return State(
            x=problem.guess,
            multiplier=np.zeros_like(problem.guess),
            gaps=neighbours.differences(problem.guess),
            rho=rho,
            minimise=problem.cost.minimiser(2 * rho * problem.graph.degree),
            neighbours=neighbours,
        )

    def step(self, problem: ConsensusProblem, s: State) -> None:
        pair_sums = 2 * problem.graph.degree[:, None] * s.x - s.gaps
        s.x = s.minimise(s.rho * pair_sums - s.multiplier)
        s.gaps = s.neighbours.differences(s.x)
        s.multiplier = s.multiplier + s.rho * s.gaps
