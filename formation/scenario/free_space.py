"""Where robots may stand, and how random points are moved there."""

from dataclasses import dataclass, field

import numpy as np

from formation.errors import FormationError
from formation.nearby import least_distance, nearest_among, pairs_within
from formation.scenario.keys.world import Obstacle, WorkspaceKeys
from formation.scenario.obstacles import nearest_obstacle
from formation.scenario.placement import Placement
from formation.scenario.separation import TOUCHING, find_overlap, squashed

_THROWS = 80
_FULL = 0.02
"""The box of the darts is widened once fewer than this share of them find a place."""
_WIDER = 1.15
_ELBOW_ROOM = 1.5
"""A point that is moved keeps this many radii from obstacles, so that its robot can set off."""


def bounds_of(workspace: WorkspaceKeys | None, ground: float | None, axes: int) -> np.ndarray:
    """(2, axis): the least and the most for a robot's centre; infinite where there is no limit."""
    bounds = np.array([[-np.inf] * axes, [np.inf] * axes])
    if workspace is not None:
        bounds[:] = workspace.min, workspace.max
    if ground is not None:
        bounds[0, 2] = max(bounds[0, 2], ground)
    return bounds


@dataclass(frozen=True)
class FreeSpace:
    """The world as it is for robots of these ``radii`` and ``downwash``, one entry each."""

    workspace: WorkspaceKeys | None
    ground: float | None
    obstacles: dict[int, Obstacle]
    radii: np.ndarray = field(default_factory=lambda: np.zeros(1))
    downwash: np.ndarray = field(default_factory=lambda: np.ones(1))
    in_order: bool = True
    others: Placement | None = None
    """Robots that stand there already."""

    def _inside(self, points: np.ndarray) -> np.ndarray:
        low, high = bounds_of(self.workspace, self.ground, points.shape[1])
        return ((points >= low - TOUCHING) & (points <= high + TOUCHING)).all(axis=1)

    def holds(self, points: np.ndarray) -> bool:
        """Whether the scenario's checks would find nothing in the way of these points."""
        count, others = len(points), self.others
        placement = Placement(points, self.radii, self.downwash, self.in_order)
        try:
            placement.check_clear(self.obstacles)
        except FormationError:
            return False
        return bool(self._inside(points).all()) and not (
            others is not None
            and find_overlap(
                np.vstack([points, others.points]),
                np.append(self.radii[:count], others.radii),
                np.append(self.downwash[:count], others.downwash),
            )
        )

    def _free(self, points: np.ndarray) -> np.ndarray:
        """Those of the points at which even the largest robot has room."""
        points, room = points[self._inside(points)], _ELBOW_ROOM * self.radii.max()
        points = points[nearest_obstacle(self.obstacles, points, room)[0] >= room]
        if self.others is not None and len(points):
            downwash = max(self.downwash.max(), self.others.downwash.max())
            apart, _ = nearest_among(
                squashed(points, downwash), squashed(self.others.points, downwash)
            )
            points = points[apart >= room + _ELBOW_ROOM * self.others.radii.max()]
        return points

    def rescattered(
        self, points: np.ndarray, axes: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Random points, of which those without room are thrown again, no nearer each other.

        They fall in the box that the points span along ``axes``, widened as far as need be.
        """
        count, downwash = len(points), self.downwash.max()
        separation = 2 * self.radii.max()
        gap, tightest = separation, separation
        if count > 1:
            gap, tightest = least_distance(points), least_distance(squashed(points, downwash))
        middle = np.clip(
            points.mean(axis=0), *bounds_of(self.workspace, self.ground, points.shape[1])
        )
        half = max(np.ptp(points @ axes.T, axis=0).max(), gap) / 2
        kept, throw = self._free(points), 2 * count + 200
        for _ in range(_THROWS):
            if len(kept) >= count:
                return kept[:count]
            before = len(kept)
            darts = middle + rng.uniform(-half, half, (throw, len(axes))) @ axes
            kept = np.vstack([kept, self._free(darts)])
            for space, reach in ((1.0, gap), (downwash, min(tightest, separation))):
                crowded = pairs_within(squashed(kept, space), reach * (1 - 1e-9))[:, 1]
                kept = np.delete(kept, crowded, axis=0)
            if len(kept) - before < _FULL * throw and half < self._reach(middle):
                half *= _WIDER
        raise ValueError(
            f"there is room for only {len(kept):,} of {count:,} random points {gap:.4g} m apart, "
            "in the workspace and clear of obstacles; lower spacing or count, or make more room"
        )

    def _reach(self, middle: np.ndarray) -> float:
        """How far from ``middle`` the workspace extends along any axis."""
        return float(np.abs(bounds_of(self.workspace, self.ground, len(middle)) - middle).max())
