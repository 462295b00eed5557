"""Two-level ADMM for nonconvex shared constraints (Sun and Sun; Yang et al., IV-E1)."""

from dataclasses import dataclass

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import NetworkProblem
from mpc.solvers.messaging import Star
from mpc.solvers.method import State
from mpc.solvers.methods.two_block import ADMM, per_agent


@dataclass(frozen=True)
class TwoLevelADMM(ADMM):
    """Three-block ADMM on Sx − z + slack = 0, inside a method of multipliers on slack = 0.

    The links' block comes first and may be nonconvex: an edge's cost needs only a prox, such as
    the projection on a true distance constraint. The slack costs λᵀslack + (β/2)‖slack‖² with
    β = ρ/2. When the inner level has settled, a coordinator updates λ within ±``bound``, and
    multiplies β by ``growth`` unless the slack has shrunk by the factor ``progress``.
    """

    growth: float = 1.5
    progress: float = 0.9
    bound: float = 1e6

    def start(self, problem: NetworkProblem, network: Network) -> State:
        self.expect(self.growth > 1 and self.progress < 1, "growth > 1 and progress < 1")
        s = super().start(problem, network)
        s.slack, s.outer_dual, s.last_slack = np.zeros_like(s.z), -s.w, np.inf
        s.star = Star(len(problem.agents), 2, network)
        return s

    def step(self, problem: NetworkProblem, s: State) -> None:
        beta, before = s.rho / 2, problem.shared @ s.x + s.slack
        self._move_links(s, before + s.w / s.rho)
        rows = self._move_agents(problem, s, pull=-s.rho * (s.transpose @ s.slack))
        s.slack = -(s.outer_dual + s.w + s.rho * (rows - s.z)) / (beta + s.rho)
        residual = rows - s.z + s.slack
        s.w += s.rho * residual

        unrest = residual**2 + (rows + s.slack - before) ** 2
        squares = np.column_stack([per_agent(problem, unrest), per_agent(problem, s.slack**2)])
        inner_error, slack = np.sqrt(s.star.total(squares)[0])
        if inner_error <= 0.1 * slack and slack > 1e-12:
            s.outer_dual = (s.outer_dual + beta * s.slack).clip(-self.bound, self.bound)
            # The cap keeps contradictory constraints from overflowing the penalty.
            if slack > self.progress * s.last_slack and s.rho < self.bound:
                s.rho *= self.growth
                self._prepare(problem, s)
            s.last_slack, s.slack = slack, np.zeros_like(s.slack)
            s.w[:] = -s.outer_dual
