"""Dual consensus by operator augmentation (Hou, chapters 6 and 7).

Each agent keeps a copy of the multiplier, and flows y along the edges make up what it lacks of
its share of the target. Every edge has the same ``weight``, and an agent's weighted degree is
weight × its neighbours. The steps are ``v`` (inertia of x), ``sigma`` (dual) and ``gamma`` (flow).
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.messaging import Alarm, Neighbours
from mpc.solvers.method import MARGIN, Method, State, Steps, chosen
from mpc.solvers.separable import Separable


@dataclass(frozen=True)
class DualConsensus(Method):
    weight: float | None = None
    v: Steps = None
    sigma: Steps = None
    gamma: Steps = None

    # sigma must stay below 1 / (this × weighted degree).
    _degree_factor: ClassVar[int] = 1

    def _begin(self, problem: CoupledProblem, network: Network) -> State:
        """The state that all five methods share; the default weight makes sigma a good penalty."""
        degree = self._degree_factor * problem.graph.degree.clip(1)
        s = State(x=problem.guess, dual=problem.first_duals())
        s.weight = chosen(self.weight, 1 / (problem.penalty * degree.mean()))
        s.limit = 1 / (s.weight * degree)
        s.duals, s.flows = (Neighbours(problem.graph, problem.rows, network) for _ in range(2))
        return s

    def _per_agent(self, name: str, s: State) -> np.ndarray:
        step = chosen(getattr(self, name), MARGIN * s.limit)
        self.expect(step < s.limit, f"{name} < 1 / ({self._degree_factor} × weighted degree)")
        return step[:, None]

    def _per_edge(self, s: State) -> float:
        gamma = chosen(self.gamma, MARGIN / (2 * s.weight))
        self.expect(gamma * s.weight < 0.5, "gamma < 1 / (2 weight)")
        return gamma

    def _prepare_local(self, problem: CoupledProblem, s: State, cost: Separable) -> None:
        s.sigma = self._per_agent("sigma", s)
        s.v = chosen(self.v, np.full(problem.agents, self._inertia * problem.cost.scale))
        s.minimise = cost.minimiser(problem.metric(s.sigma[:, 0], s.v))

    # The default v, as a share of the costs' curvature.
    _inertia: ClassVar[float] = 0.01

    def _local(self, problem: CoupledProblem, s: State, x: Any, dual: Any, inflow: Any) -> tuple:
        """Equations (6.10b) and (6.10c): the agent's next x and multiplier."""
        price = dual + s.sigma * (inflow - problem.target / problem.agents)
        x = s.minimise(s.v[problem.cost.owner] * x - problem.adjoint(price))
        return x, price + s.sigma * problem.apply(x)


@dataclass(frozen=True)
class LaplacianDualConsensus(DualConsensus):
    """One flow variable per agent, spread by the graph's Laplacian (Algorithm 4)."""

    _degree_factor: ClassVar = 2

    def start(self, problem: CoupledProblem, network: Network) -> State:
        s = self._begin(problem, network)
        self._prepare_local(problem, s, problem.cost)
        s.gamma, s.y = self._per_agent("gamma", s), np.zeros_like(s.dual)
        s.gaps = s.duals.differences(s.dual, s.weight)
        return s

    def step(self, problem: CoupledProblem, s: State) -> None:
        s.x, s.dual = self._local(problem, s, s.x, s.dual, s.flows.differences(s.y, s.weight))
        before, s.gaps = s.gaps, s.duals.differences(s.dual, s.weight)
        s.y = s.y + s.gamma * (before - 2 * s.gaps)


@dataclass(frozen=True)
class IncidenceDualConsensus(DualConsensus):
    """One flow per edge, kept by the edge's lower agent (Algorithm 5)."""

    def start(self, problem: CoupledProblem, network: Network) -> State:
        s = self._begin(problem, network)
        self._prepare_local(problem, s, problem.cost)
        s.gamma, s.outward = self._per_edge(s), problem.graph.owner < problem.graph.other
        s.gaps = self._gaps(problem, s)
        s.y = np.zeros_like(s.gaps)
        return s

    def _gaps(self, problem: CoupledProblem, s: State) -> np.ndarray:
        mine = s.dual[problem.graph.owner]
        return s.weight * s.outward[:, None] * (s.duals.swap(mine, send=~s.outward) - mine)

    def step(self, problem: CoupledProblem, s: State) -> None:
        inflow = s.weight * problem.graph.total(s.flows.swap(s.y, send=s.outward) - s.y)
        s.x, s.dual = self._local(problem, s, s.x, s.dual, inflow)
        before, s.gaps = s.gaps, self._gaps(problem, s)
        s.y = s.y + s.gamma * (before - 2 * s.gaps)


