"""What the many-block methods share: groups of agents take turns, led by a coordinator.

Agent i minimises the augmented Lagrangian over x_i, with the other agents held where the
coordinator last heard of them. Methods differ in the groups, in a proximal term, and in what
follows a sweep.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mpc.network.base import Network
from mpc.solvers.forms import CoupledProblem
from mpc.solvers.functions import Function
from mpc.solvers.messaging import Star
from mpc.solvers.method import Method, State, chosen
from mpc.solvers.separable import Separable, block_diagonal
from mpc.solvers.terms import as_matrix


class Subproblem(NamedTuple):
    """How agent i's problem departs from the augmented Lagrangian; numbers may differ by agent.

    It gains (tau/2)‖A_i(x_i − x_iᵏ)‖² and (phi/2)‖x_i − x_iᵏ‖². ``added`` functions enter by
    their Bregman divergence from x_iᵏ. ``linearised`` agents replace their smooth cost by its
    tangent. Unless ``exact_joint``, so does everyone with the joint cost.
    """

    tau: Any = 0.0
    phi: Any = 0.0
    added: Separable | None = None
    linearised: Any = False
    exact_joint: bool = True


def crowding(problem: CoupledProblem, groups: list[np.ndarray]) -> np.ndarray:
    """For each agent, the most agents of its group that appear in any one row."""
    appears = np.array([matrix.any(axis=1) for matrix in problem.matrices])
    return np.sum([group * appears[group].sum(0).max(initial=1) for group in groups], axis=0)


def in_groups(agents: int, count: int) -> list[np.ndarray]:
    """Flags for ``count`` groups of consecutive agents."""
    count = min(count, agents)
    return [np.arange(agents) * count // agents == group for group in range(count)]


@dataclass(frozen=True)
class Sweeping(Method):
    """By default all agents move at once (Jacobi), and a plain dual step follows."""

    penalty: float | None = None

    def _groups(self, problem: CoupledProblem) -> list[np.ndarray]:
        return in_groups(problem.agents, 1)

    def _subproblem(self, problem: CoupledProblem, s: State) -> Subproblem:
        return Subproblem()

    def start(self, problem: CoupledProblem, network: Network) -> State:
        cost, groups = problem.cost, self._groups(problem)
        s = State(x=problem.guess.copy(), dual=problem.dual_guess, groups=groups)
        s.rho = chosen(self.penalty, problem.penalty)
        tau, phi, s.added, linearised, exact_joint = self._subproblem(problem, s)
        s.weight = np.broadcast_to(s.rho + tau, problem.agents)[:, None]
        s.inertia = problem.metric(0.0, phi)
        if problem.joint and exact_joint:
            s.inertia = s.inertia + _own_curvature(problem.joint, cost)
        s.linearised = cost.spread(linearised)
        kept = np.broadcast_to(linearised, problem.agents)
        costs = [f.nonsmooth if flat else f for f, flat in zip(cost.functions, kept, strict=True)]
        if s.added:
            costs = [f + extra for f, extra in zip(costs, s.added.functions, strict=True)]
        metric = problem.metric(s.weight[:, 0]) + s.inertia
        s.solvers = Separable(costs, cost.sizes).block_minimisers(metric)
        # With a joint cost, messages also carry x_i up and the joint gradient down.
        room = cost.sizes.max() if problem.joint else 0
        s.filled = np.arange(room) < cost.sizes[:, None]
        s.star = Star(problem.agents, problem.rows + room, network)
        s.parts = np.zeros((problem.agents, problem.rows))
        self._report(problem, s, np.ones(problem.agents, bool))
        return s

    def _message(self, problem: CoupledProblem, s: State, rows: Any, flat: Any) -> np.ndarray:
        if not problem.joint:
            return rows
        padded = np.zeros(s.filled.shape)
        padded[s.filled] = flat
        return np.hstack([rows, padded])

    def _report(self, problem: CoupledProblem, s: State, group: np.ndarray) -> None:
        heard = s.star.gather(self._message(problem, s, problem.apply(s.x), s.x), group)
        s.parts = np.where(s.star.arrived[:, None], heard[:, : problem.rows], s.parts)
        s.heard_x = heard[:, problem.rows :][s.filled]

    def _residual(self, problem: CoupledProblem, s: State) -> np.ndarray:
        """Σ A_i x_i − b, as the coordinator knows it."""
        return s.parts.sum(0) - problem.target

    def _turn(self, problem: CoupledProblem, s: State, group: np.ndarray) -> None:
        """The coordinator asks, and the group minimises and reports."""
        asked = s.weight * s.parts - s.dual - s.rho * self._residual(problem, s)
        slope = problem.joint and problem.joint.gradient(s.heard_x)
        heard = s.star.scatter(self._message(problem, s, asked, slope), group)
        pull = problem.adjoint(heard[:, : problem.rows]) + s.inertia @ s.x
        if problem.joint:
            pull -= heard[:, problem.rows :][s.filled]
        if s.added:
            pull += s.added.gradient(s.x)
        if s.linearised.any():
            pull -= s.linearised * problem.cost.gradient(s.x)
        s.x = s.x.copy()
        for agent in np.flatnonzero(group):
            block = problem.cost.slices[agent]
            s.x[block] = s.solvers[agent](pull[block])
        self._report(problem, s, group)

    def _sweep(self, problem: CoupledProblem, s: State) -> None:
        for group in s.groups:
            self._turn(problem, s, group)

    def step(self, problem: CoupledProblem, s: State) -> None:
        self._sweep(problem, s)
        s.dual = s.dual + s.rho * self._residual(problem, s)


def _own_curvature(joint: Function, cost: Separable) -> sparse.csr_array:
    """The joint cost's curvature within each block: exact for its quadratic, else a bound."""
    bound = Function(terms=joint.terms).curvature[1]
    hessian = as_matrix(joint.hessian, cost.size) + bound * np.eye(cost.size)
    return block_diagonal([hessian[block, block] for block in cost.slices])
