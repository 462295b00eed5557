"""One agent's round of TriPD with matrix steps (Latafat, Freris and Patrinos, Algorithm 3).

With the agent's rows stacked as L z + c, steps Σ (σ on bounds, κ on rows) and Γ⁻¹ just above
LᵀΣL:

    send      s  = w + κ (L z + c)
    shared    w̄  = prox of φ* at the mean of both sides' s
    own       ȳ  = y + σ z − σ proj(y/σ + z)
    primal    z⁺ = argmin cost(z⁺) + ½‖z⁺ − z‖²_Γ⁻¹ + [ȳ; w̄]ᵀ L z⁺
    correct   y⁺ = ȳ + σ (z⁺ − z),   w⁺ = w̄ + κ L (z⁺ − z)
"""

from typing import NamedTuple

import numpy as np

from mpc.kernels.compiled import flat, inline, kernel, natural
from mpc.kernels.threads import claim, claim_next
from mpc.staged.problem import Agents, Dynamics, Rows
from mpc.staged.riccati import REST_WEIGHT, Shape, factorise, minimise

# Γ⁻¹ over LᵀΣL. The method converges for any ratio above 1.
METRIC_MARGIN = 1.001
# σ is scaled by these on a bound that was active one step ago, and on any other.
_ACTIVE, _INACTIVE = 1.5, 0.3
# No entry is farther than this share of the tolerance from where its own cost is least.
_AT_OPTIMUM = 0.2


class Iterates(NamedTuple):
    z: np.ndarray  # (agent, stage · width)
    sigma: np.ndarray  # like z
    y: np.ndarray  # like z, divided by σ
    gains: np.ndarray  # (agent, stage · input · width)
    w: np.ndarray  # (row,)
    last_w: np.ndarray  # of the problem one step ago
    held: np.ndarray  # (row,): κ L z
    yielding: np.ndarray  # (row,): the prox of φ* scales the sum of both messages by this
    outbox: np.ndarray  # (row,)
    inbox: np.ndarray  # (row,)
    talks: np.ndarray  # (link,): it is shared, and has rows
    sending: np.ndarray  # (agent,): it has updated since it last sent
    reverse: np.ndarray  # (link,)
    awake: np.ndarray  # (agent,)
    notified: np.ndarray  # (agent,): a message came since it last looked
    factorised: np.ndarray  # (agent,)
    settled: np.ndarray  # (agent,): its last round changed next to nothing
    residual: np.ndarray  # (agent,): the largest change of w / κ in its last round
    breach: np.ndarray  # (agent,): the most by which z is beyond a bound, as a share of its range
    sent: np.ndarray  # (agent, 2): messages and numbers that it delivered in place
    busy: np.ndarray  # (round + 1,): whether anyone sent after that round
    force: np.ndarray  # (thread, stage · width)
    blocks: np.ndarray  # (thread, stage · axis · axis)


class Tuning(NamedTuple):
    price: float
    tolerance: float
    easing: float  # what the tolerance gains with each round


class Task(NamedTuple):
    dynamics: Dynamics
    agents: Agents
    rows: Rows
    other: np.ndarray  # of each link
    start: np.ndarray
    tuning: Tuning


@inline
def next_dual(task: Task, state: Iterates, r: int) -> float:
    """The prox of φ*: a penalty scales the messages' mean, and an inequality clips it."""
    dual = state.yielding[r] * (state.outbox[r] + state.inbox[r])
    return dual if task.rows.stiffness[r] > 0.0 else min(max(dual, -task.tuning.price), 0.0)


@inline
def row_span(task: Task, i: int) -> tuple[int, int]:
    first, end = task.rows.first_link[i], task.rows.first_link[i + 1]
    return natural(task.start[first]), natural(task.start[end])


