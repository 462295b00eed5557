"""ADMM with two blocks, the agents and the links (Yang et al., III and IV-A).

The constraint is Sx = z, where z holds each end's copy of its part of the shared rows, and w is
its multiplier. Both ends of a link work out its block from one exchange.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from mpc.network.base import Network
from mpc.solvers.forms import NetworkProblem
from mpc.solvers.forms.network import row_owners
from mpc.solvers.messaging import Star, Wire
from mpc.solvers.method import GOLDEN, Method, State, Steps, chosen
from mpc.solvers.norms import row_weight

# The fast method keeps its momentum while the residual falls by at least this factor.
_FALL = 0.999


@dataclass(frozen=True)
class ADMM(Method):
    """The classic method. Converges for every ``penalty``."""

    penalty: float | None = None

    def start(self, problem: NetworkProblem, network: Network) -> State:
        dual = problem.dual_guess.copy()
        s = State(
            x=problem.guess,
            z=problem.shared @ problem.guess,
            dual=dual,
            w=dual[problem.h.size :],
            rho=chosen(self.penalty, problem.cost.scale / row_weight(problem.shared)),
            row_owner=row_owners(problem),
            transpose=problem.shared.T.tocsr(),
            gram=problem.shared.T @ problem.shared,
            wire=Wire(problem.graph, problem.link_cost.sizes, network),
        )
        self._prepare(problem, s)
        return s

    def _prepare(self, problem: NetworkProblem, s: State) -> None:
        """Set up the two blocks' solvers."""
        s.minimise = problem.cost.minimiser(s.rho * s.gram)
        s.link_prox = problem.link_cost.prox(2 / s.rho)

    def _move_agents(self, problem: NetworkProblem, s: State, pull: Any = 0.0) -> np.ndarray:
        """Minimise over x, and return Sx."""
        s.x = s.minimise(s.transpose @ (s.rho * s.z - s.w) + pull)
        return problem.shared @ s.x

    def _move_links(self, s: State, wanted: np.ndarray) -> None:
        """Minimise over z: both ends give way equally from what they want."""
        together = wanted + s.wire.swap(wanted)
        s.sums = s.link_prox(together)
        s.z = wanted + (s.sums - together) / 2

    def step(self, problem: NetworkProblem, s: State) -> None:
        rows = self._move_agents(problem, s)
        self._move_links(s, rows + s.w / s.rho)
        s.w += s.rho * (rows - s.z)


@dataclass(frozen=True)
class SymmetricADMM(ADMM):
    """A dual step after each block, of relative sizes ``r`` and ``s`` (IV-A1)."""

    r: float = 0.8
    s: float = 0.8
    may_be_zero: ClassVar = ("r",)

    def start(self, problem: NetworkProblem, network: Network) -> State:
        self.expect(self.r < min(1, 1 + self.s - self.s**2), "r < 1 and r < 1 + s − s²")
        return super().start(problem, network)

    def step(self, problem: NetworkProblem, s: State) -> None:
        rows = self._move_agents(problem, s)
        s.w += self.r * s.rho * (rows - s.z)
        self._move_links(s, rows + s.w / s.rho)
        s.w += self.s * s.rho * (rows - s.z)


@dataclass(frozen=True)
class FastADMM(ADMM):
    """Nesterov's momentum on z and w (IV-A2).

    With ``restart`` (Goldstein, O'Donoghue, Setzer and Baraniuk) a coordinator drops the momentum
    whenever the residual fails to fall, and strong convexity is not needed.
    """

    restart: bool = True

    def start(self, problem: NetworkProblem, network: Network) -> State:
        s = super().start(problem, network)
        # The links' cost depends on a sum of copies only, so it is never strongly convex.
        self.expect(self.restart, "restart, unless both blocks are strongly convex")
        agents = len(problem.agents)
        s.last, s.star = np.array([s.z, s.w]), Star(agents, 1, network)
        # Held apart from the iterates, since it never comes to rest.
        s.momentum = State(a=np.ones(agents), residual=np.full(agents, np.inf))
        return s

    def step(self, problem: NetworkProblem, s: State) -> None:
        z, w = s.z, s.w.copy()
        super().step(problem, s)
        own = s.momentum
        new, falls = np.array([s.z, s.w]), np.ones(len(own.a), bool)
        if self.restart:
            squares = (s.w - w) ** 2 / s.rho + s.rho * (s.z - z) ** 2
            heard = s.star.total(per_agent(problem, squares)[:, None])[:, 0]
            falls = heard < _FALL * own.residual
            own.residual = np.where(falls, heard, own.residual / _FALL)
        # An agent that restarts also takes back a step that its momentum had lengthened.
        new = np.where((~falls & (own.a > 2))[s.row_owner], s.last, new)
        a = np.where(falls, (1 + np.sqrt(1 + 4 * own.a**2)) / 2, 1.0)
        s.z, s.w[:] = new + (falls * (own.a - 1) / a)[s.row_owner] * (new - s.last)
        s.last, own.a = new, a


