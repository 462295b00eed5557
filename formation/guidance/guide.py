"""Turns a shard's slots into the wishes that its horizon problems are built from."""

import copy
import math

import numpy as np

from formation.guidance import impatience, roadmap
from formation.guidance.impatience import CAUTION, NUDGE, STRETCH, SWERVE, URGE
from formation.guidance.reference import Abilities, Routes, Steering, steer
from formation.guidance.roadmap import GOAL, Roadmap
from formation.scenario import Scenario
from formation.translation import spatial
from mpc.fleet import Fleet
from mpc.kinds import Kind
from mpc.obstacles import Obstacles
from mpc.rows import Wishes
from mpc.threads import spread, thread_count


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


def _abilities(kind: Kind, fleet: Fleet, farthest: float) -> Abilities:
    def triple(values: np.ndarray) -> tuple[float, float, float]:
        return float(values[0]), float(values[1]), float(values[-1])

    speeds, accelerations = triple(kind.axis_speeds), triple(kind.axis_accelerations)
    top = float(min(kind.model.max_speed, kind.model.top_speed))
    return Abilities(speeds, accelerations, top, farthest, fleet.scales.length, fleet.dt)


class Guide:
    def __init__(self, scenario: Scenario, fleet: Fleet, terrain: Terrain, farthest: float) -> None:
        self.fleet, count, length = fleet, len(fleet.ids), fleet.scales.length
        self.distance = np.zeros(count)
        self._reference = np.zeros((count, fleet.horizon + 1, 3))
        self._scratch = np.zeros((thread_count(count), fleet.horizon + 9))
        self._abilities = [_abilities(kind, fleet, farthest) for kind in fleet.kinds]
        beat = max(kind.travel_time(length, fleet.horizon) for kind in fleet.kinds) / fleet.dt
        beat = max(beat, 0.5 * fleet.horizon)
        self._setting = impatience.Setting(scenario.seed % 2**31, beat, length, scenario.tolerance)
        self.terrain, self._routes = terrain, self._fresh_routes(terrain)
        self.calm_down()

    def set_terrain(self, terrain: Terrain) -> None:
        if terrain.roadmaps is not self.terrain.roadmaps:
            self._routes = self._fresh_routes(terrain)
        self.terrain = terrain

    def _fresh_routes(self, terrain: Terrain) -> dict[int, Routes]:
        routes = {}
        for index, _, members in self.fleet.groups():
            count, nodes = len(members), len(terrain.roadmap(index).points)
            routes[index] = Routes(
                members,
                searched_from=np.full((count, 3), math.inf),
                to_go=np.zeros((count, nodes), np.float32),
                onward=np.zeros((count, nodes), np.int32),
                entry=np.full(count, GOAL),
                scratch=np.zeros((thread_count(count), nodes), np.float32),
            )
        return routes

    def calm_down(self) -> None:
        self._temper = impatience.calm(
            self.fleet.ids, ~self.fleet.limits.linear[self.fleet.kind_of]
        )

    def wishes(self, tracks: np.ndarray, slots: np.ndarray, pull: np.ndarray, step: int) -> Wishes:
        """``pull`` is how much each robot cares for its slot: 0 leaves it to its bonds."""
        effects, terrain = self._temper.effects, self.terrain
        steering = Steering(
            tracks, slots, effects[SWERVE], effects[STRETCH], self._reference, self.distance
        )
        for index, routes in self._routes.items():
            ways = (terrain.obstacles, terrain.roadmap(index), routes)
            spread(
                steer, len(routes.robots), *ways, self._abilities[index], steering, self._scratch
            )
        impatience.update(
            self._temper, self.distance * (pull >= 1), self._reference, step, self._setting
        )
        return Wishes(
            self._reference, slots, pull * effects[URGE], effects[CAUTION], effects[NUDGE]
        )
