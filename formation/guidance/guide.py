"""Turns a shard's slots into the references that its horizon problems are built from."""

import math

import numpy as np

from formation.guidance import deadlock
from formation.guidance.deadlock import MARGIN_FACTOR, NUDGE, PRIORITY, STRETCH, SWERVE
from formation.guidance.reference import MotionLimits, Routes, Steering, steer
from formation.guidance.roadmap import GOAL
from formation.guidance.terrain import Terrain
from formation.scenario import Scenario
from mpc.kernels.threads import spread, thread_count
from mpc.problem.references import References
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Kind


def _motion_limits(kind: Kind, fleet: Fleet, farthest: float) -> MotionLimits:
    def triple(values: np.ndarray) -> tuple[float, float, float]:
        return float(values[0]), float(values[1]), float(values[-1])

    speeds, accelerations = triple(kind.axis_speeds), triple(kind.axis_accelerations)
    top = float(min(kind.model.max_speed, kind.model.top_speed))
    return MotionLimits(speeds, accelerations, top, farthest, fleet.scales.length, fleet.dt)


class Guide:
    def __init__(self, scenario: Scenario, fleet: Fleet, terrain: Terrain, farthest: float) -> None:
        self.fleet, count, length = fleet, len(fleet.ids), fleet.scales.length
        self.distance = np.zeros(count)
        self._reference = np.zeros((count, fleet.horizon + 1, 3))
        self._scratch = np.zeros((thread_count(count), fleet.horizon + 9))
        self._motion_limits = [_motion_limits(kind, fleet, farthest) for kind in fleet.kinds]
        beat = max(kind.travel_time(length, fleet.horizon) for kind in fleet.kinds) / fleet.dt
        beat = max(beat, 0.5 * fleet.horizon)
        self._setting = deadlock.Setting(scenario.seed % 2**31, beat, length, scenario.tolerance)
        self.terrain, self._routes = terrain, self._fresh_routes(terrain)
        self.forget_deadlocks()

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

    def forget_deadlocks(self) -> None:
        self._deadlocks = deadlock.none_yet(
            self.fleet.ids, ~self.fleet.limits.linear[self.fleet.kind_of]
        )

    def references(
        self, tracks: np.ndarray, slots: np.ndarray, pull: np.ndarray, step: int
    ) -> References:
        """``pull`` is how much each robot cares for its slot: 0 leaves it to its edges."""
        effects, terrain = self._deadlocks.effects, self.terrain
        steering = Steering(
            tracks, slots, effects[SWERVE], effects[STRETCH], self._reference, self.distance
        )
        for index, routes in self._routes.items():
            roadmap, limits = terrain.roadmap(index), self._motion_limits[index]
            spread(
                steer,
                len(routes.robots),
                terrain.obstacles,
                roadmap,
                routes,
                limits,
                steering,
                self._scratch,
            )
        deadlock.follow_slots(self._deadlocks, slots, self._setting)
        deadlock.update(
            self._deadlocks, self.distance * (pull >= 1), self._reference, step, self._setting
        )
        return References(
            self._reference, slots, pull * effects[PRIORITY], effects[MARGIN_FACTOR], effects[NUDGE]
        )