def per_agent(problem: NetworkProblem, values: np.ndarray) -> np.ndarray:
    """Each agent's sum of one number for each row of its links."""
    return np.bincount(row_owners(problem), values, len(problem.agents))


@dataclass(frozen=True)
class GeneralizedADMM(ADMM):
    """Proximal terms ``p`` I and ``q`` I, and a dual step of relative size ``tau`` (IV-A3)."""

    p: float | None = None
    q: float | None = None
    tau: float = 1.6
    may_be_zero: ClassVar = ("p", "q")

    def _prepare(self, problem: NetworkProblem, s: State) -> None:
        self.expect(self.tau < GOLDEN, "tau < (1 + √5) / 2")
        s.p, s.q = chosen(self.p, problem.cost.scale / 10), chosen(self.q, s.rho / 10)
        s.minimise = problem.cost.minimiser(s.rho * s.gram + s.p * sparse.eye_array(len(s.x)))
        s.link_prox = problem.link_cost.prox(2 / (s.rho + s.q))

    def step(self, problem: NetworkProblem, s: State) -> None:
        rows = self._move_agents(problem, s, pull=s.p * s.x)
        self._move_links(s, (s.rho * rows + s.w + s.q * s.z) / (s.rho + s.q))
        s.w += self.tau * s.rho * (rows - s.z)


@dataclass(frozen=True)
class LinearizedADMM(ADMM):
    """One projected gradient step on each block, of sizes ``alpha`` and ``beta`` (IV-A4)."""

    alpha: Steps = None
    beta: float | None = None

    def _prepare(self, problem: NetworkProblem, s: State) -> None:
        agents = problem.cost.lipschitz + s.rho * problem.block_norms(s.gram)
        links = 2 * problem.link_cost.lipschitz.max(initial=0) + s.rho
        alpha = chosen(self.alpha, 1 / np.where(agents > 0, agents, 1.0))
        beta = chosen(self.beta, 1 / links)
        self.expect(alpha * agents <= 1 + 1e-12, "1/alpha ≥ L + penalty ‖S‖² for every agent")
        self.expect(beta * links <= 1 + 1e-12, "1/beta ≥ 2 L + penalty on the links")
        s.sums = s.z + s.wire.swap(s.z)
        self._set_steps(problem, s, alpha, beta)

    def _set_steps(self, problem: NetworkProblem, s: State, alpha: np.ndarray, beta: float) -> None:
        s.alpha, s.beta = alpha, beta
        s.project = problem.cost.nonsmooth.prox(alpha)
        s.link_prox = problem.link_cost.nonsmooth.prox(2 * beta)

    def _measured(self, s: State, gradient: np.ndarray) -> np.ndarray:
        return gradient

    def step(self, problem: NetworkProblem, s: State) -> None:
        slope = self._measured(s, problem.cost.gradient(s.x))
        slope = slope + s.transpose @ (s.w + s.rho * (problem.shared @ s.x - s.z))
        s.x = s.project(s.x - s.alpha[problem.f.owner] * slope)
        rows = problem.shared @ s.x
        slope = self._measured(s, problem.link_cost.gradient(s.sums)) - s.w - s.rho * (rows - s.z)
        self._move_links(s, s.z - s.beta * slope)
        s.w += s.rho * (rows - s.z)


@dataclass(frozen=True)
class StochasticADMM(LinearizedADMM):
    """Noisy gradients, steps that shrink as 1/√k, and the average iterate as answer (IV-A5).

    ``noise`` is the standard deviation added to each gradient; give 0 if yours are noisy already.
    """

    noise: float = 0.01
    seed: int = 0
    may_be_zero: ClassVar = ("noise",)

    def start(self, problem: NetworkProblem, network: Network) -> State:
        s = super().start(problem, network)
        s.iterate, s.round, s.random = s.x, 0, np.random.default_rng(self.seed)
        return s

    def _measured(self, s: State, gradient: np.ndarray) -> np.ndarray:
        return gradient + self.noise * s.random.standard_normal(len(gradient))

    def step(self, problem: NetworkProblem, s: State) -> None:
        s.round += 1
        # Shrinking at powers of two only spares a new factorisation in every round.
        if s.round >= 64 and s.round.bit_count() == 1:
            self._set_steps(problem, s, s.alpha / 2**0.5, s.beta / 2**0.5)
        average, s.x = s.x, s.iterate
        super().step(problem, s)
        s.iterate, s.x = s.x, average + 2 / (s.round + 1) * (s.x - average)
