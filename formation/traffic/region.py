"""The box that a joint plan covers, and how finely it is sampled."""

from typing import NamedTuple

import numpy as np

from formation.traffic.scene import Scene
from formation.traffic.space import within


class Grain(NamedTuple):
    apart: float  # between places, in sums of radii
    cell: float  # of the raster, in radii
    elbow: float  # as in `Raster`


# Roomy places are flown fastest. Closer ones are tried where those leave no way.
GRAINS = (Grain(1.33, 0.9, 1.4), Grain(1.17, 0.6, 1.2), Grain(1.04, 0.42, 1.05))
# In radii: how far the box reaches beyond the ways of the jammed robots, until it is widened.
_MARGIN = 10.0
# These bound a plan's cost, whatever the size of the world and of the fleet.
_MOST_CELLS, MOST_ROBOTS = 64_000, 400


class Region(NamedTuple):
    box: np.ndarray  # (2, 3)
    cell: np.ndarray  # (3,): 0 along an axis that the robots lack
    robots: np.ndarray


def around(
    scene: Scene, ways: np.ndarray, center: np.ndarray, grain: Grain, widened: int
) -> Region:
    """Around the corners of the ``ways``; or what is affordable of that, around ``center``."""
    used = np.arange(3) < scene.axes
    cell = grain.cell * scene.radii.min() * used
    margin = _MARGIN * scene.radii.max() * 2.0 ** min(widened, 8) * used
    wanted = np.array([ways.min(axis=0) - margin, ways.max(axis=0) + margin])
    wanted = wanted.clip(*scene.terrain.bounds)
    reach = np.abs(wanted - center).max()
    while True:
        box = wanted.clip(center - reach, center + reach)
        robots = np.flatnonzero(scene.movable & within(np.add(box, [-cell, cell]), scene.positions))
        cells = np.prod(np.ptp(box, axis=0)[used] / cell[used] + 1)
        if cells <= _MOST_CELLS and len(robots) <= MOST_ROBOTS:
            return Region(box, cell, robots)
        reach *= 0.9
