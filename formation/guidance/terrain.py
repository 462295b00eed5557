"""What a fleet has to find its way through: obstacles, the workspace, and roadmaps."""

import copy

import numpy as np

from formation.coordinates import spatial
from formation.guidance import roadmap
from formation.guidance.passages import find_passage
from formation.guidance.roadmap import GOAL, Roadmap, regions
from formation.guidance.routes import find_ways, none_yet
from formation.guidance.sight import TOUCHING, room_between
from formation.scenario import Scenario
from formation.scenario.free_space import bounds_of
from mpc.geometry.obstacles import Obstacles, only
from mpc.kernels.threads import spread
from mpc.robots.fleet import Fleet


class Terrain:
    """The obstacles, with a roadmap for each size of robot, built when it is first needed."""

    def __init__(self, scenario: Scenario, fleet: Fleet, obstacles: Obstacles) -> None:
        self._set_obstacles(obstacles)
        self.roadmaps: dict[float, Roadmap] = {}
        self._verdicts: dict[tuple[float, int, int], bool] = {}
        self.radii = fleet.radii
        self.bounds = np.array([[-np.inf] * 3, [np.inf] * 3])
        self.bounds[:, : fleet.axes] = bounds_of(scenario.workspace, scenario.ground, fleet.axes)
        heights = spatial(np.array([stage.center for stage in scenario.stages[:2]]))[:, 2]
        self._heights = np.append(heights, spatial(scenario.roster.starts)[:, 2].mean())

    def _set_obstacles(self, obstacles: Obstacles) -> None:
        moves = np.asarray(obstacles.velocity.any(axis=1))
        self.obstacles, self.moving = obstacles, only(obstacles, moves)
        self.still = only(obstacles, ~moves) if moves.any() else obstacles

    def with_obstacles(self, obstacles: Obstacles) -> "Terrain":
        terrain = copy.copy(self)
        terrain._set_obstacles(obstacles)
        if _fingerprint(terrain.still) != _fingerprint(self.still):
            terrain.roadmaps, terrain._verdicts = {}, {}
        return terrain

    def roadmap(self, kind: int) -> Roadmap:
        radius = self.radii[kind]
        if radius not in self.roadmaps:
            self.roadmaps[radius] = roadmap.build(self.still, radius, self.bounds, self._heights)
        return self.roadmaps[radius]

    def no_way(self, kind: int, starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
        """For which of these trips it is proven that a robot of this kind has no way.

        Where the roadmap knows no way but there is one, the roadmap gains it.
        """
        still, radius = self.still, self.radii[kind] * TOUCHING
        lost = room_between(still, goals, goals, radius) < radius
        # Nothing is proven of a robot that is already too near a wall.
        clear = room_between(still, starts, starts, radius) >= radius
        hidden = room_between(still, starts, goals, radius, least=radius) < radius
        trips = np.flatnonzero(clear & hidden & ~lost)
        while len(trips):
            ends = np.stack([starts[trips], goals[trips]], axis=1)
            labels = regions(still, self.roadmap(kind), ends.reshape(-1, 3)).reshape(-1, 2)
            apart = (labels[:, 0] != labels[:, 1]) | (labels[:, 0] < 0)
            trips, ends, labels = trips[apart], ends[apart], labels[apart]
            if (labels < 0).any():
                self._extend(kind, ends[labels < 0][:1])
            elif len(trips):
                key = (radius, labels[0].min(), labels[0].max())
                if key not in self._verdicts:
                    way, impossible = find_passage(still, self.roadmap(kind), self.bounds, ends[0])
                    self._verdicts[key] = impossible
                    self._extend(kind, way)
                alike = (labels == labels[0]).all(axis=1)
                lost[trips[alike]], trips = self._verdicts[key], trips[~alike]
        return lost

    def _extend(self, kind: int, points: np.ndarray) -> None:
        if len(points):
            self.roadmaps[self.radii[kind]] = roadmap.extended(
                self.still, self.roadmap(kind), points
            )

    def ways(self, kind: int, starts: np.ndarray, goals: np.ndarray) -> list[np.ndarray]:
        """The corners of the ways that robots would take, with both ends; straight if none."""
        self.no_way(kind, starts, goals)
        known = self.roadmap(kind)
        routes = none_yet(np.arange(len(starts)), known)
        if len(known.points) and len(starts):
            ends = (np.array(end[:, None], order="C") for end in (starts, goals))
            spread(find_ways, len(starts), self.still, known, routes, *ends)
        ways = []
        for start, goal, node, onward in zip(
            starts, goals, routes.entry, routes.onward, strict=True
        ):
            nodes = []
            while node != GOAL:
                nodes.append(node)
                node = onward[node]
            ways.append(np.vstack([start, known.points[nodes], goal]))
        return ways


def _fingerprint(obstacles: Obstacles) -> list[bytes]:
    """The same for the same pieces, in whatever order."""
    boxes = np.column_stack([obstacles.low, obstacles.high, obstacles.rounding])
    return [rows[np.lexsort(rows.T)].tobytes() for rows in (boxes, obstacles.corners)]
