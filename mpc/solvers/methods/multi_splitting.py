"""Wei's parallel multi-splitting proximal method, and the two baselines it is compared with."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import ConsensusProblem
from mpc.solvers.messaging import Neighbours, Star
from mpc.solvers.method import Method, State, chosen


@dataclass(frozen=True)
class MultiSplitting(Method):
    """Proximal steps on a star (Algorithm 1). Converges for every ``step_size`` > 0."""

    step_size: float | None = None

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        size = chosen(self.step_size, 1 / problem.cost.scale)
        star = Star(problem.agents, 2 * problem.size, network)
        guess = problem.guess
        return State(x=guess, anchor=guess, size=size, prox=problem.cost.prox(size), star=star)

    def step(self, problem: ConsensusProblem, s: State) -> None:
        s.x = s.prox(s.anchor)
        subgradients = (s.anchor - s.x) / s.size
        average, mean_subgradient = np.hsplit(s.star.mean(np.hstack([s.x, subgradients])), 2)
        s.anchor = average + s.size * (subgradients - mean_subgradient)


@dataclass(frozen=True)
class DGD(Method):
    """Distributed gradient descent, with a prox for what is not smooth.

    It ends within O(``step_size``) of the solution. Stable if step_size < (1 + λ_min(W)) / L.
    """

    step_size: float | None = None

    def _default_share(self) -> float:
        return 0.1

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        graph = problem.graph
        mixing = np.diag(1 - graph.total(graph.metropolis))
        mixing[graph.owner, graph.other] = graph.metropolis
        limit = (1 + np.linalg.eigvalsh(mixing)[0]) / (problem.cost.lipschitz.max() or 1.0)
        size = chosen(self.step_size, self._default_share() * limit)
        self.expect(size < limit, f"step_size < (1 + λ_min(W)) / L = {limit:.3g}")
        return State(
            x=problem.guess,
            correction=np.zeros_like(problem.guess),
            size=size,
            prox=problem.cost.nonsmooth.prox(size),
            neighbours=Neighbours(graph, problem.size, network),
        )

    def step(self, problem: ConsensusProblem, s: State) -> None:
        s.x = s.prox(s.neighbours.mix(s.x) - s.size * problem.cost.gradient(s.x))


@dataclass(frozen=True)
class EXTRA(DGD):
    """DGD plus the running sum of (W − I)x / 2, which removes its bias (Shi, Ling, Wu and Yin)."""

    def _default_share(self) -> float:
        return 0.9

    def step(self, problem: ConsensusProblem, s: State) -> None:
        x, mixed = s.x, s.neighbours.mix(s.x)
        s.x = s.prox(mixed - s.size * problem.cost.gradient(x) + s.correction)
        s.correction = s.correction + (mixed - x) / 2
