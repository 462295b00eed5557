"""Measures the room that robots really kept, between samples too, whatever they planned."""

import numpy as np

from formation.scenario import Scenario
from mpc.geometry import grid as grids
from mpc.geometry.bodies import FLATTEN, RADIUS
from mpc.geometry.box_tree import NONE, next_near_box
from mpc.geometry.grid import Grid, overlapping
from mpc.geometry.obstacles import Obstacles, distance_to, seen_from
from mpc.geometry.vectors import flattened, minus, nearest_to_origin, norm, point
from mpc.kernels.buffers import Buffers
from mpc.kernels.compiled import inline, kernel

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


@inline
def _to_obstacles(
    obstacles: Obstacles, paths: np.ndarray, i: int, time: float, dt: float, reach: float
) -> float:
    """The least distance from robot i's path to an obstacle, if it is within ``reach``."""
    legs, least = paths.shape[1] - 1, np.inf
    for k in range(legs):
        a, b, piece = point(paths, i, k), point(paths, i, k + 1), NONE
        start, end = time + dt * k / legs, time + dt * (k + 1) / legs
        while True:
            piece = next_near_box(
                obstacles.tree, piece, a, b, min(max(least, 0.0), reach), start, end
            )
            if piece == NONE:
                break
            ends = seen_from(obstacles, piece, a, start), seen_from(obstacles, piece, b, end)
            least = min(least, distance_to(obstacles, piece, ends[0], ends[1]))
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
        # What is near rules out the rest, so look near first.
        radius, reach = bodies[i, RADIUS], -np.inf
        while len(obstacles.rounding) and reach < min(least[i], sight):
            reach = min(max(4 * reach, radius), least[i], sight)
            least[i] = min(
                least[i], _to_obstacles(obstacles, paths, i, time, dt, reach + radius) - radius
            )
