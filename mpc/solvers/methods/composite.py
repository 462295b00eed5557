"""Primal-dual methods for f(x) + g(x) + h(Lx) in one place (Latafat, Freris and Patrinos)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import CompositeProblem
from mpc.solvers.method import MARGIN, Method, State, chosen
from mpc.solvers.norms import row_weight, spectral_norm


@dataclass(frozen=True)
class PrimalDual(Method):
    """The primal step ``gamma`` and the dual step ``sigma``, bounded alike in all three."""

    gamma: float | None = None
    sigma: float | None = None
    relaxation: float = 1.0

    def start(self, problem: CompositeProblem, network: Network) -> State:
        beta, norm = problem.f.lipschitz.max(), spectral_norm(problem.matrix)
        self.expect(self.relaxation < 2, "relaxation < 2")
        sigma = chosen(self.sigma, problem.f.scale / row_weight(problem.matrix))
        bound = beta / (2 * max(2 - self.relaxation, 1e-3)) + sigma * norm**2
        gamma = chosen(self.gamma, MARGIN / (bound or 1.0))
        self.expect(gamma * bound < 1, "1/gamma > β / (2 (2 − relaxation)) + sigma ‖L‖²")
        return State(
            x=problem.guess,
            dual=problem.dual_guess,
            gamma=gamma,
            sigma=sigma,
            prox=problem.g.prox(gamma),
            dual_prox=problem.h.conjugate_prox(sigma),
        )

    def _next(self, problem: CompositeProblem, s: State) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError

    def _shares(self, s: State) -> tuple[float, float] | list[np.ndarray]:
        """How much of the update each entry of x and of the dual takes."""
        return self.relaxation, self.relaxation

    def step(self, problem: CompositeProblem, s: State) -> None:
        (x, dual), (of_x, of_dual) = self._next(problem, s), self._shares(s)
        s.x, s.dual = s.x + of_x * (x - s.x), s.dual + of_dual * (dual - s.dual)


@dataclass(frozen=True)
class CentralTriPD(PrimalDual):
    """Algorithm 1: dual step, primal step, dual correction."""

    def _next(self, problem: CompositeProblem, s: State) -> tuple[np.ndarray, np.ndarray]:
        predicted = s.dual_prox(s.dual + s.sigma * (problem.matrix @ s.x))
        x = s.prox(s.x - s.gamma * (problem.f.gradient(s.x) + problem.transpose @ predicted))
        return x, predicted + s.sigma * (problem.matrix @ (x - s.x))


@dataclass(frozen=True)
class BlockTriPD(CentralTriPD):
    """Algorithm 2: (x, dual) is cut into ``blocks``, each drawn with chance ``activation``."""

    blocks: int = 8
    activation: float = 0.5
    seed: int = 0

    def start(self, problem: CompositeProblem, network: Network) -> State:
        s = super().start(problem, network)
        size = len(s.x) + len(s.dual)
        s.count = min(self.blocks, size)
        s.block_of = np.arange(size) * s.count // size
        s.random = np.random.default_rng(self.seed)
        return s

    def _shares(self, s: State) -> list[np.ndarray]:
        drawn = s.random.random(s.count) < self.activation
        return np.split(self.relaxation * drawn[s.block_of], [len(s.x)])


@dataclass(frozen=True)
class VuCondat(PrimalDual):
    """The method of Vũ and Condat: a primal step, then a dual step at the extrapolated point."""

    def _next(self, problem: CompositeProblem, s: State) -> tuple[np.ndarray, np.ndarray]:
        x = s.prox(s.x - s.gamma * (problem.f.gradient(s.x) + problem.transpose @ s.dual))
        return x, s.dual_prox(s.dual + s.sigma * (problem.matrix @ (2 * x - s.x)))
