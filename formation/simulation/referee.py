"""Measures the room that robots really kept, between samples too, whatever they planned."""

import numpy as np

from formation.scenario import Scenario
from mpc.geometry import grid as grids
from mpc.geometry.bodies import FLATTEN, RADIUS
from mpc.geometry.grid import Grid, overlapping
from mpc.geometry.obstacles import Obstacles, boxes_apart, distance_to, seen_from
from mpc.geometry.vectors import flattened, minus, nearest_to_origin, norm, point
from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import kernel

# Less clearance than this is a breach; anything above it is rounding.
BREACH = -1e-6
_FEW = 100


class Referee:
    def __init__(self, scenario: Scenario, obstacles: Obstacles) -> None:
        roster, count = scenario.roster, len(scenario.roster.names)
        self.obstacles, self.dt, self._buffers = obstacles, scenario.dt, Buffers()
        self._bodies = np.column_stack([roster.radii, 1 / roster.downwash, np.zeros(count)])
        self._listed = np.zeros(count + 1, np.int64)
        # Few robots can afford to know their clearance however wide it is.
        self._sight = 1e6 if count <= _FEW else 4 * float(roster.radii.max())

    def clearances(self, paths: np.ndarray, time: float, at_once: bool = False) -> np.ndarray:
        """Each robot's least distance to spare along ``paths``, flown from ``time`` on."""
        count, dt = len(paths), 0.0 if at_once else self.dt
        grid = grids.build(paths, self._bodies, self._sight / 2, self._buffers)
        least = np.full(count, np.inf)
        _measure(
            paths, self._bodies, grid, self.obstacles, time, dt, self._sight, self._listed, least
        )
        return least


@kernel
def _measure(
    paths: np.ndarray,
    bodies: np.ndarray,
    grid: Grid,
    obstacles: Obstacles,
    time: float,
    dt: float,
    sight: float,
    listed: np.ndarray,
    least: np.ndarray,
) -> None:
    legs = paths.shape[1] - 1
    for i in range(len(least)):
        for b in listed[: overlapping(grid, i, listed)]:
            flatten = min(bodies[i, FLATTEN], bodies[b, FLATTEN])
            for k in range(legs if b > i else 0):
                start = flattened(minus(point(paths, i, k), point(paths, b, k)), flatten)
                end = flattened(minus(point(paths, i, k + 1), point(paths, b, k + 1)), flatten)
                spare = norm(nearest_to_origin(start, end)) - bodies[i, RADIUS] - bodies[b, RADIUS]
                least[i], least[b] = min(least[i], spare), min(least[b], spare)
        for piece in range(len(obstacles.rounding)):
            for k in range(legs):
                start = seen_from(obstacles, piece, point(paths, i, k), time + dt * k / legs)
                end = seen_from(
                    obstacles, piece, point(paths, i, k + 1), time + dt * (k + 1) / legs
                )
                if not boxes_apart(
                    obstacles, piece, start, end, min(least[i], sight) + bodies[i, RADIUS]
                ):
                    least[i] = min(
                        least[i], distance_to(obstacles, piece, start, end) - bodies[i, RADIUS]
                    )
