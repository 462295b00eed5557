"""Steers the robots of one kind to their slots: straight, along the roadmap, or by a refuge."""

import numpy as np

from formation.guidance.escape import Escape
from formation.guidance.reference import Approach, MotionLimits, steer_round, steer_straight
from formation.guidance.roadmap import GOAL, Roadmap
from formation.guidance.routes import find_ways, none_yet
from formation.guidance.terrain import Terrain
from mpc.kernels.threads import spread, thread_count
from mpc.robots.fleet import Fleet

# An escape looks along this many corners of a way.
_CORNERS = 8


class Router:
    """``robots`` are the indices in the shard of those of this ``kind``."""

    def __init__(self, fleet: Fleet, kind: int, robots: np.ndarray, limits: MotionLimits) -> None:
        self.kind, self.robots, self.limits = kind, robots, limits
        self.escape = Escape(fleet, kind, robots, limits)
        # Rows lie more than a cache line apart.
        self._scratch = np.zeros((thread_count(len(robots)), fleet.horizon + 9))
        self._roadmap: Roadmap | None = None

    def steer(self, terrain: Terrain, approach: Approach) -> None:
        count, still = len(self.robots), terrain.still
        spread(steer_straight, count, self.robots, self.limits, approach, self._scratch)
        if not len(still.rounding):
            return
        self._find_ways(terrain, approach)
        lost = self.robots[self._routes.distance == np.inf]
        if len(lost):
            terrain.no_way(self.kind, approach.tracks[lost, 0], approach.slots[lost, -1])
            if terrain.roadmap(self.kind) is not self._roadmap:
                self._find_ways(terrain, approach)
            approach.distance[lost] = np.inf
        if (self._routes.entry != GOAL).any():
            arguments = self._roadmap, self._routes, self.limits, approach, self._scratch
            spread(steer_round, count, still, *arguments)

    def _find_ways(self, terrain: Terrain, approach: Approach) -> None:
        roadmap = terrain.roadmap(self.kind)
        if roadmap is not self._roadmap:
            self._roadmap, self._routes = roadmap, none_yet(self.robots, roadmap)
        arguments = roadmap, self._routes, approach.tracks, approach.slots
        spread(find_ways, len(self.robots), terrain.still, *arguments)

    def divert(
        self, terrain: Terrain, approach: Approach, homeless: np.ndarray, time: float
    ) -> np.ndarray:
        """After `steer`: which robots flee from moving obstacles, their slots now their refuges.

        One that is ``homeless`` has no slot of its own, and would stay where its plan ends.
        """
        robots, slots, dt = self.robots, approach.slots, self.limits.dt
        frames = (slots[robots, min(1, slots.shape[1] - 1)] - slots[robots, 0]) / dt
        ways = slots[robots, :1].repeat(_CORNERS, axis=1)
        if len(terrain.still.rounding) and self._roadmap is not None:
            (routed,) = np.nonzero(self._routes.entry != GOAL)
            frames[routed], nodes = 0.0, self._routes.entry[routed]
            for corner in range(_CORNERS):
                routed, nodes = routed[nodes != GOAL], nodes[nodes != GOAL]
                ways[routed, corner] = self._roadmap.points[nodes]
                nodes = self._routes.onward[routed, nodes]
        adrift = homeless[robots]
        ways[adrift], frames[adrift] = approach.tracks[robots[adrift], -1:], 0.0
        refuges = self.escape.refuges(terrain, time, approach.tracks, ways, frames)
        flees = ~np.isnan(refuges[:, 0])
        if flees.any():
            times = dt * np.arange(slots.shape[1])[:, None]
            slots[robots[flees]] = refuges[flees, None] + times * frames[flees, None]
            spread(steer_straight, flees.sum(), robots[flees], self.limits, approach, self._scratch)
        return robots[flees]
