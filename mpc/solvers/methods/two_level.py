"""Two-level ADMM for nonconvex shared constraints (Sun and Sun; Yang et al., IV-E1)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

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
    β = ρ/2. When the inner level has settled, a coordinator has λ updated within ±``bound``, and
    β multiplied by ``growth`` unless the slack has shrunk by the factor ``progress``. It sends
    how often it has ordered each, so an agent that missed a message catches up with the next.
    """

    growth: float = 1.5
    progress: float = 0.9
    bound: float = 1e6

    def start(self, problem: NetworkProblem, network: Network) -> State:
        self.expect(self.growth > 1 and self.progress < 1, "growth > 1 and progress < 1")
        s = super().start(problem, network)
        s.slack, s.outer_dual, s.last_slack = np.zeros_like(s.z), -s.w, np.inf
        s.star = Star(len(problem.agents), 2, network)
        s.first_rho, s.ordered, s.obeyed = s.rho, np.zeros(2, int), 0
        return s

    def step(self, problem: NetworkProblem, s: State) -> None:
        beta, before = s.rho / 2, problem.shared @ s.x + s.slack
        self._move_links(s, before + s.w / s.rho)
        rows = self._move_agents(problem, s, pull=-(s.transpose @ (s.rho * s.slack)))
        s.slack = -(s.outer_dual + s.w + s.rho * (rows - s.z)) / (beta + s.rho)
        residual = rows - s.z + s.slack
        s.w += s.rho * residual

        unrest = residual**2 + (rows + s.slack - before) ** 2
        squares = np.column_stack([per_agent(problem, unrest), per_agent(problem, s.slack**2)])
        self._coordinate(s, *np.sqrt(s.star.gather(squares).sum(0)))
        self._obey(problem, s, s.star.scatter(s.ordered).astype(int))

    def _coordinate(self, s: State, inner_error: float, slack: float) -> None:
        if inner_error <= 0.1 * slack and slack > 1e-12:
            # The cap keeps contradictory constraints from overflowing the penalty.
            may_grow = s.first_rho * self.growth ** s.ordered[1] < self.bound
            s.ordered = s.ordered + np.array([1, may_grow and slack > self.progress * s.last_slack])
            s.last_slack = slack

    def _obey(self, problem: NetworkProblem, s: State, heard: np.ndarray) -> None:
        updates, grows = (heard > s.obeyed).T
        s.obeyed, rows = heard, updates[s.row_owner]
        s.outer_dual[rows] = (s.outer_dual + s.rho / 2 * s.slack)[rows].clip(
            -self.bound, self.bound
        )
        s.slack[rows], s.w[rows] = 0.0, -s.outer_dual[rows]
        if grows.any():
            rho = s.first_rho * self.growth ** heard[:, 1]
            s.rho = rho[s.row_owner]
            s.minimise = problem.cost.minimiser(sparse.diags_array(rho[problem.f.owner]) @ s.gram)
            s.link_prox = problem.link_cost.prox(2 / rho[problem.graph.owner])
