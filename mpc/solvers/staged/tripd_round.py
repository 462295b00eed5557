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

from mpc.compiled import inline, kernel
from mpc.solvers.staged.problem import Agents, Dynamics, Rows
from mpc.solvers.staged.riccati import REST_WEIGHT, Size, factorise, minimise
from mpc.threads import claim, claim_next

# Γ⁻¹ over LᵀΣL. The method converges for any ratio above 1.
METRIC_MARGIN = 1.001
PREPARE, DELIVER, UPDATE = 0, 1, 2


class State(NamedTuple):
    z: np.ndarray  # (agent, stage · width)
    sigma: np.ndarray  # like z
    y: np.ndarray  # like z, divided by σ
    gains: np.ndarray  # (agent, stage, input, width)
    w: np.ndarray  # (row,)
    last_w: np.ndarray  # of the problem one step ago
    outbox: np.ndarray  # (row,)
    inbox: np.ndarray  # (row,)
    sending: np.ndarray  # (link,)
    arrived: np.ndarray  # (link,)
    reverse: np.ndarray  # (link,)
    awake: np.ndarray  # (agent,)
    settled: np.ndarray  # (agent,): its last round changed next to nothing
    residual: np.ndarray  # (agent,)
    sent: np.ndarray  # (agent, 2): messages and numbers delivered to it in place
    busy: np.ndarray  # (round + 1,): whether anyone sent after that round
    force: np.ndarray  # (thread, stage · width)
    blocks: np.ndarray  # (thread, stage, 3, 3)


class Tuning(NamedTuple):
    price: float
    tolerance: float
    active_step: float  # σ is scaled by this on a bound that was active one step ago,
    inactive_step: float  # and by this on any other


@inline
def shared_dual(mean: float, step: float, stiffness: float, price: float) -> float:
    """The prox of φ*, for a spring or for a wall."""
    if stiffness > 0.0:
        return mean * stiffness / (stiffness + step)
    return min(max(mean, -price), 0.0)


@inline
def _row_change(rows: Rows, r: int, z: np.ndarray, width: int) -> float:
    at = rows.stage[r] * width
    return rows.normal[r, 0] * z[at] + rows.normal[r, 1] * z[at + 1] + rows.normal[r, 2] * z[at + 2]


@inline
def _next_dual(rows: Rows, state: State, link: int, r: int, price: float) -> float:
    if rows.shared[link]:
        mean = 0.5 * (state.outbox[r] + state.inbox[r])
        return shared_dual(mean, 0.5 * rows.step[r], rows.stiffness[r], price)
    return shared_dual(state.outbox[r], rows.step[r], rows.stiffness[r], price)


@inline
def _prepare(
    i: int,
    thread: int,
    dynamics: Dynamics,
    agents: Agents,
    rows: Rows,
    start: np.ndarray,
    state: State,
    tuning: Tuning,
    states: Size,
    inputs: Size,
) -> None:
    """Carry the duals over from the last step, choose σ, and factorise the primal step."""
    width, horizon = len(states) + len(inputs), state.gains.shape[1]
    z, y, sigma = state.z[i], state.y[i], state.sigma[i]
    diagonal, blocks = state.force[thread], state.blocks[thread]
    for k in range(horizon):
        for j in range(width):
            e, later = k * width + j, min(k + 1, horizon - 1) * width + j
            dual = y[later] * sigma[later]
            lower, upper = agents.lower[i, k, j], agents.upper[i, k, j]
            step = agents.step[i, j] * (tuning.inactive_step if dual == 0.0 else tuning.active_step)
            bounded = lower > -np.inf or upper < np.inf
            sigma[e] = step if bounded else 0.0
            y[e] = dual / step if bounded and abs(dual) > step * tuning.tolerance else 0.0
            z[e] = 0.0
            diagonal[e] = agents.hessian[i, k, j] + METRIC_MARGIN * sigma[e]
        for a in range(3):
            for b in range(3):
                blocks[k, a, b] = 0.0
    for link in range(rows.first_link[i], rows.first_link[i + 1]):
        state.sending[link] = rows.shared[link] and start[link + 1] > start[link]
        for r in range(start[link], start[link + 1]):
            state.w[r] = state.last_w[rows.previous[r]] if rows.previous[r] >= 0 else 0.0
            state.outbox[r] = state.w[r] + rows.step[r] * rows.offset[r]
            # Until the other side is heard, take it to see the row as this side does.
            state.inbox[r] = state.outbox[r] if rows.stiffness[r] == 0.0 else -state.outbox[r]
            for a in range(min(len(states), 3)):
                weight = METRIC_MARGIN * rows.step[r] * rows.normal[r, a]
                for b in range(min(len(states), 3)):
                    blocks[rows.stage[r], a, b] += weight * rows.normal[r, b]
    model = dynamics.model_of[i]
    A, B, rest = dynamics.A[model], dynamics.B[model], dynamics.rest[model]
    factorise(A, B, rest, diagonal, blocks, state.gains[i], states, inputs)
    state.settled[i], state.residual[i] = False, 0.0
    state.sent[i, 0] = state.sent[i, 1] = 0


