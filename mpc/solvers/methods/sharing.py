"""Two-block ADMM on reformulations of the coupled problem (Yang et al., IV-B10 to IV-B13)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.messaging import Neighbours, Star
from mpc.solvers.method import Method, State, Steps, chosen
from mpc.solvers.subproblem import Solver


@dataclass(frozen=True)
class ParallelADMM(Method):
    """All agents answer the mean residual at once (IV-B10). Converges for every ``penalty``."""

    penalty: float | None = None

    def start(self, problem: CoupledProblem, network: Network) -> State:
        rho = chosen(self.penalty, problem.penalty)
        star = Star(problem.agents, problem.rows, network)
        return State(
            x=problem.guess,
            dual=problem.dual_guess,
            residual=star.gather(problem.residuals(problem.guess)).mean(0),
            rho=rho,
            minimise=problem.cost.minimiser(problem.metric(rho)),
            star=star,
        )

    def step(self, problem: CoupledProblem, s: State) -> None:
        price = s.star.scatter(s.dual + s.rho * s.residual)
        s.x = s.minimise(problem.adjoint(s.rho * problem.apply(s.x) - price))
        s.residual = s.star.gather(problem.residuals(s.x)).mean(0)
        s.dual = s.dual + s.rho * s.residual


@dataclass(frozen=True)
class TrackingADMM(Method):
    """Parallel ADMM in which neighbours track the mean residual and the multiplier (IV-B11)."""

    penalty: float | None = None

    def start(self, problem: CoupledProblem, network: Network) -> State:
        rho = chosen(self.penalty, problem.penalty)
        return State(
            x=problem.guess,
            dual=problem.first_duals(),
            residual=problem.residuals(problem.guess),
            rho=rho,
            minimise=problem.cost.minimiser(problem.metric(rho)),
            neighbours=Neighbours(problem.graph, 2 * problem.rows, network),
        )

    def step(self, problem: CoupledProblem, s: State) -> None:
        own, before = np.hstack([s.residual, s.dual]), problem.apply(s.x)
        # (I + W)/2 is positive semidefinite, as the proof needs.
        residual, dual = np.hsplit((own + s.neighbours.mix(own)) / 2, 2)
        s.x = s.minimise(problem.adjoint(s.rho * (before - residual) - dual))
        s.residual = residual + problem.apply(s.x) - before
        s.dual = dual + s.rho * s.residual


@dataclass(frozen=True)
class DualConsensusADMM(Method):
    """Consensus ADMM on the agents' copies of the multiplier (IV-B12). Any ``penalty`` works."""

    penalty: float | None = None

    def _primal_step(self, problem: CoupledProblem, weight: np.ndarray, s: State) -> Solver:
        """The map from c to the minimiser of f_i(x_i) + (weight/2)‖A_i x_i + c‖²."""
        minimise = problem.cost.minimiser(problem.metric(weight[:, 0]))
        return lambda shift: minimise(-problem.adjoint(weight * shift))

    def start(self, problem: CoupledProblem, network: Network) -> State:
        graph = problem.graph
        s = State(x=problem.guess, dual=problem.first_duals())
        s.rho = chosen(self.penalty, 1 / (problem.penalty * graph.typical_mode))
        s.degree = graph.degree.clip(1)[:, None]
        s.neighbours = Neighbours(graph, problem.rows, network)
        s.gaps = s.neighbours.differences(s.dual)
        s.p = np.zeros_like(s.dual)
        s.primal = self._primal_step(problem, 1 / (2 * s.rho * s.degree), s)
        return s

    def step(self, problem: CoupledProblem, s: State) -> None:
        pair_sums = 2 * s.degree * s.dual - s.gaps
        shift = s.rho * pair_sums - s.p - problem.target / problem.agents
        s.x = s.primal(shift)
        s.dual = (problem.apply(s.x) + shift) / (2 * s.rho * s.degree)
        s.gaps = s.neighbours.differences(s.dual)
        s.p = s.p + s.rho * s.gaps


@dataclass(frozen=True)
class InexactDualConsensusADMM(DualConsensusADMM):
    """One proximal gradient step of size 1/``tau`` replaces the minimisation (IV-B13)."""

    tau: Steps = None

    def _primal_step(self, problem: CoupledProblem, weight: np.ndarray, s: State) -> Solver:
        least = problem.cost.lipschitz + weight[:, 0] * problem.norms**2
        tau = chosen(self.tau, np.where(least > 0, least, 1.0))
        self.expect(tau >= least, "tau ≥ L + ‖A‖² / (2 penalty × degree) for every agent")
        prox, steps = problem.cost.nonsmooth.prox(1 / tau), problem.cost.spread(1 / tau)

        def descend(shift: np.ndarray) -> np.ndarray:
            coupling = problem.adjoint(weight * (problem.apply(s.x) + shift))
            return prox(s.x - steps * (problem.cost.gradient(s.x) + coupling))

        return descend
