"""The column of air above a pad, and who or what is in it."""

from typing import NamedTuple

import numpy as np

from formation.guidance.sight import room_between
from formation.scenario.roster import Roster
from mpc.geometry.obstacles import Obstacles

# Under an obstacle, a column is tried at this many heights.
_HEIGHTS = 8


class Columns(NamedTuple):
    """For each of ``robots``, the straight way from its pad up to the height ``tops``."""

    robots: np.ndarray
    pads: np.ndarray
    tops: np.ndarray

    def headroom(self, others: np.ndarray, points: np.ndarray, roster: Roster) -> np.ndarray:
        """How high each robot gets before it meets one of ``others``; inf if it meets none.

        Those are at ``points`` (other, point, 3), and each pair keeps its separation with downwash.
        """
        from scipy.spatial import KDTree

        heights, reach = np.full(len(self.robots), np.inf), 2 * roster.radii.max()
        highest = self.tops.max(initial=-np.inf) + reach * roster.downwash.max()
        low = points[..., 2] < highest
        if not low.any():
            return heights
        others, points = others[np.nonzero(low)[0]], points[low]
        near = KDTree(self.pads[:, :2]).sparse_distance_matrix(
            KDTree(points[:, :2]), reach, output_type="ndarray"
        )
        column, z = near["i"], points[near["j"], 2]
        robot, other = self.robots[column], others[near["j"]]
        squared = (roster.radii[robot] + roster.radii[other]) ** 2 - near["v"] ** 2
        gap = np.sqrt(squared.clip(0)) * np.maximum(roster.downwash[robot], roster.downwash[other])
        met = (squared > 1e-9) & (robot != other) & (z - gap < self.tops[column])
        np.minimum.at(heights, column[met], (z - gap)[met])
        return heights

    def under(self, obstacles: Obstacles, radius: float) -> np.ndarray:
        """The tops, lowered to where the still obstacles leave room for a robot."""
        pads = self.pads[:, None].repeat(_HEIGHTS, axis=1)
        ends, shares = pads.copy(), np.linspace(0, 1, _HEIGHTS + 1)[1:]
        ends[..., 2] += (self.tops - self.pads[:, 2])[:, None] * shares
        free = room_between(obstacles, pads, ends, radius) >= radius
        return np.where(free, ends[..., 2], pads[..., 2]).max(axis=1)
