"""What a fleet has to find its way through: obstacles, the workspace, and roadmaps."""

import copy

import numpy as np

from formation.coordinates import spatial
from formation.guidance import roadmap
from formation.guidance.roadmap import Roadmap
from formation.scenario import Scenario
from mpc.geometry.obstacles import Obstacles
from mpc.robots.fleet import Fleet


def _still_part(obstacles: Obstacles) -> list[bytes]:
    still = ~obstacles.velocity.any(axis=1)
    corners = obstacles.corners[still.repeat(np.diff(obstacles.first))]
    parts = (corners, obstacles.low[still], obstacles.high[still], obstacles.rounding[still])
    return [part.tobytes() for part in parts]


class Terrain:
    """The obstacles, with a roadmap for each size of robot, built when it is first needed."""

    def __init__(self, scenario: Scenario, fleet: Fleet, obstacles: Obstacles) -> None:
        self.obstacles = obstacles
        self.roadmaps: dict[float, Roadmap] = {}
        self.radii = [
            kind.radius + tube.position for kind, tube in zip(fleet.kinds, fleet.tubes, strict=True)
        ]
        self.bounds = np.array([[-np.inf] * 3, [np.inf] * 3])
        if scenario.workspace is not None:
            self.bounds[:, : fleet.axes] = scenario.workspace.min, scenario.workspace.max
        heights = spatial(np.array([stage.center for stage in scenario.stages[:2]]))[:, 2]
        self._heights = np.append(heights, spatial(scenario.roster.starts)[:, 2].mean())

    def with_obstacles(self, obstacles: Obstacles) -> "Terrain":
        terrain = copy.copy(self)
        terrain.obstacles = obstacles
        if _still_part(obstacles) != _still_part(self.obstacles):
            terrain.roadmaps = {}
        return terrain

    def roadmap(self, kind: int) -> Roadmap:
        radius = self.radii[kind]
        if radius not in self.roadmaps:
            self.roadmaps[radius] = roadmap.build(
                self.obstacles, radius, self.bounds, self._heights
            )
        return self.roadmaps[radius]
