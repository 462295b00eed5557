"""The bounds of a robot's own QP: on its inputs and states, and the workspace."""

import numpy as np

from mpc.kernels.compiled import inline
from mpc.kernels.memory import flat
from mpc.robots.limits import Limits
from mpc.robots.scales import Scales
from mpc.staged.problem import Agents

# Limits are negotiated this much tighter, so that a solver stopped early still meets them.
_BACKOFF = 0.03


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
    low, high = limits.lower[kind], limits.upper[kind]
    below, above = limits.below[kind], limits.above[kind]
    for e in range(len(stages)):
        lower[e] = min(low[e] + inset * below[e] - stages[e], 0.0)
    for e in range(len(stages)):
        upper[e] = max(high[e] - inset * above[e] - stages[e], 0.0)


@inline
def negotiated_limits(
    i: int, stages: np.ndarray, restraint: float, limits: Limits, scales: Scales, agents: Agents
) -> None:
    kind, lower, upper = limits.kind_of[i], flat(agents.lower[i]), flat(agents.upper[i])
    room_to_change(stages, limits, kind, restraint + _BACKOFF, lower, upper)
    for e in range(len(stages)):
        # A side of the workspace that this step cannot reach would only slow the solver.
        far = 2 * scales.cap if limits.span[kind, e] == 0.0 else np.inf
        lower[e] = lower[e] if lower[e] > -far else -np.inf
        upper[e] = upper[e] if upper[e] < far else np.inf
