"""Where an agent's rounds of TriPD start: from its iterates of one control step ago."""

import numpy as np

from mpc.kernels.compiled import inline
from mpc.kernels.memory import flat
from mpc.negotiate.iterates import Iterates, Negotiation, row_span, row_value
from mpc.staged.riccati import Shape

# σ is scaled by these on a bound that was active one step ago, and on any other.
_ACTIVE, _INACTIVE = 1.5, 0.3
# A robot under way changes its plan much as it did one step ago; it starts from this share of that.
_REPEATED = 0.8
# No entry is farther than this share of the tolerance from where its own cost is least.
_AT_OPTIMUM = 0.2


@inline
def _is_under_way(i: int, task: Negotiation, state: Iterates) -> bool:
    return state.stride[i] > task.tuning.tolerance


@inline
def first_messages(i: int, task: Negotiation, state: Iterates, shape: Shape) -> None:
    """Carry z and w over from the last step."""
    rows, start, z = task.rows, task.start, state.z[i]
    under_way, width = _is_under_way(i, task, state), len(shape.states) + len(shape.inputs)
    for e in range(len(z)):
        z[e] = _REPEATED * z[e] if under_way else 0.0
    for link in range(rows.first_link[i], rows.first_link[i + 1]):
        shared = rows.shared[link]
        state.talks[link] = shared and start[link + 1] > start[link]
        for r in range(start[link], start[link + 1]):
            step, stiffness = rows.step[r], rows.stiffness[r]
            known = 0 <= rows.previous[r] < len(state.last_w)
            state.w[r] = state.last_w[rows.previous[r]] if known else 0.0
            state.held[r] = step * row_value(rows, r, z, width, len(shape.axes))
            state.outbox[r] = state.w[r] + state.held[r] + step * rows.offset[r]
            # Until the other side is heard, it sees an inequality alike, and a penalty as slack.
            state.inbox[r] = shared * (-state.outbox[r] if stiffness > 0.0 else state.outbox[r])
            mean = 0.5 if shared else 1.0
            state.yielding[r] = (
                mean * stiffness / (stiffness + mean * step) if stiffness > 0.0 else mean
            )
    state.sending[i], state.settled[i], state.deliveries[i] = True, False, 0


@inline
def _carry_bounds(
    i: int, task: Negotiation, state: Iterates, duals: np.ndarray, width: int
) -> None:
    """Move y up by a stage, and choose σ by it."""
    y, sigma, agents = state.y[i], state.sigma[i], task.agents
    lower, upper = flat(agents.lower[i]), flat(agents.upper[i])
    for e in range(len(y)):
        duals[e] = y[e] * sigma[e]
    for j in range(width):
        duals[len(y) + j] = duals[len(y) - width + j]
    for k in range(len(y) // width):
        for j in range(width):
            sigma[k * width + j] = agents.step[i, j]
    for e in range(len(y)):
        bounded, dual = (lower[e] > -np.inf) | (upper[e] < np.inf), duals[e + width]
        active = bounded & (dual**2 > sigma[e] * task.tuning.tolerance**2)
        y[e] = dual / (sigma[e] * _ACTIVE) if active else 0.0
        sigma[e] *= _ACTIVE if active else _INACTIVE * bounded


@inline
def _is_at_optimum(i: int, task: Negotiation, state: Iterates) -> bool:
    agents, y, tolerance = task.agents, state.y[i], task.tuning.tolerance
    hessian, gradient = flat(agents.hessian[i]), flat(agents.gradient[i])
    pulled, (first, end) = 0, row_span(task, i)
    for e in range(len(y)):
        pulled += (abs(gradient[e]) > _AT_OPTIMUM * tolerance * hessian[e]) | (y[e] != 0.0)
    for r in range(first, end):
        pulled += abs(state.w[r]) > task.rows.step[r] * tolerance
    for c in range(agents.rest_offset.shape[1]):
        pulled += abs(agents.rest_offset[i, c]) > 1e-6
    return pulled == 0


@inline
def first_turn(i: int, thread: int, task: Negotiation, state: Iterates, shape: Shape) -> None:
    """An agent that is already at its optimum starts settled, and may never have to factorise."""
    _carry_bounds(i, task, state, state.force[thread], len(shape.states) + len(shape.inputs))
    state.settled[i] = not _is_under_way(i, task, state) and _is_at_optimum(i, task, state)
    state.notified[i], state.factorised[i], state.breached[i] = True, False, False
    state.residual[i] = 0.0
