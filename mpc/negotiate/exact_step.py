"""An agent whose quick rounds have not solved its own QP solves it exactly.

TriPD's rounds meet an agent's own bounds only in the limit, and for a stiff model that is far off.
Such an agent ends with one round of the form that has its bounds in g:

    z⁺ = argmin cost(z⁺) + w̄ᵀ L z⁺ + ½‖L (z⁺ − z)‖²_κ   within its bounds, and ending at rest

by an active-set method on Riccati sweeps, and by OSQP where that gives up. It sends nothing more.
"""

from typing import NamedTuple

import numpy as np

from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.memory import flat
from mpc.kernels.threads import claim, claimed, spread, thread_count
from mpc.negotiate.iterates import Iterates, Negotiation, is_beyond, next_dual, row_span
from mpc.negotiate.tripd_round import add_row_blocks, pull_to_rest
from mpc.staged.active_set import (
    ActiveSet,
    Region,
    Response,
    active_sets,
    of_thread,
    project,
    sweep,
)
from mpc.staged.planes import PLANE_SIZE
from mpc.staged.problem import StagedProblem
from mpc.staged.riccati import Shape, any_shape, factorise

# The rounds have failed if an entry is beyond a bound by this share of the way to the other.
BREACH = 0.15


class _Work(NamedTuple):
    agents: np.ndarray  # those that solve; on return, -1 for each that has
    active_sets: ActiveSet
    no_planes: np.ndarray
    shape: Shape


def solve_exactly(
    problem: StagedProblem, task: Negotiation, state: Iterates, buffers: Buffers
) -> int:
    """Change ``state.z`` where it is needed, and count the QPs that went to OSQP."""
    agents = np.flatnonzero(state.breached)
    # The first step compiles the kernel whatever it needs, so that no later one has to wait.
    if not len(agents) and _solve.overloads:
        return 0
    horizon, states, inputs = problem.dynamics.B.shape[1:]
    work = _Work(
        agents=agents,
        active_sets=active_sets(buffers, thread_count(len(agents)), horizon, states, inputs),
        no_planes=np.zeros((0, PLANE_SIZE)),
        shape=any_shape(problem.dynamics, problem.axes),
    )
    spread(_solve, len(agents), task, state, work)
    unsolved = agents[agents >= 0].tolist()
    for agent in unsolved:
        _solve_with_osqp(problem, task, state, agent)
    return len(unsolved)


def _solve_with_osqp(
    problem: StagedProblem, task: Negotiation, state: Iterates, agent: int
) -> None:
    from mpc.solvers.qp import QP
    from mpc.staged.condensed import condense, lifting

    part, model = condense(problem, agent), problem.dynamics.model_of[agent]
    rows, own = task.rows, part.span
    dual = state.yielding[own] * (state.outbox[own] + state.inbox[own])
    dual = np.where(rows.stiffness[own] > 0, dual, dual.clip(-problem.price, 0))
    hessian = part.hessian + (part.rows.T * rows.step[own]) @ part.rows
    linear = part.gradient + part.rows.T @ (dual - state.held[own])
    inputs = QP(hessian, part.bounded, 1e-5, max_iter=2000).solve(linear, part.lower, part.upper)
    lift = lifting(problem.dynamics.A[model], problem.dynamics.B[model])
    state.z[agent] = 0.0 if inputs is None else (lift @ inputs).ravel()


@inline
def _drop_wild_duals(i: int, task: Negotiation, state: Iterates) -> None:
    """Those of a z beyond a bound by its whole range would only mislead the next step."""
    z, lower, upper = state.z[i], flat(task.agents.lower[i]), flat(task.agents.upper[i])
    wild = False
    for e in range(len(z)):
        wild |= is_beyond(z[e], lower[e], upper[e], 1.0)
    for e in range(len(z) if wild else 0):
        state.y[i, e] = 0.0


@inline
def _solve_one(i: int, thread: int, task: Negotiation, state: Iterates, work: _Work) -> bool:
    dynamics, agents, rows, shape = task.dynamics, task.agents, task.rows, work.shape
    model, z, (first, end) = dynamics.model_of[i], state.z[i], row_span(task, i)
    A, B, width = flat(dynamics.A[model]), flat(dynamics.B[model]), agents.lower.shape[2]
    add_row_blocks(i, 1.0, task, state.blocks[thread], shape)
    hessian, gradient = flat(agents.hessian[i]), flat(agents.gradient[i])
    factorise(A, B, dynamics.rest[model], hessian, state.blocks[thread], state.gains[i], shape)
    for e in range(len(z)):
        z[e] = -gradient[e]
    for r in range(first, end):
        push = state.held[r] - next_dual(task, state, r)
        for a in range(len(shape.axes)):
            z[rows.stage[r] * width + a] += push * rows.normal[r, a]
    pull_to_rest(i, task, z, len(z), shape)
    response = Response(False, work.no_planes, A, B, state.gains[i], shape)
    sweep(response, z)
    lower, upper = flat(agents.lower[i]), flat(agents.upper[i])
    region = Region(lower, upper, work.no_planes, z, np.inf, len(shape.axes), width)
    return project(region, response, z, of_thread(work.active_sets, thread))


@kernel
def _solve(board: np.ndarray, thread: int, task: Negotiation, state: Iterates, work: _Work) -> None:
    while claim(board, thread):
        for index in claimed(board, thread):
            _drop_wild_duals(work.agents[index], task, state)
            if _solve_one(work.agents[index], thread, task, state, work):
                work.agents[index] = -1
