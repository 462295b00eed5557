"""Each robot's own horizon QP, in changes to its committed plan: costs, and limits.

Since the committed plan obeys every limit, changing nothing is always feasible.
"""

import numpy as np

from mpc.buffers import Buffers
from mpc.compiled import flat, inline, kernel, natural
from mpc.costs import Costs
from mpc.fleet import Fleet, Limits
from mpc.rows import Wishes
from mpc.scales import Scales
from mpc.solvers.staged.problem import Agents
from mpc.threads import claim, claim_next, spread

# Limits are negotiated this much tighter, so that a solver stopped early still meets them.
_BACKOFF = 0.03


def build(
    fleet: Fleet,
    plans: np.ndarray,
    rest_offset: np.ndarray,
    wishes: Wishes,
    restraint: np.ndarray,
    buffers: Buffers,
) -> Agents:
    """``restraint`` is the share of its limits that each robot leaves unused."""
    count = len(plans)
    hessian, gradient, lower, upper = buffers.get("own", 4, count, fleet.horizon, fleet.width)
    agents = Agents(hessian, gradient, lower, upper, rest_offset, fleet.bound_steps)
    spread(_fill, count, plans, wishes, restraint, fleet.limits, fleet.costs, fleet.scales, agents)
    return agents


@inline
def room_to_change(
    stages: np.ndarray,
    limits: Limits,
    kind: int,
    inset: float,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """Bounds on a change of flat stages, a share ``inset`` within the limits. Zero obeys them."""
    low, high, span = limits.lower[kind], limits.upper[kind], limits.span[kind]
    for e in range(len(stages)):
        lower[e] = min(low[e] + inset * span[e] - stages[e], 0.0)
    for e in range(len(stages)):
        upper[e] = max(high[e] - inset * span[e] - stages[e], 0.0)


@inline
def _aim(
    i: int, kind: int, wishes: Wishes, limits: Limits, costs: Costs, scales: Scales, aim: np.ndarray
) -> None:
    """The stages that cost nothing: on the reference, at its velocity, with no effort."""
    reference, width = wishes.reference[i], costs.resting.shape[1]
    nudge, span, last = wishes.nudges[i], limits.span[kind], len(reference) - 1
    for e in range(len(aim)):
        aim[e] = costs.preferred[kind, e] + nudge * span[e]
    rate = 0.5 / scales.dt * (costs.has_velocity[kind] and wishes.urge[i] > 0.0)
    for axis in range(scales.axes):
        for k in range(last):
            aim[k * width + axis] = reference[k + 1, axis]
        for k in range(last - 1 if rate else 0):
            pace = rate * (reference[k + 2, axis] - reference[k, axis])
            aim[k * width + natural(scales.axes) + axis] = pace


@kernel
def _fill(
    board: np.ndarray,
    thread: int,
    plans: np.ndarray,
    wishes: Wishes,
    restraint: np.ndarray,
    limits: Limits,
    costs: Costs,
    scales: Scales,
    agents: Agents,
) -> None:
    phase, first, end = claim(board, thread)
    while phase >= 0:
        for i in range(first, end):
            kind, stages, urge = natural(limits.kind_of[i]), flat(plans[i, 1:]), wishes.urge[i]
            hessian, gradient = flat(agents.hessian[i]), flat(agents.gradient[i])
            _aim(i, kind, wishes, limits, costs, scales, gradient)
            for e in range(len(stages)):
                hessian[e] = costs.effort[kind, e] + urge * costs.tracking[kind, e]
                gradient[e] = hessian[e] * (stages[e] - gradient[e])
            lower, upper = flat(agents.lower[i]), flat(agents.upper[i])
            room_to_change(stages, limits, kind, restraint[i] + _BACKOFF, lower, upper)
            for e in range(len(stages)):
                # A wall of the workspace that this step cannot reach would only slow the solver.
                far = 2 * scales.cap if limits.span[kind, e] == 0.0 else np.inf
                lower[e] = lower[e] if lower[e] > -far else -np.inf
                upper[e] = upper[e] if upper[e] < far else np.inf
        phase, first, end = claim_next(board, thread)
