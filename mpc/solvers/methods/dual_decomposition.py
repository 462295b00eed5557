"""Dual decomposition, the baseline of the TriPD paper."""

from dataclasses import dataclass
from typing import ClassVar

from mpc.network.base import Network
from mpc.solvers.forms import NetworkProblem
from mpc.solvers.messaging import Wire
from mpc.solvers.method import Method, State, chosen


@dataclass(frozen=True)
class DualDecomposition(Method):
    """Agents answer the prices of their shared rows; prices rise by step_size / k^``decay``.

    Strongly convex costs allow a constant step (decay 0). For others this is a subgradient
    method, which is slow, and whose primal iterates need not converge.
    """

    step_size: float | None = None
    decay: float | None = None
    may_be_zero: ClassVar = ("decay",)

    def start(self, problem: NetworkProblem, network: Network) -> State:
        convexity, norms = (
            problem.cost.convexity,
            problem.block_norms(problem.shared.T @ problem.shared),
        )
        strong = bool((convexity > 1e-9 * problem.cost.scale).all())
        curvature = 2 * (norms / (convexity if strong else problem.cost.scale)).max() or 1.0
        size, decay = chosen(self.step_size, 1 / curvature), chosen(self.decay, 0.5 * (not strong))
        constant_is_safe = strong and size * curvature < 2
        self.expect(
            0 < decay <= 1 or (decay == 0 and constant_is_safe),
            "0 < decay ≤ 1, or μ-strongly convex costs and step_size < μ / ‖A‖²",
        )
        return State(
            x=problem.guess,
            dual=problem.dual_guess.copy(),
            size=float(size),
            decay=float(decay),
            round=0,
            answer=problem.cost.minimiser(0.0),
            transpose=problem.shared.T.tocsr(),
            wire=Wire(problem.graph, problem.link_cost.sizes, network),
        )

    def step(self, problem: NetworkProblem, s: State) -> None:
        s.round += 1
        size, prices = s.size / s.round**s.decay, s.dual[problem.h.size :]
        s.x = s.answer(-(s.transpose @ prices))
        # Sending half the price along keeps the two ends agreed when messages are lost.
        mine = prices / 2 + size * (problem.shared @ s.x)
        prices[:] = problem.link_cost.conjugate_prox(size)(mine + s.wire.swap(mine))
