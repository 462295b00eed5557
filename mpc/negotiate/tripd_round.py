"""One agent's round of TriPD with matrix steps (Latafat, Freris and Patrinos, Algorithm 3).

With the agent's rows stacked as L z + c, steps Σ (σ on bounds, κ on rows) and Γ⁻¹ just above
LᵀΣL:

    send      s  = w + κ (L z + c)
    shared    w̄  = prox of φ* at the mean of both sides' s
    own       ȳ  = y + σ z − σ proj(y/σ + z)
    primal    z⁺ = argmin cost(z⁺) + ½‖z⁺ − z‖²_Γ⁻¹ + [ȳ; w̄]ᵀ L z⁺
    correct   y⁺ = ȳ + σ (z⁺ − z),   w⁺ = w̄ + κ L (z⁺ − z)
"""

import numpy as np

from mpc.kernels.compiled import inline, kernel
from mpc.kernels.memory import LINE, flat, prefetch
from mpc.kernels.threads import claim, claimed, next_robot, phase_of
from mpc.negotiate.delivery import address, deliver
from mpc.negotiate.iterates import Iterates, Negotiation, is_beyond, next_dual, row_span, row_value
from mpc.negotiate.warm_start import first_messages, first_turn
from mpc.staged.riccati import REST_WEIGHT, Shape, Upcoming, factorise, minimise

# Γ⁻¹ over LᵀΣL. The method converges for any ratio above 1.
METRIC_MARGIN = 1.001


@inline
def add_row_blocks(
    i: int, margin: float, task: Negotiation, blocks: np.ndarray, shape: Shape
) -> None:
    """Set each stage's block to ``margin`` · LᵀκL."""
    rows, axes, (first, end) = task.rows, len(shape.axes), row_span(task, i)
    for e in range(len(blocks)):
        blocks[e] = 0.0
    for r in range(first, end):
        for a in range(axes):
            for b in range(axes):
                entry = (rows.stage[r] * axes + a) * axes + b
                blocks[entry] += margin * rows.step[r] * rows.normal[r, a] * rows.normal[r, b]


@inline
def pull_to_rest(i: int, task: Negotiation, force: np.ndarray, size: int, shape: Shape) -> None:
    n, rest, offset = (
        len(shape.states),
        task.dynamics.rest[task.dynamics.model_of[i]],
        task.agents.rest_offset[i],
    )
    for c in range(n):
        for j in range(n if offset[c] != 0.0 else 0):
            force[size - n - len(shape.inputs) + j] -= REST_WEIGHT * rest[c, j] * offset[c]


@inline
def _factorise(i: int, thread: int, task: Negotiation, state: Iterates, shape: Shape) -> None:
    """Of the cost's Hessian plus Γ⁻¹."""
    dynamics, diagonal, blocks = task.dynamics, state.force[thread], state.blocks[thread]
    hessian, sigma = flat(task.agents.hessian[i]), state.sigma[i]
    for e in range(len(sigma)):
        diagonal[e] = hessian[e] + METRIC_MARGIN * sigma[e]
    add_row_blocks(i, METRIC_MARGIN, task, blocks, shape)
    model = dynamics.model_of[i]
    A, B = flat(dynamics.A[model]), flat(dynamics.B[model])
    factorise(A, B, dynamics.rest[model], diagonal, blocks, state.gains[i], shape)
    state.factorised[i] = True


@inline
def _disturbed(i: int, tolerance: float, task: Negotiation, state: Iterates) -> bool:
    """Whether the messages in hand would move one of a settled agent's duals."""
    moved, (first, end) = 0, row_span(task, i)
    for r in range(first, end):
        moved += abs(next_dual(task, state, r) - state.w[r]) > task.rows.step[r] * tolerance
    return moved > 0


@inline
def _upcoming(i: int, task: Negotiation, state: Iterates) -> Upcoming:
    """Fetch the rows of the next agent that is sure to update, and name the rest of its data."""
    j = next_robot(i, state.settled, False)
    agents, rows, (first, end) = task.agents, task.rows, row_span(task, j)
    for r in range(first, end, LINE):
        prefetch((state.w, state.held, state.yielding, state.outbox, state.inbox), r)
        prefetch((rows.step, rows.stiffness, rows.offset, rows.stage), r)
        for a in range(3):
            prefetch((rows.normal,), 3 * r + a * LINE)
    own = (
        agents.gradient[j],
        agents.lower[j],
        agents.upper[j],
        state.z[j],
        state.y[j],
        state.sigma[j],
    )
    return Upcoming(own, (state.gains[j],))


