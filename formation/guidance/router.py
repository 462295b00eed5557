"""Steers the robots of one kind to their slots: straight, or along the roadmap."""

import numpy as np

from formation.guidance.reference import MotionLimits, Steering, steer_round, steer_straight
from formation.guidance.roadmap import GOAL, Roadmap
from formation.guidance.routes import find_ways, none_yet
from formation.guidance.terrain import Terrain
from mpc.kernels.threads import spread, thread_count


class Router:
    """``robots`` are the indices in the shard of those of this ``kind``."""

    def __init__(self, kind: int, robots: np.ndarray, limits: MotionLimits, horizon: int) -> None:
        self.kind, self.robots, self.limits = kind, robots, limits
        # Rows lie more than a cache line apart.
        self._scratch = np.zeros((thread_count(len(robots)), horizon + 9))
        self._roadmap: Roadmap | None = None

    def steer(self, terrain: Terrain, steering: Steering) -> None:
        count, still = len(self.robots), terrain.still
        spread(steer_straight, count, self.robots, self.limits, steering, self._scratch)
        if not len(still.rounding):
            return
        self._find_ways(terrain, steering)
        lost = self.robots[self._routes.distance == np.inf]
        if len(lost):
            terrain.no_way(self.kind, steering.tracks[lost, 0], steering.slots[lost, -1])
            if terrain.roadmap(self.kind) is not self._roadmap:
                self._find_ways(terrain, steering)
            steering.distance[lost] = np.inf
        if (self._routes.entry != GOAL).any():
            arguments = self._roadmap, self._routes, self.limits, steering, self._scratch
            spread(steer_round, count, still, *arguments)

    def _find_ways(self, terrain: Terrain, steering: Steering) -> None:
        roadmap = terrain.roadmap(self.kind)
        if roadmap is not self._roadmap:
            self._roadmap, self._routes = roadmap, none_yet(self.robots, roadmap)
        arguments = roadmap, self._routes, steering.tracks, steering.slots
        spread(find_ways, len(self.robots), terrain.still, *arguments)
