"""The cost of a robot's own QP: distance from its reference, effort, and changes of input."""

import numpy as np

from mpc.kernels.compiled import inline
from mpc.kernels.memory import flat
from mpc.problem.references import References
from mpc.robots.limits import Limits
from mpc.robots.scales import Scales
from mpc.robots.weights import RATE_CURVATURE, Costs
from mpc.staged.problem import Agents


@inline
def _aim(
    i: int,
    kind: int,
    references: References,
    costs: Costs,
    scales: Scales,
    aim: np.ndarray,
) -> None:
    """The stages that cost nothing: on the reference, at its velocity, with no effort."""
    reference, width = references.positions[i], costs.resting.shape[1]
    last, heading = len(reference) - 1, costs.heading[kind]
    for e in range(len(aim)):
        aim[e] = costs.preferred[kind, e]
    for k in range(last if heading >= 0 else 0):
        after = references.steering[i, k + 1]
        for j in range(width):
            for motion in range(3):
                aim[k * width + j] += costs.feedforward[kind, motion, j] * after[1 + motion]
        aim[k * width + heading] = after[0]
    rate = 0.5 / scales.dt * (costs.has_velocity[kind] and references.priority[i] > 0.0)
    for axis in range(scales.axes):
        for k in range(last):
            aim[k * width + axis] = reference[k + 1, axis]
        for k in range(last - 1 if rate else 0):
            pace = rate * (reference[k + 2, axis] - reference[k, axis])
            aim[k * width + scales.axes + axis] = pace


@inline
def tracking_cost(
    i: int,
    plan: np.ndarray,
    references: References,
    limits: Limits,
    costs: Costs,
    scales: Scales,
    agents: Agents,
) -> None:
    """½ Σ (effort + priority · tracking) (entry − its aim)², about the committed plan."""
    kind, priority = limits.kind_of[i], references.priority[i]
    stages, width = flat(plan[1:]), plan.shape[1]
    hessian, gradient = flat(agents.hessian[i]), flat(agents.gradient[i])
    _aim(i, kind, references, costs, scales, gradient)
    for e in range(len(stages)):
        hessian[e] = costs.effort[kind, e] + priority * costs.tracking[kind, e]
        gradient[e] = hessian[e] * (stages[e] - gradient[e])
    earlier, rate, size = flat(plan[:-1]), costs.rate[kind], len(stages)
    for e in range(size):
        hessian[e] += RATE_CURVATURE * rate[e]
        gradient[e] += rate[e] * (stages[e] - earlier[e])
    for e in range(size - width):
        gradient[e] += rate[e] * (stages[e] - stages[e + width])
