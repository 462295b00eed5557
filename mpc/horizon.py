"""Each robot's own horizon QP, in changes to its committed plan: costs, and limits.

Since the committed plan obeys every limit, changing nothing is always feasible.
"""

import math

import numpy as np

from mpc.buffers import Buffers
from mpc.compiled import inline, kernel
from mpc.fleet import Costs, Fleet, Limits
from mpc.rows import Wishes
from mpc.scales import Scales
from mpc.solvers.staged.problem import Agents
from mpc.threads import claim, claim_next, spread
from mpc.tune import T

FINAL_WEIGHT = T("final", 5.0)
# Limits are negotiated this much tighter, so that a solver stopped early still meets them.
BACKOFF = T("backoff", 0.03)


def build(
    fleet: Fleet,
    plans: np.ndarray,
    rest_offset: np.ndarray,
    wishes: Wishes,
    backoff: np.ndarray,
    buffers: Buffers,
) -> Agents:
    count = len(plans)
    hessian, gradient, lower, upper = buffers.get("own", 4, count, fleet.horizon, fleet.width)
    agents = Agents(hessian, gradient, lower, upper, rest_offset, fleet.costs.step[fleet.kind_of])
    constants = (fleet.limits, fleet.costs, fleet.scales, FINAL_WEIGHT)
    spread(_fill, count, plans, wishes, backoff, *constants, agents)
    return agents


@inline
def _effort_and_limits(
    i: int,
    plan: np.ndarray,
    backoff: float,
    nudge: float,
    limits: Limits,
    costs: Costs,
    agents: Agents,
) -> None:
    kind = limits.kind_of[i]
    for j in range(plan.shape[1]):
        weight, inset = costs.weight[kind, j], backoff * costs.span[kind, j]
        preferred = costs.resting[kind, j] + nudge * costs.span[kind, j]
        low, high = limits.lower[kind, j] + inset, limits.upper[kind, j] - inset
        for k in range(len(plan) - 1):
            value = plan[k + 1, j]
            agents.hessian[i, k, j] = weight
            agents.gradient[i, k, j] = weight * (value - preferred)
            agents.lower[i, k, j] = min(low - value, 0.0)
            agents.upper[i, k, j] = max(high - value, 0.0)


@inline
def round_off(
    plan: np.ndarray,
    first: int,
    kind: int,
    limits: Limits,
    scales: Scales,
    share: float,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """Narrow each stage's input bounds to a box within a ball, leaning the way its input points."""
    width = plan.shape[1]
    for k in range(len(plan) - 1 if limits.rounded[kind] else 0):
        total = 0.0
        for j in range(first, first + scales.axes):
            total += (abs(plan[k + 1, j]) / limits.upper[kind, j] + scales.ball_eps) ** 2
        factor = share * scales.ball / math.sqrt(total)
        for j in range(first, first + scales.axes):
            most = factor * (abs(plan[k + 1, j]) + scales.ball_eps * limits.upper[kind, j])
            lower[k * width + j] = max(lower[k * width + j], min(-most - plan[k + 1, j], 0.0))
            upper[k * width + j] = min(upper[k * width + j], max(most - plan[k + 1, j], 0.0))


@inline
def _follow(
    i: int,
    plan: np.ndarray,
    wishes: Wishes,
    has_velocity: bool,
    scales: Scales,
    final: float,
    agents: Agents,
) -> None:
    """The cost of leaving the reference, in position and in velocity."""
    reference, last = wishes.reference[i], len(plan) - 1
    for axis in range(scales.axes):
        for k in range(1, last + 1):
            weight = agents.hessian[i, k - 1, axis] * wishes.urge[i] * (final if k == last else 1.0)
            agents.hessian[i, k - 1, axis] = weight
            agents.gradient[i, k - 1, axis] = weight * (plan[k, axis] - reference[k, axis])
            # A wall of the workspace that this step cannot reach would only slow the solver.
            if agents.lower[i, k - 1, axis] < -2 * scales.cap:
                agents.lower[i, k - 1, axis] = -np.inf
            if agents.upper[i, k - 1, axis] > 2 * scales.cap:
                agents.upper[i, k - 1, axis] = np.inf
        j = scales.axes + axis
        for k in range(1, last if has_velocity else 0):
            wanted = (
                (reference[k + 1, axis] - reference[k - 1, axis])
                / (2 * scales.dt)
                * (wishes.urge[i] > 0)
            )
            agents.hessian[i, k - 1, j] *= max(wishes.urge[i], 0.1)
            agents.gradient[i, k - 1, j] = agents.hessian[i, k - 1, j] * (plan[k, j] - wanted)


@kernel
def _fill(
    board: np.ndarray,
    thread: int,
    plans: np.ndarray,
    wishes: Wishes,
    backoff: np.ndarray,
    limits: Limits,
    costs: Costs,
    scales: Scales,
    final: float,
    agents: Agents,
) -> None:
    phase, first, end = claim(board)
    while phase >= 0:
        for i in range(first, end):
            _effort_and_limits(i, plans[i], backoff[i], wishes.nudges[i], limits, costs, agents)
            size = agents.lower[i].size
            round_off(
                plans[i],
                agents.rest_offset.shape[1],
                limits.kind_of[i],
                limits,
                scales,
                1 - backoff[i],
                agents.lower[i].reshape(size),
                agents.upper[i].reshape(size),
            )
            _follow(
                i, plans[i], wishes, costs.has_velocity[limits.kind_of[i]], scales, final, agents
            )
        phase, first, end = claim_next(board)
