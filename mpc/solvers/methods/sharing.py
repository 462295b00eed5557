"""Two-block ADMM on reformulations of the coupled problem (Yang et al., IV-B10 to IV-B13)."""

from dataclasses import dataclass

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.messaging import Star
from mpc.solvers.method import Method, State, chosen


@dataclass(frozen=True)
class ParallelADMM(Method):
    """All agents answer the mean residual at once (IV-B10). Converges for every ``penalty``."""

    penalty: float | None = None

    def start(self, problem: CoupledProblem, network: Network) -> State:
        rho = chosen(self.penalty, problem.penalty)
        star = Star(problem.agents, problem.rows, network)
        return State(
            x=problem.guess,
            dual=problem.first_duals(),
            residual=star.mean(problem.residuals(problem.guess)),
            rho=rho,
            minimise=problem.cost.minimiser(problem.metric(rho)),
            star=star,
        )

    def step(self, problem: CoupledProblem, s: State) -> None:
        s.x = s.minimise(problem.adjoint(s.rho * (problem.apply(s.x) - s.residual) - s.dual))
        s.residual = s.star.mean(problem.residuals(s.x))
        s.dual = s.dual + s.rho * s.residual
