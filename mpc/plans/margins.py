"""A robot that its model does not explain keeps more room, and plans with less effort."""

import math

import numpy as np

from mpc.geometry.bodies import RADIUS
from mpc.robots.fleet import Fleet
from mpc.robots.tube import WARY_ROOM

# Seconds in which an unexplained tracking error is forgotten.
_MEMORY = 8.0


class Margins:
    """``growth`` is added to each radius, and ``restraint`` is the share of limits left unused."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.bodies = fleet, fleet.bodies
        self.growth, self.restraint = np.zeros((2, len(fleet.ids)))

    def adapt(self, unexplained: np.ndarray) -> None:
        """To each robot's distance from its plan, beyond what the declared noise explains."""
        fleet, length = self.fleet, self.fleet.scales.length
        faded = self.growth * math.exp(-fleet.dt / _MEMORY)
        self.growth = np.maximum(faded, np.minimum(2.5 * unexplained, WARY_ROOM * length))
        # It holds back by up to half at once, and further for as long as that does not help.
        excess = np.clip(unexplained / (0.03 * length), 0.0, 1.0)
        creeping = self.restraint + fleet.dt * (0.3 * (unexplained > 0.06 * length) - 0.02)
        self.restraint = np.maximum(0.5 * excess, creeping).clip(0.0, 0.7)
        self.bodies = fleet.bodies.copy()
        self.bodies[:, RADIUS] += self.growth