@inline
def _prepare_bounds(i: int, task: Task, state: Iterates, duals: np.ndarray, shape: Shape) -> None:
    """Carry y over from the last step, and choose σ by it."""
    agents, tuning, width = task.agents, task.tuning, len(shape.states) + len(shape.inputs)
    z, y, sigma = state.z[i], state.y[i], state.sigma[i]
    lower, upper = flat(agents.lower[i]), flat(agents.upper[i])
    for e in range(len(z)):
        duals[e] = y[e] * sigma[e]
    for k in range(len(z) // width):
        later = min(k + 1, len(z) // width - 1)
        for j in range(width):
            z[k * width + j], sigma[k * width + j] = duals[later * width + j], agents.step[i, j]
    for e in range(len(z)):
        bounded = (lower[e] > -np.inf) | (upper[e] < np.inf)
        active = bounded & (z[e] ** 2 > sigma[e] * tuning.tolerance**2)
        y[e] = z[e] / (sigma[e] * _ACTIVE) if active else 0.0
        sigma[e] *= _ACTIVE if active else _INACTIVE * bounded
    for e in range(len(z)):
        z[e] = 0.0


@inline
def _prepare_rows(i: int, task: Task, state: Iterates) -> None:
    rows, start = task.rows, task.start
    for link in range(natural(rows.first_link[i]), rows.first_link[i + 1]):
        shared = rows.shared[link]
        state.talks[link] = shared and start[link + 1] > start[link]
        for r in range(natural(start[link]), start[link + 1]):
            step, stiffness = rows.step[r], rows.stiffness[r]
            known = 0 <= rows.previous[r] < len(state.last_w)
            state.w[r] = state.last_w[rows.previous[r]] if known else 0.0
            state.held[r], state.outbox[r] = 0.0, state.w[r] + step * rows.offset[r]
            # Until the other side is heard, it sees an inequality alike, and a penalty as slack.
            state.inbox[r] = shared * (-state.outbox[r] if stiffness > 0.0 else state.outbox[r])
            mean = 0.5 if shared else 1.0
            state.yielding[r] = (
                mean * stiffness / (stiffness + mean * step) if stiffness > 0.0 else mean
            )


@inline
def _prepare(i: int, thread: int, task: Task, state: Iterates, shape: Shape) -> None:
    """An agent that is already at its optimum starts settled, and may never have to factorise."""
    _prepare_bounds(i, task, state, state.force[thread], shape)
    _prepare_rows(i, task, state)
    hessian, gradient, y = flat(task.agents.hessian[i]), flat(task.agents.gradient[i]), state.y[i]
    pulled, (first, end) = 0, row_span(task, i)
    for e in range(len(y)):
        pulled += (abs(gradient[e]) > _AT_OPTIMUM * task.tuning.tolerance * hessian[e]) | (
            y[e] != 0.0
        )
    for r in range(first, end):
        pulled += abs(state.w[r]) > task.rows.step[r] * task.tuning.tolerance
    for c in range(len(shape.states)):
        pulled += abs(task.agents.rest_offset[i, c]) > 1e-6
    state.settled[i], state.notified[i], state.factorised[i] = pulled == 0, True, False
    state.sending[i] = True
    state.residual[i] = state.breach[i] = state.sent[i, 0] = state.sent[i, 1] = 0


@inline
def add_row_blocks(i: int, margin: float, task: Task, blocks: np.ndarray, shape: Shape) -> None:
    """Set each stage's block to ``margin`` · LᵀκL."""
    rows, axes, (first, end) = task.rows, len(shape.axes), row_span(task, i)
    for e in range(len(blocks)):
        blocks[e] = 0.0
    for r in range(first, end):
        for a in range(axes):
            for b in range(axes):
                entry = (natural(rows.stage[r]) * axes + a) * axes + b
                blocks[entry] += margin * rows.step[r] * rows.normal[r, a] * rows.normal[r, b]


@inline
def pull_to_rest(i: int, task: Task, force: np.ndarray, size: int, shape: Shape) -> None:
    n, rest, offset = (
        len(shape.states),
        task.dynamics.rest[task.dynamics.model_of[i]],
        task.agents.rest_offset[i],
    )
    for c in range(n):
        for j in range(n if offset[c] != 0.0 else 0):
            force[size - n - len(shape.inputs) + j] -= REST_WEIGHT * rest[c, j] * offset[c]


@inline
def _factorise(i: int, thread: int, task: Task, state: Iterates, shape: Shape) -> None:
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
def _deliver(i: int, first: bool, task: Task, state: Iterates) -> None:
    """The network of a fleet held in one shard: copy each message to its link's far end."""
    rows, other, start = task.rows, task.other, task.start
    messages = numbers = 0
    for link in range(natural(rows.first_link[i]), rows.first_link[i + 1]):
        if first:
            state.reverse[link] = -1
            if state.talks[link]:
                for back in range(rows.first_link[other[link]], rows.first_link[other[link] + 1]):
                    if other[back] == i and state.talks[back]:
                        state.reverse[link] = back
        if state.reverse[link] >= 0:
            source, to = natural(start[link]), natural(start[state.reverse[link]])
            for r in range(start[link + 1] - source):
                state.inbox[to + r] = state.outbox[source + r]
            state.notified[natural(other[link])] = True
            messages, numbers = messages + 1, numbers + start[link + 1] - source
    state.sent[i, 0] += messages
    state.sent[i, 1] += numbers


@inline
def _disturbed(i: int, tolerance: float, task: Task, state: Iterates) -> bool:
    """Whether the messages in hand would move one of a settled agent's duals."""
    moved, (first, end) = 0, row_span(task, i)
    for r in range(first, end):
        moved += abs(next_dual(task, state, r) - state.w[r]) > task.rows.step[r] * tolerance
    return moved > 0


@inline
def _breach(z: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    worst = 0.0
    for e in range(len(z)):
        excess = max(z[e] - upper[e], lower[e] - z[e])
        if excess > worst * (upper[e] - lower[e]):
            worst = excess / (upper[e] - lower[e])
    return worst


@inline
def _update(
    i: int, thread: int, tolerance: float, task: Task, state: Iterates, shape: Shape
) -> None:
    dynamics, agents, rows = task.dynamics, task.agents, task.rows
    width, (first, end) = len(shape.states) + len(shape.inputs), row_span(task, i)
    z, y, sigma, force = state.z[i], state.y[i], state.sigma[i], state.force[thread]
    gradient, lower, upper = flat(agents.gradient[i]), flat(agents.lower[i]), flat(agents.upper[i])

    moved, residual = 0, 0.0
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
            force[natural(rows.stage[r]) * width + a] += push * rows.normal[r, a]

    model = dynamics.model_of[i]
    pull_to_rest(i, task, force, len(z), shape)
    minimise(flat(dynamics.A[model]), flat(dynamics.B[model]), state.gains[i], force, shape)

    for e in range(len(z)):
        moved += sigma[e] * (force[e] - z[e]) ** 2 > tolerance**2
        y[e] += force[e]
        z[e] = force[e]
    for r in range(first, end):
        held = 0.0
        for a in range(len(shape.axes)):
            held += rows.normal[r, a] * z[natural(rows.stage[r]) * width + a]
        held *= rows.step[r]
        moved += abs(held - state.held[r]) > rows.step[r] * tolerance
        w = state.w[r] + held
        state.held[r], state.w[r], state.outbox[r] = (
            held,
            w,
            w + held + rows.step[r] * rows.offset[r],
        )
    state.settled[i], state.residual[i] = moved == 0 and residual <= tolerance, residual
    state.breach[i] = _breach(z, lower, upper)


@inline
def _take_turn(i: int, thread: int, number: int, task: Task, state: Iterates, shape: Shape) -> bool:
    """Update the agent unless it sleeps or rests; an update is always sent."""
    tolerance = task.tuning.tolerance + task.tuning.easing * (number - 1)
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
    board: np.ndarray, thread: int, first_phase: int, task: Task, state: Iterates, shape: Shape
) -> None:
    """Phase 0 prepares. Phase 2r − 1 delivers the messages of round r, and phase 2r updates."""
    phase, first, end = claim(board, thread)
    while phase >= 0:
        number, delivering = (first_phase + phase + 1) // 2, (first_phase + phase) % 2
        all_quiet = number > max((first_phase + 1) // 2, 1) and not state.busy[number - 1]
        for i in range(first, first if all_quiet else end):
            if number == 0:
                _prepare(i, thread, task, state, shape)
            elif delivering:
                if state.sending[i]:
                    _deliver(i, number == 1, task, state)
            elif _take_turn(i, thread, number, task, state, shape) and not state.busy[number]:
                state.busy[number] = True
        phase, first, end = claim_next(board, thread)
