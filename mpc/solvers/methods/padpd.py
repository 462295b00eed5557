"""The parallel alternating direction primal-dual method (Alaviani and Kelkar).

It is a forward-reflected-backward step: every variable moves at once, along twice its present
slope less its last one.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import ConsensusProblem, CoupledProblem
from mpc.solvers.messaging import Neighbours, Star
from mpc.solvers.method import MARGIN, Method, State, chosen
from mpc.solvers.norms import spectral_norm


def operator_norm(coupling_norm: float, penalty: float) -> float:
    """‖M‖ for M = [[ρAᵀA, Aᵀ], [−A, 0]], given ‖A‖ and ρ."""
    half = penalty * coupling_norm**2 / 2
    return float(half + np.hypot(half, coupling_norm))


@dataclass(frozen=True)
class PADPD(Method):
    """Algorithms 1 and 3, for any number of blocks; with ``penalty`` 0, Algorithms 2 and 4."""

    penalty: float | None = None
    step_size: float | None = None
    may_be_zero: ClassVar = ("penalty",)

    def start(self, problem: CoupledProblem, network: Network) -> State:
        norm = spectral_norm(np.hstack(list(problem.matrices))) or 1.0
        rho = chosen(self.penalty, 0.5 / norm)
        limit = 1 / (2 * operator_norm(norm, rho))
        eta = chosen(self.step_size, MARGIN * limit)
        self.expect(eta < limit, f"step_size < 1 / (2‖M‖) = {limit:.3g}")
        s = State(x=problem.guess, dual=problem.dual_guess, rho=rho, eta=eta, last=None)
        s.prox, s.star = problem.cost.prox(eta), Star(problem.agents, problem.rows, network)
        return s

    def step(self, problem: CoupledProblem, s: State) -> None:
        residual = s.star.gather(problem.residuals(s.x)).sum(0)
        now = np.array([s.dual + s.rho * residual, residual])
        price, ascent = 2 * now - (now if s.last is None else s.last)
        s.x = s.prox(s.x - s.eta * problem.adjoint(s.star.scatter(price)))
        s.dual, s.last = s.dual + s.eta * ascent, now


@dataclass(frozen=True)
class DistributedPADPD(Method):
    """Algorithm 5: the constraint is (I − W)x = 0, and the step needs no knowledge of the graph."""

    step_size: float = MARGIN / 4

    def start(self, problem: ConsensusProblem, network: Network) -> State:
        self.expect(self.step_size < 1 / 4, "step_size < 1/4")
        x, y = problem.guess, np.zeros_like(problem.guess)
        s = State(x=x, y=y, last=np.hstack([x, y]), prox=problem.cost.prox(self.step_size))
        s.neighbours = Neighbours(problem.graph, 2 * problem.size, network)
        return s

    def step(self, problem: ConsensusProblem, s: State) -> None:
        now = np.hstack([s.x, s.y])
        gaps = s.neighbours.differences(2 * now - s.last, problem.graph.metropolis)
        in_x, in_y = np.hsplit(self.step_size * gaps, 2)
        s.x, s.y, s.last = s.prox(s.x - in_y), s.y + in_x, now
