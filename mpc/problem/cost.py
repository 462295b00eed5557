"""The cost of a robot's own QP: distance from its reference, and effort."""

import numpy as np

from mpc.kernels.compiled import flat, inline, natural
from mpc.problem.references import References
from mpc.robots.fleet import Limits
from mpc.robots.scales import Scales
from mpc.robots.weights import Costs
from mpc.staged.problem import Agents


@inline
def _aim(
    i: int,
    kind: int,
    references: References,
    limits: Limits,
    costs: Costs,
    scales: Scales,
    aim: np.ndarray,
) -> None:
    """The stages that cost nothing: on the reference, at its velocity, with no effort."""
    reference, width = references.positions[i], costs.resting.shape[1]
    nudge, span, last = references.nudges[i], limits.span[kind], len(reference) - 1
    for e in range(len(aim)):
        aim[e] = costs.preferred[kind, e] + nudge * span[e]
    rate = 0.5 / scales.dt * (costs.has_velocity[kind] and references.priority[i] > 0.0)
    for axis in range(scales.axes):
        for k in range(last):
            aim[k * width + axis] = reference[k + 1, axis]
        for k in range(last - 1 if rate else 0):
            pace = rate * (reference[k + 2, axis] - reference[k, axis])
            aim[k * width + natural(scales.axes) + axis] = pace


@inline
def tracking_cost(
    i: int,
    stages: np.ndarray,
    references: References,
    limits: Limits,
    costs: Costs,
    scales: Scales,
    agents: Agents,
) -> None:
    """½ Σ (effort + priority · tracking) (entry − its aim)², about the committed ``stages``."""
    kind, priority = natural(limits.kind_of[i]), references.priority[i]
    hessian, gradient = flat(agents.hessian[i]), flat(agents.gradient[i])
    _aim(i, kind, references, limits, costs, scales, gradient)
    for e in range(len(stages)):
        hessian[e] = costs.effort[kind, e] + priority * costs.tracking[kind, e]
        gradient[e] = hessian[e] * (stages[e] - gradient[e])
