"""Dual decomposition, the baseline of the TriPD paper."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem, NetworkProblem
from mpc.solvers.messaging import Neighbours, Wire
from mpc.solvers.method import Method, State, chosen

# A cost without a minimum yields answers beyond this, which grow whenever it is asked again.
_SUSPECT = 1e3


@dataclass(frozen=True)
class DualDecomposition(Method):
    """Agents answer the prices of their shared rows; prices rise by step_size / k^``decay``.

    Strongly convex costs allow a constant step (decay 0). For others this is a subgradient
    method, which is slow, and whose primal iterates need not converge.

    A coupled problem is taken as it is, since the flows of its network form cost nothing and so
    have no best answer. Each agent then holds a copy of the price, and neighbours ascend together
    by exact diffusion, which corrects each mixing step by the last.
    """

    step_size: float | None = None
    decay: float | None = None
    may_be_zero: ClassVar = ("decay",)

    def start(self, problem: NetworkProblem | CoupledProblem, network: Network) -> State:
        s = State(x=problem.guess, round=0, answer=problem.cost.minimiser(0.0))
        if isinstance(problem, CoupledProblem):
            norms, s.dual = problem.norms**2, problem.first_duals()
            s.unclipped, s.last = s.dual, s.dual
            s.neighbours = Neighbours(problem.graph, problem.rows, network)
        else:
            norms = problem.block_norms(problem.shared.T @ problem.shared)
            s.dual, s.transpose = problem.dual_guess.copy(), problem.shared.T.tocsr()
            s.wire, s.prox = Wire(problem.graph, problem.link_cost.sizes, network), None
        convexity = problem.cost.convexity
        s.strong = bool((convexity > 1e-9 * problem.cost.scale).all())
        curvature = 2 * (norms / (convexity if s.strong else problem.cost.scale)).max() or 1.0
        s.size = float(chosen(self.step_size, 1 / curvature))
        s.decay = float(chosen(self.decay, 0.5 * (not s.strong)))
        constant_is_safe = s.strong and s.size * curvature < 2
        self.expect(
            0 < s.decay <= 1 or (s.decay == 0 and constant_is_safe),
            "0 < decay ≤ 1, or μ-strongly convex costs and step_size < μ / ‖A‖²",
        )
        return s

    def step(self, problem: NetworkProblem | CoupledProblem, s: State) -> None:
        s.round += 1
        size = s.size / s.round**s.decay
        if isinstance(problem, CoupledProblem):
            self._answer(problem, s, problem.adjoint(s.dual))
            ascended = s.dual + size * problem.residuals(s.x)
            sent, s.last = s.dual + ascended - s.last, ascended
            s.unclipped = s.unclipped - s.dual + (sent + s.neighbours.mix(sent)) / 2
            s.dual = s.unclipped.clip(0) if problem.inequality else s.unclipped
        else:
            prices = s.dual[problem.h.size :]
            self._answer(problem, s, s.transpose @ prices)
            if s.prox is None or s.decay:
                s.prox = problem.link_cost.conjugate_prox(size)
            # Sending half the price along keeps the two ends agreed when messages are lost.
            mine = prices / 2 + size * (problem.shared @ s.x)
            prices[:] = s.prox(mine + s.wire.swap(mine))

    def _answer(
        self, problem: NetworkProblem | CoupledProblem, s: State, slope: np.ndarray
    ) -> None:
        s.x = s.answer(-slope)
        if not s.strong and np.abs(s.x).max() > _SUSPECT:
            drift = np.abs(s.answer(-slope) - s.x)
            if drift.max() > _SUSPECT:
                raise ValueError(
                    "dual-decomposition needs costs that are strongly convex or bounded, and that "
                    f"of agent {problem.cost.owner[drift.argmax()]} has no minimum at the prices "
                    "reached; add a Box to it, or use admm"
                )
