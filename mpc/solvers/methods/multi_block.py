"""ADMM with many blocks and a coordinator (Yang et al., IV-B).

Where the survey's conditions count all n agents, these count the q agents that meet in one row.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import orth

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.method import GOLDEN, MARGIN, State, Steps, chosen
from mpc.solvers.methods.sweeps import Subproblem, Sweeping, crowding, in_groups


@dataclass(frozen=True)
class GaussSeidelADMM(Sweeping):
    """The direct extension: one agent after another (IV-B1, and IV-C2 with a joint cost)."""

    takes_joint_cost: ClassVar = True

    def _groups(self, problem: CoupledProblem) -> list[np.ndarray]:
        weak = np.count_nonzero(problem.cost.convexity <= 1e-9 * problem.cost.scale)
        self.expect(problem.agents < 3 or weak < 2, "all costs but one to be strongly convex")
        return in_groups(problem.agents, problem.agents)


@dataclass(frozen=True)
class SemiProximalADMM(GaussSeidelADMM):
    """Adds P_i = ``proximal`` I, and a dual step of relative size ``tau`` (IV-B2)."""

    proximal: Steps = None
    tau: float = 1.3
    may_be_zero: ClassVar = ("proximal",)

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        self.expect(self.tau < GOLDEN, "tau < (1 + √5) / 2")
        return Subproblem(phi=chosen(self.proximal, s.rho * problem.norms**2 / 10))

    def step(self, problem: CoupledProblem, s: State) -> None:
        self._sweep(problem, s)
        s.dual = s.dual + self.tau * s.rho * self._residual(problem, s)


@dataclass(frozen=True)
class ProximalJacobianADMM(Sweeping):
    """All at once, held back by P_i = ``proximal`` A_iᵀA_i; the dual step is ``tau`` (IV-B3)."""

    proximal: Steps = None
    tau: float = 1.0
    may_be_zero: ClassVar = ("proximal",)

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        least = s.rho * (crowding(problem, s.groups) / max(2 - self.tau, 1e-2) - 1)
        weight = chosen(self.proximal, least.clip(0) / MARGIN)
        self.expect(
            self.tau < 2 and (weight >= least).all(),
            "tau < 2 and proximal ≥ penalty (q / (2 − tau) − 1) for the q agents of a row",
        )
        return Subproblem(tau=weight)

    def step(self, problem: CoupledProblem, s: State) -> None:
        self._sweep(problem, s)
        s.dual = s.dual + self.tau * s.rho * self._residual(problem, s)


@dataclass(frozen=True)
class DiscountedADMM(ProximalJacobianADMM):
    """The multiplier forgets a share ``discount`` of itself in each round (IV-B14).

    That keeps it bounded, and leaves the residual at discount × multiplier / (tau × penalty).
    """

    discount: float = 0.01

    def start(self, problem: CoupledProblem, network: Network) -> State:
        self.expect(self.discount < 1, "discount < 1")
        return super().start(problem, network)

    def step(self, problem: CoupledProblem, s: State) -> None:
        self._sweep(problem, s)
        s.dual = (1 - self.discount) * s.dual + self.tau * s.rho * self._residual(problem, s)


@dataclass(frozen=True)
class CorrectedJacobianADMM(Sweeping):
    """All at once; then x and the multiplier go only a share ``alpha`` of the way (IV-B5)."""

    alpha: float | None = None

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        q = crowding(problem, s.groups).max()
        limit = 2 * (1 - np.sqrt(q / (q + 1)))
        s.alpha = chosen(self.alpha, 0.9 * limit)
        self.expect(s.alpha < limit, f"alpha < 2 (1 − √(q / (q + 1))) = {limit:.3g}")
        return Subproblem()

    def step(self, problem: CoupledProblem, s: State) -> None:
        x, parts = s.x, s.parts
        self._sweep(problem, s)
        s.dual = s.dual + s.alpha * s.rho * self._residual(problem, s)
        s.x, s.parts = x + s.alpha * (s.x - x), parts + s.alpha * (s.parts - parts)


@dataclass(frozen=True)
class ADAL(Sweeping):
    """All at once; x goes a share ``tau`` of the way, and the multiplier follows it (IV-B6)."""

    tau: float | None = None

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        q = crowding(problem, s.groups).max()
        s.tau = chosen(self.tau, MARGIN / q)
        self.expect(s.tau < 1 / q, f"tau < 1/q, with q = {q} agents in a row")
        return Subproblem()

    def step(self, problem: CoupledProblem, s: State) -> None:
        x, parts = s.x, s.parts
        self._sweep(problem, s)
        s.x, s.parts = x + s.tau * (s.x - x), parts + s.tau * (s.parts - parts)
        s.dual = s.dual + s.tau * s.rho * self._residual(problem, s)


@dataclass(frozen=True)
class BlockwiseADMM(Sweeping):
    """Two groups take turns, and within each all move at once, held by ``proximal`` (IV-B7)."""

    proximal: Steps = None
    may_be_zero: ClassVar[tuple[str, ...]] = ("proximal",)

    def _groups(self, problem: CoupledProblem) -> list[np.ndarray]:
        return in_groups(problem.agents, 2)

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        least = s.rho * (crowding(problem, s.groups) - 1)
        s.tau = chosen(self.proximal, least / MARGIN)
        self.expect(s.tau >= least, "proximal ≥ penalty (q − 1) for a group's q agents in a row")
        return Subproblem(tau=s.tau)


@dataclass(frozen=True)
class SymmetricBlockwiseADMM(BlockwiseADMM):
    """A dual step after each group, of relative sizes ``r`` and ``s`` (IV-B8)."""

    r: float = 0.8
    s: float = 0.8
    may_be_zero: ClassVar = ("proximal", "r")

    def start(self, problem: CoupledProblem, network: Network) -> State:
        r, s = self.r, self.s
        self.expect(
            r <= 1 and r + s + 1 > r * r + s * s + r * s, "r ≤ 1 and r² + s² + rs < r + s + 1"
        )
        return super().start(problem, network)

    def step(self, problem: CoupledProblem, s: State) -> None:
        for group, share in zip(s.groups, (self.r, self.s), strict=False):
            self._turn(problem, s, group)
            s.dual = s.dual + share * s.rho * self._residual(problem, s)


@dataclass(frozen=True)
class BackSubstitutionADMM(Sweeping):
    """A Gauss-Seidel sweep predicts, and a backward sweep of size ``alpha`` corrects (IV-B4).

    Only the A_i x_i enter the next round, so the coordinator corrects those, with the projection
    on the range of A_i. No A_i needs full rank, and x is the prediction.
    """

    alpha: float = 0.95

    def _groups(self, problem: CoupledProblem) -> list[np.ndarray]:
        return in_groups(problem.agents, problem.agents)

    def start(self, problem: CoupledProblem, network: Network) -> State:
        self.expect(self.alpha < 1, "alpha < 1")
        s = super().start(problem, network)
        s.ranges = [orth(matrix) for matrix in problem.matrices]
        return s

    def step(self, problem: CoupledProblem, s: State) -> None:
        parts = s.parts
        self._sweep(problem, s)
        s.dual = s.dual + self.alpha * s.rho * self._residual(problem, s)
        change, later = self.alpha * (s.parts - parts), np.zeros(problem.rows)
        for group in s.groups[:0:-1]:
            for i in np.flatnonzero(group):
                change[i] -= s.rho / s.weight[i] * (s.ranges[i] @ (later @ s.ranges[i]))
            later = later + change[group].sum(0)
        s.parts = parts + change


@dataclass(frozen=True)
class BlockwiseBackSubstitutionADMM(BackSubstitutionADMM, BlockwiseADMM):
    """Back substitution over ``groups`` groups, within which all move at once (IV-B9)."""

    groups: int = 3

    def _groups(self, problem: CoupledProblem) -> list[np.ndarray]:
        return in_groups(problem.agents, self.groups)
