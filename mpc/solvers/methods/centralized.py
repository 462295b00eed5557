"""The reference: the whole problem solved in one place."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mpc.network.base import Network
from mpc.solvers.forms import CompositeProblem
from mpc.solvers.method import Method, State
from mpc.solvers.qp import QP
from mpc.solvers.separable import Separable, block_diagonal
from mpc.solvers.subproblem import minimiser, penalised_rows
from mpc.solvers.terms import Penalty


def is_piecewise_quadratic(problem: CompositeProblem) -> bool:
    parts = (*problem.f.functions, *problem.g.functions, *problem.h.functions)
    return all(isinstance(term.atom, Penalty) for part in parts for term in part.terms)


@dataclass(frozen=True)
class Centralized(Method):
    """One OSQP problem; or, where a cost is not piecewise quadratic, proximal-point steps."""

    def start(self, problem: CompositeProblem, network: Network) -> State:
        if is_piecewise_quadratic(problem):
            return State(x=problem.guess, advance=None)
        whole = problem.f.joined() + problem.g.joined() + problem.h.joined().compose(problem.matrix)
        weight = 0.1 * problem.f.scale
        minimise = minimiser(whole, np.full(problem.g.size, weight))
        return State(x=problem.guess, advance=lambda x: minimise(weight * x))

    def step(self, problem: CompositeProblem, s: State) -> None:
        if s.advance:
            s.x = s.advance(s.x)
        else:
            (s.x, s.dual), s.done = _by_osqp(problem), True


def _rows_of(cost: Separable) -> tuple[sparse.csr_array, np.ndarray]:
    """The penalised rows of a sum, and a table of their lower bounds, upper bounds and prices."""
    blocks = list(map(penalised_rows, (f.terms for f in cost.functions), cost.sizes))
    return block_diagonal([rows for rows, *_ in blocks]), np.hstack([b[1:] for b in blocks])


def _by_osqp(problem: CompositeProblem) -> tuple[np.ndarray, np.ndarray]:
    """The solution, and the multipliers of the rows under h."""
    f, g, h, matrix = problem.f, problem.g, problem.h, problem.matrix
    (direct, direct_limits), (outer, outer_limits) = _rows_of(g), _rows_of(h)
    rows = sparse.vstack([direct, outer @ matrix])
    lower, upper, price = np.hstack([direct_limits, outer_limits])
    # A row with a finite price has two slack variables, one for each direction.
    soft = np.flatnonzero(np.isfinite(price))
    pick, slacks = sparse.eye_array(len(price), format="csc")[:, soft], 2 * len(soft)
    hessian = f.hessian + g.hessian + matrix.T @ h.hessian @ matrix
    program = QP(
        sparse.block_diag([hessian, sparse.csr_array((slacks, slacks))]),
        sparse.vstack(
            [
                sparse.hstack([rows, pick, -pick]),
                sparse.eye_array(slacks, g.size + slacks, k=g.size),
            ]
        ),
        tolerance=1e-10,
        max_iter=200_000,
    )
    x = program.solve(
        np.concatenate([f.linear + g.linear + matrix.T @ h.linear, price[soft], price[soft]]),
        np.concatenate([lower, np.zeros(slacks)]),
        np.concatenate([upper, np.full(slacks, np.inf)]),
    )
    if x is None:
        raise ValueError(
            "there is no solution: the problem is likely infeasible, or its cost is unbounded"
        )
    x, on_outer = x[: g.size], program.dual[direct.shape[0] : len(price)]
    return x, h.gradient(matrix @ x) + outer.T @ on_outer