@inline
def _deliver(i: int, first: bool, rows: Rows, other: np.ndarray, start: np.ndarray, state: State) -> None:
    """The network of a fleet held in one shard: copy each message from the link's far end."""
    for link in range(rows.first_link[i], rows.first_link[i + 1]):
        if first:
            state.reverse[link] = -1
            if rows.shared[link]:
                for back in range(rows.first_link[other[link]], rows.first_link[other[link] + 1]):
                    if other[back] == i:
                        state.reverse[link] = back
        back = state.reverse[link]
        state.arrived[link] = back >= 0 and state.sending[back]
        if state.arrived[link]:
            size = start[link + 1] - start[link]
            for r in range(size):
                state.inbox[start[link] + r] = state.outbox[start[back] + r]
            state.sent[i, 0] += 1
            state.sent[i, 1] += size


@inline
def _disturbed(i: int, rows: Rows, start: np.ndarray, state: State, tuning: Tuning) -> bool:
    """Whether a new message would move one of a settled agent's duals."""
    for link in range(rows.first_link[i], rows.first_link[i + 1]):
        if state.arrived[link]:
            for r in range(start[link], start[link + 1]):
                move = _next_dual(rows, state, link, r, tuning.price) - state.w[r]
                if abs(move) > rows.step[r] * tuning.tolerance:
                    return True
    return False


@inline
def _update(
    i: int,
    thread: int,
    dynamics: Dynamics,
    agents: Agents,
    rows: Rows,
    start: np.ndarray,
    state: State,
    tuning: Tuning,
    states: Size,
    inputs: Size,
) -> None:
    n, width, size = len(states), len(states) + len(inputs), state.z.shape[1]
    z, y, sigma, force = state.z[i], state.y[i], state.sigma[i], state.force[thread]
    gradient, lower = agents.gradient[i].reshape(size), agents.lower[i].reshape(size)
    upper, tolerance = agents.upper[i].reshape(size), tuning.tolerance
    first, end = rows.first_link[i], rows.first_link[i + 1]

    moved = 0
    for e in range(size):
        reflected = y[e] + z[e]
        y_bar = reflected - min(max(reflected, lower[e]), upper[e])
        moved += sigma[e] * (y_bar - y[e]) ** 2 > tolerance**2
        y[e] = y_bar
    for e in range(size):
        force[e] = sigma[e] * (METRIC_MARGIN * z[e] - y[e]) - gradient[e]

    residual = 0.0
    for link in range(first, end):
        for r in range(start[link], start[link + 1]):
            w_bar = _next_dual(rows, state, link, r, tuning.price)
            residual = max(residual, abs(w_bar - state.w[r]) / rows.step[r])
            held = rows.step[r] * _row_change(rows, r, z, width)
            for a in range(min(n, 3)):
                force[rows.stage[r] * width + a] += rows.normal[r, a] * (METRIC_MARGIN * held - w_bar)
            state.w[r] = w_bar - held

    model = dynamics.model_of[i]
    for c in range(n):
        if agents.rest_offset[i, c] != 0.0:
            for j in range(n):
                pull = dynamics.rest[model, c, j] * agents.rest_offset[i, c]
                force[size - width + j] -= REST_WEIGHT * pull
    minimise(dynamics.A[model], dynamics.B[model], state.gains[i], force, states, inputs)

    for e in range(size):
        change = force[e] - z[e]
        moved += sigma[e] * change**2 > tolerance**2
        y[e] += change
        z[e] = force[e]
    for r in range(start[first], start[end]):
        change = _row_change(rows, r, z, width)
        state.w[r] += rows.step[r] * change
        message = state.w[r] + rows.step[r] * (change + rows.offset[r])
        moved += abs(message - state.outbox[r]) > rows.step[r] * tolerance
        state.outbox[r] = message
    state.settled[i], state.residual[i] = moved == 0, residual


@kernel
def play(
    board: np.ndarray,
    thread: int,
    only: int,
    dynamics: Dynamics,
    agents: Agents,
    rows: Rows,
    other: np.ndarray,
    start: np.ndarray,
    state: State,
    tuning: Tuning,
    states: Size,
    inputs: Size,
) -> None:
    """Play the one part named by ``only``; if it is -1, prepare and then play whole rounds."""
    phase, first, end = claim(board)
    while phase >= 0:
        number = (phase + 1) // 2
        part = only if only >= 0 else PREPARE if phase == 0 else UPDATE - phase % 2
        for i in range(first, end if number < 2 or state.busy[number - 1] else first):
            if part == PREPARE:
                _prepare(i, thread, dynamics, agents, rows, start, state, tuning, states, inputs)
            elif part == DELIVER:
                _deliver(i, number == 1, rows, other, start, state)
            else:
                active = state.awake[i] and (
                    not state.settled[i] or _disturbed(i, rows, start, state, tuning)
                )
                if active:
                    _update(i, thread, dynamics, agents, rows, start, state, tuning, states, inputs)
                    if not state.busy[number]:
                        state.busy[number] = True
                for link in range(rows.first_link[i], rows.first_link[i + 1]):
                    has_rows = start[link + 1] > start[link]
                    state.sending[link] = active and has_rows and rows.shared[link]
        phase, first, end = claim_next(board)
