"""What the joint plan knows of the fleet and its surroundings."""

from typing import NamedTuple

import numpy as np

from formation.control.orders import Orders
from formation.guidance.terrain import Terrain
from formation.mission.core import Mission
from mpc.geometry.obstacles import Piece, with_pieces

# In radii: in a workspace that is no wider, robots are never in the open.
_CRAMPED = 16


class Scene(NamedTuple):
    terrain: Terrain  # in which the wrecks are obstacles
    wrecks: np.ndarray  # (wreck, 3)
    positions: np.ndarray  # (robot, 3)
    goals: np.ndarray
    radii: np.ndarray  # (robot,)
    kind_of: np.ndarray
    movable: np.ndarray
    labels: np.ndarray  # the same for robots that may trade slots, or -1
    axes: int
    downwash: float
    cramped: bool

    def ways(self, robots: np.ndarray, terrain: Terrain | None = None) -> dict[int, np.ndarray]:
        """The corners of each one's shortest way, were it alone."""
        ways: dict[int, np.ndarray] = {}
        for kind in np.unique(self.kind_of[robots]).tolist():
            own = robots[self.kind_of[robots] == kind]
            found = (terrain or self.terrain).ways(kind, self.positions[own], self.goals[own])
            ways.update(zip(own.tolist(), found, strict=True))
        return {robot: ways[robot] for robot in robots.tolist()}


class Surveyor:
    """Keeps a terrain with the wrecks in it, for as long as they and the still obstacles stay."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._terrain, self._wrecks = mission, mission.terrain, mission.wrecks
        self._roadmaps = mission.terrain.roadmaps
        self._radii = np.array(mission.terrain.radii)[mission.fleet.kind_of]
        self._downwash = float(mission.scenario.roster.downwash.max())
        sides = np.sort(np.ptp(mission.terrain.bounds[:, : mission.fleet.axes], axis=0))
        self._cramped = bool(sides[-2] < _CRAMPED * self._radii.max())

    @property
    def hindered(self) -> bool:
        """Whether anything stands in the way. In open space robots need no plan."""
        mission = self._mission
        return bool(self._cramped or len(mission.wrecks) or len(mission.terrain.still.rounding))

    def scene(
        self, orders: Orders, positions: np.ndarray, held: np.ndarray | None
    ) -> tuple[Scene, bool]:
        """And whether the terrain has changed since the last."""
        mission = self._mission
        same_wrecks = len(mission.wrecks) == len(self._wrecks)
        changed = mission.terrain.roadmaps is not self._roadmaps or not same_wrecks
        if changed:
            self._roadmaps, self._wrecks = mission.terrain.roadmaps, mission.wrecks
            self._terrain = self._with_wrecks(mission.terrain, self._radii[mission.wrecked])
        movable = orders.working & np.isnan(orders.leeway)
        scene = Scene(
            terrain=self._terrain,
            wrecks=self._wrecks,
            positions=positions.copy(),
            goals=orders.slots[:, 0],
            radii=self._radii,
            kind_of=mission.fleet.kind_of,
            movable=movable if held is None else movable & ~held,
            labels=mission.interchangeable,
            axes=mission.fleet.axes,
            downwash=self._downwash,
            cramped=self._cramped,
        )
        return scene, changed

    def _with_wrecks(self, terrain: Terrain, radii: np.ndarray) -> Terrain:
        if not len(radii):
            return terrain
        # Downwash makes a body reach this much farther up and down.
        talls = (self._downwash - 1) * (radii + self._radii.max())
        if self._mission.fleet.axes == 2:
            talls[:] = np.inf
        pieces = [
            Piece(center[None, :2], center[2] - tall, center[2] + tall, radius, np.zeros(3))
            for center, radius, tall in zip(self._wrecks, radii, talls, strict=True)
        ]
        return terrain.with_obstacles(with_pieces(terrain.obstacles, pieces))
