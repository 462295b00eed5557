"""A heavier cost on velocity, for robots that must match one more than they must keep a place."""

import numpy as np

from mpc.robots.fleet import Fleet
from mpc.staged.problem import Agents


def damp(agents: Agents, fleet: Fleet, factors: np.ndarray) -> None:
    """Multiply each robot's cost on its error of velocity; NaN leaves it as it is."""
    robots = np.flatnonzero(~np.isnan(factors))
    robots = robots[fleet.costs.has_velocity[fleet.kind_of[robots]]]
    for part in (agents.hessian, agents.gradient):
        part[robots, :, fleet.axes : 2 * fleet.axes] *= factors[robots, None, None]