@dataclass(frozen=True)
class SplittingDualConsensus(DualConsensus):
    """Douglas-Rachford splitting of Algorithm 4: the smooth cost, then a prox (Algorithm 6)."""

    alpha: float = 0.5
    _inertia: ClassVar = 1.0

    def start(self, problem: CoupledProblem, network: Network) -> State:
        self.expect(self.alpha < 1, "alpha < 1")
        s = self._begin(problem, network)
        self._prepare_local(problem, s, problem.cost.smooth)
        s.gamma, s.prox = self._per_agent("gamma", s), problem.cost.nonsmooth.prox(1 / s.v)
        s.reflected = [Neighbours(problem.graph, problem.rows, network) for _ in range(2)]
        s.point = (s.x, s.dual, np.zeros_like(s.dual), s.duals.differences(s.dual, s.weight / 2))
        return s

    def step(self, problem: CoupledProblem, s: State) -> None:
        (x, dual, y, gaps), half, (flows, duals) = s.point, s.weight / 2, s.reflected
        s.x, s.dual = self._local(problem, s, x, dual, s.flows.differences(y, half))
        new_gaps = s.duals.differences(s.dual, half)
        first = (s.x, s.dual, y + s.gamma * (gaps - 2 * new_gaps), new_gaps)

        x, dual, y, gaps = (2 * new - old for new, old in zip(first, s.point, strict=True))
        dual = dual + s.sigma * flows.differences(y, half)
        new_gaps = duals.differences(dual, half)
        second = (s.prox(x), dual, y + s.gamma * (gaps - 2 * new_gaps), new_gaps)

        moves = zip(s.point, first, second, strict=True)
        s.point = tuple(old + 2 * self.alpha * (last - middle) for old, middle, last in moves)


@dataclass(frozen=True)
class OneRoundDualConsensus(DualConsensus):
    """Every update reads the last round only (Algorithm 7).

    The flow's update needs just λ + 2σ(Ax − b + inflow) of its two agents, so that is the one
    message, and both ends keep the flow: ``y`` is what enters along each link.
    """

    def start(self, problem: CoupledProblem, network: Network) -> State:
        s = self._begin(problem, network)
        s.sigma, s.gamma = chosen(self.sigma, s.limit.min() / 2), self._per_edge(s)
        squares = np.maximum(problem.norms**2, 1e-2 * problem.cost.scale / s.sigma)
        s.v = chosen(self.v, 2 * s.sigma * squares)
        self.expect(
            1 / s.sigma > problem.norms**2 / s.v + 2 * s.gamma * s.weight / s.limit,
            "1/sigma > ‖A_i‖²/v + 2 gamma × weight × weighted degree for every agent",
        )
        s.prox = problem.cost.prox(1 / s.v)
        s.y = np.zeros((len(problem.graph.owner), problem.rows))
        return s

    def _prices(self, problem: CoupledProblem, s: State) -> tuple[np.ndarray, np.ndarray]:
        """The next multiplier, and the price one such step further on."""
        ascent = s.sigma * (problem.residuals(s.x) + s.weight * problem.graph.total(s.y))
        return s.dual + ascent, s.dual + 2 * ascent

    def _answer(self, problem: CoupledProblem, s: State, price: np.ndarray) -> np.ndarray:
        return s.prox(s.x - problem.adjoint(price) / s.v[problem.cost.owner])

    def step(self, problem: CoupledProblem, s: State) -> None:
        s.dual, price = self._prices(problem, s)
        s.x = self._answer(problem, s, price)
        s.y = s.y - s.gamma * s.weight * (price[problem.graph.owner] - s.duals.share(price))


@dataclass(frozen=True)
class AsyncDualConsensus(OneRoundDualConsensus):
    """Agents wake at random and go a share ``eta`` of the way, on old messages (Algorithm 8).

    ``delay`` is the most updates, by all agents together, that happen while a message is in use.
    The default ``eta`` is the uniform step of section 7.3.
    """

    eta: float | None = None
    delay: int | None = None
    activation: float = 0.7
    seed: int = 0
    may_be_zero: ClassVar = ("delay",)

    def start(self, problem: CoupledProblem, network: Network) -> State:
        s, agents, graph = super().start(problem, network), problem.agents, problem.graph
        limit = 1 / (chosen(self.delay, agents - 1) * (1 + 1 / agents) + 1)
        s.eta = chosen(self.eta, MARGIN * limit)
        self.expect(s.eta < limit, f"eta < 1 / (delay (1 + 1/agents) + 1) = {limit:.3g}")
        s.wire = Neighbours(graph, 2 * problem.rows, network)
        s.alarm = Alarm(agents, self.activation, self.seed, network)
        s.awake, s.outward = np.ones(agents, bool), (graph.owner < graph.other)[:, None]
        return s

    def step(self, problem: CoupledProblem, s: State) -> None:
        owner = problem.graph.owner
        message = np.hstack([self._prices(problem, s)[1][owner], s.y])
        their_price, their_flow = np.hsplit(s.wire.swap(message, send=s.awake[owner]), 2)
        s.y = np.where(s.outward, s.y, -their_flow)
        dual, price = self._prices(problem, s)
        s.awake = s.alarm()
        eta = s.eta * s.awake[:, None]
        s.x = s.x + eta[problem.cost.owner, 0] * (self._answer(problem, s, price) - s.x)
        s.dual = s.dual + eta * (dual - s.dual)
        s.y = s.y - s.outward * eta[owner] * s.gamma * s.weight * (price[owner] - their_price)
