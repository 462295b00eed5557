"""Methods with a coordinator for the coupled problem (Hou, chapter 5)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.messaging import Star
from mpc.solvers.method import MARGIN, Method, State, Steps, chosen
from mpc.solvers.methods.sweeps import Subproblem, Sweeping
from mpc.solvers.norms import spectral_norm


@dataclass(frozen=True)
class ProximalParallelADMM(Sweeping):
    """All agents at once, each held back by (``phi``/2)‖x_i − x_iᵏ‖² (Algorithm 1)."""

    phi: Steps = None

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        overlap = np.zeros((problem.agents, problem.agents))
        for i, j in zip(*np.triu_indices(problem.agents, 1), strict=True):
            product = problem.matrices[i].T @ problem.matrices[j]
            overlap[i, j] = overlap[j, i] = spectral_norm(product[product.any(axis=1)])
        least = s.rho * overlap.sum(1)
        phi = chosen(self.phi, np.maximum(least / MARGIN, 1e-2 * problem.cost.scale))
        self.expect(phi > least, "phi > penalty Σ_j ‖A_iᵀA_j‖ for every agent i")
        return Subproblem(phi=phi)


@dataclass(frozen=True)
class DualAveraging(Method):
    """Douglas-Rachford splitting on x and the agents' copies of the multiplier (Algorithm 2).

    One resolvent projects on the limits and averages the copies; the other is an unconstrained
    minimisation. Converges for every ``beta``, with ``alpha`` below 1.
    """

    alpha: float = 0.5
    beta: float | None = None

    def start(self, problem: CoupledProblem, network: Network) -> State:
        self.expect(self.alpha < 1, "alpha < 1")
        # beta is both a penalty and the inverse of a proximal weight.
        beta = chosen(self.beta, np.sqrt(problem.penalty / problem.cost.scale))
        return State(
            x=problem.guess,
            point=(problem.guess, problem.first_duals()),
            beta=beta,
            project=problem.cost.nonsmooth.prox(beta),
            minimise=problem.cost.smooth.minimiser(problem.metric(beta, 1 / beta)),
            star=Star(problem.agents, problem.rows, network),
        )

    def _average(self, problem: CoupledProblem, s: State, x: np.ndarray, dual: np.ndarray) -> tuple:
        return s.project(x), s.star.mean(dual)

    def _minimise(
        self, problem: CoupledProblem, s: State, x: np.ndarray, dual: np.ndarray
    ) -> tuple:
        share = problem.target / problem.agents
        x = s.minimise(x / s.beta + problem.adjoint(s.beta * share - dual))
        return x, dual + s.beta * problem.residuals(x)

    def _resolvents(self) -> tuple:
        return self._average, self._minimise

    def step(self, problem: CoupledProblem, s: State) -> None:
        (first, second), (x, dual) = self._resolvents(), s.point
        s.x, s.dual = first(problem, s, x, dual)
        next_x, next_dual = second(problem, s, 2 * s.x - x, 2 * s.dual - dual)
        s.point = x + 2 * self.alpha * (next_x - s.x), dual + 2 * self.alpha * (next_dual - s.dual)


@dataclass(frozen=True)
class SwappedDualAveraging(DualAveraging):
    """The same two resolvents in the other order (Algorithm 3)."""

    def _resolvents(self) -> tuple:
        return self._minimise, self._average
