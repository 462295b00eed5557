"""ADMM for a coupled problem that also has a smooth joint cost g (Yang et al., IV-C).

The survey's last block y is the last agent.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.functions import Function
from mpc.solvers.messaging import Alarm
from mpc.solvers.method import MARGIN, State, Steps, chosen
from mpc.solvers.methods.multi_block import GaussSeidelADMM
from mpc.solvers.methods.sweeps import Subproblem, Sweeping, crowding
from mpc.solvers.norms import spectral_norm
from mpc.solvers.separable import Separable


def _joint_lipschitz(problem: CoupledProblem) -> float:
    return problem.joint.curvature[1] if problem.joint else 0.0


@dataclass(frozen=True)
class MajorizedADMM(Sweeping):
    """All agents at once minimise a separable upper bound: the Lipschitz surrogate (IV-C1)."""

    lipschitz: Steps = None
    takes_joint_cost: ClassVar = True

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        least = problem.cost.lipschitz + _joint_lipschitz(problem)
        phi = chosen(self.lipschitz, np.maximum(least, 1e-2 * problem.cost.scale))
        self.expect(phi >= least, "lipschitz ≥ the Lipschitz constant of ∇f_i + ∇g")
        tau = s.rho * (crowding(problem, s.groups) - 1)
        return Subproblem(tau, phi, linearised=True, exact_joint=False)


@dataclass(frozen=True)
class FlexibleADMM(GaussSeidelADMM):
    """In each sweep an agent takes its turn with the chance ``activation`` (IV-C3).

    None sleeps for more than ``period`` rounds unless the network makes it.
    """

    activation: float = 0.7
    period: int = 3
    seed: int = 0

    def start(self, problem: CoupledProblem, network: Network) -> State:
        s = super().start(problem, network)
        s.alarm = Alarm(problem.agents, self.activation, self.seed, network)
        s.slept = np.zeros(problem.agents, int)
        return s

    def _sweep(self, problem: CoupledProblem, s: State) -> None:
        awake = s.alarm(overdue=s.slept >= self.period)
        s.slept = np.where(awake, 0, s.slept + 1)
        for agent in np.flatnonzero(awake):
            self._turn(problem, s, s.groups[agent])


@dataclass(frozen=True)
class BregmanADMM(GaussSeidelADMM):
    """Each turn is held back by the Bregman divergence of a smooth ``kernel`` (IV-C4).

    The default is ½‖x‖² in the metric of the diagonal of penalty × A_iᵀA_i.
    """

    kernel: Function | None = None

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        sizes = problem.cost.sizes
        if self.kernel is None:
            diagonal = s.rho * problem.gram.diagonal() + 1e-2 * problem.cost.scale
            return Subproblem(added=Separable(Function(diagonal), sizes))
        if not isinstance(self.kernel, Function) or self.kernel.nonsmooth.terms:
            raise ValueError(f"the setting kernel is {self.kernel!r}; give a smooth function")
        for size in set(sizes):
            self.kernel.check(size, "kernel")
        return Subproblem(added=Separable([self.kernel] * problem.agents, sizes))


@dataclass(frozen=True)
class ProximalLinearizedADMM(Sweeping):
    """All but the last agent take one prox step at once; the last, a gradient step (IV-C5)."""

    proximal: Steps = None
    takes_joint_cost: ClassVar = True

    def _groups(self, problem: CoupledProblem) -> list[np.ndarray]:
        last = np.arange(problem.agents) == problem.agents - 1
        return [group for group in (~last, last) if group.any()]

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        last, others = s.groups[-1], problem.matrices[:-1]
        together = spectral_norm(np.hstack(list(others))) if len(others) else 0.0
        least = s.rho * np.where(last, problem.norms, together) ** 2
        least += last * problem.cost.lipschitz + _joint_lipschitz(problem)
        phi = chosen(self.proximal, np.maximum(least / MARGIN, 1e-2 * problem.cost.scale))
        self.expect(phi > least, "proximal > penalty ‖A‖² + the Lipschitz constant of the rest")
        # A weight of −penalty on ‖A_i(x_i − x_iᵏ)‖² leaves the tangent of the penalty term.
        return Subproblem(-s.rho, phi, linearised=last, exact_joint=False)