@inline
def _update(
    i: int, thread: int, tolerance: float, task: Negotiation, state: Iterates, shape: Shape
) -> None:
    dynamics, agents, rows = task.dynamics, task.agents, task.rows
    width, (first, end) = len(shape.states) + len(shape.inputs), row_span(task, i)
    z, y, sigma, force = state.z[i], state.y[i], state.sigma[i], state.force[thread]
    gradient, lower, upper = flat(agents.gradient[i]), flat(agents.lower[i]), flat(agents.upper[i])

    moved, beyond, residual = 0, 0, 0.0
    for e in range(len(z)):
        reflected = y[e] + z[e]
        y_bar = reflected - min(max(reflected, lower[e]), upper[e])
        moved += sigma[e] * (y_bar - y[e]) ** 2 > tolerance**2
        y[e] = y_bar - z[e]
        force[e] = sigma[e] * (METRIC_MARGIN * z[e] - y_bar) - gradient[e]
    for r in range(first, end):
        w_bar = next_dual(task, state, r)
        residual = max(residual, abs(w_bar - state.w[r]) / rows.step[r])
        state.w[r] = w_bar - state.held[r]
        push = METRIC_MARGIN * state.held[r] - w_bar
        for a in range(len(shape.axes)):
            force[rows.stage[r] * width + a] += push * rows.normal[r, a]

    model = dynamics.model_of[i]
    pull_to_rest(i, task, force, len(z), shape)
    A, B = flat(dynamics.A[model]), flat(dynamics.B[model])
    minimise(A, B, state.gains[i], force, shape, _upcoming(i, task, state))

    for e in range(len(z)):
        moved += sigma[e] * (force[e] - z[e]) ** 2 > tolerance**2
        beyond += is_beyond(force[e], lower[e], upper[e], task.tuning.breach)
        y[e] += force[e]
        z[e] = force[e]
    for r in range(first, end):
        held = rows.step[r] * row_value(rows, r, z, width, len(shape.axes))
        moved += abs(held - state.held[r]) > rows.step[r] * tolerance
        w = state.w[r] + held
        state.held[r], state.w[r] = held, w
        state.outbox[r] = w + held + rows.step[r] * rows.offset[r]
    state.stride[i], state.breached[i] = 0.0, beyond > 0
    for a in range(len(shape.axes)):
        state.stride[i] = max(state.stride[i], abs(z[len(z) - width + a]))
    state.settled[i], state.residual[i] = moved == 0 and residual <= tolerance, residual


@inline
def _take_turn(
    i: int, thread: int, number: int, task: Negotiation, state: Iterates, shape: Shape
) -> bool:
    """Update the agent unless it sleeps or rests; an update is always sent."""
    tolerance = task.tuning.tolerance + task.tuning.easing * (number - 1)
    tolerance += task.tuning.relative * state.stride[i] * (not state.breached[i])
    if number == 1:
        first_turn(i, thread, task, state, shape)
    active = state.awake[i] and (
        not state.settled[i] or (state.notified[i] and _disturbed(i, tolerance, task, state))
    )
    if active:
        if not state.factorised[i]:
            _factorise(i, thread, task, state, shape)
        _update(i, thread, tolerance, task, state, shape)
    if state.awake[i]:
        state.notified[i] = False
    state.sending[i] = active
    return active


@kernel
def play(
    board: np.ndarray,
    thread: int,
    first_phase: int,
    task: Negotiation,
    state: Iterates,
    shape: Shape,
) -> None:
    """Phase 0 prepares. Phase 2r − 1 delivers the messages of round r, and phase 2r updates."""
    while claim(board, thread):
        phase = first_phase + phase_of(board, thread)
        number, delivering = (phase + 1) // 2, phase % 2
        if number > max((first_phase + 1) // 2, 1) and not state.busy[number - 1]:
            continue
        for i in claimed(board, thread):
            if number == 0:
                first_messages(i, task, state, shape)
            elif delivering:
                if number == 1:
                    address(i, task, state)
                if state.sending[i]:
                    deliver(i, task, state)
            elif _take_turn(i, thread, number, task, state, shape) and not state.busy[number]:
                state.busy[number] = True
