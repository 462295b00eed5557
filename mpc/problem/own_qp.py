"""Each robot's own horizon QP, in changes to its committed plan: costs, and limits.

Since the committed plan obeys every limit, changing nothing is always feasible.
"""

import numpy as np

from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import kernel
from mpc.kernels.memory import flat
from mpc.kernels.threads import claim, claimed, spread
from mpc.problem.cost import tracking_cost
from mpc.problem.limits import negotiated_limits
from mpc.problem.references import References
from mpc.robots.fleet import Fleet
from mpc.robots.limits import Limits
from mpc.robots.scales import Scales
from mpc.robots.weights import Costs
from mpc.staged.problem import Agents


def build_own_qps(
    fleet: Fleet,
    plans: np.ndarray,
    rest_offset: np.ndarray,
    references: References,
    restraint: np.ndarray,
    bound_steps: np.ndarray,
    buffers: Buffers,
) -> Agents:
    """``restraint`` is the share of its limits that each robot leaves unused."""
    count = len(plans)
    hessian, gradient, lower, upper = buffers.get("own", 4, count, fleet.horizon, fleet.width)
    agents = Agents(hessian, gradient, lower, upper, rest_offset, bound_steps)
    spread(
        _fill, count, plans, references, restraint, fleet.limits, fleet.costs, fleet.scales, agents
    )
    return agents


@kernel
def _fill(
    board: np.ndarray,
    thread: int,
    plans: np.ndarray,
    references: References,
    restraint: np.ndarray,
    limits: Limits,
    costs: Costs,
    scales: Scales,
    agents: Agents,
) -> None:
    while claim(board, thread):
        for i in claimed(board, thread):
            stages = flat(plans[i, 1:])
            tracking_cost(i, plans[i], references, limits, costs, scales, agents)
            negotiated_limits(i, stages, restraint[i], limits, scales, agents)
