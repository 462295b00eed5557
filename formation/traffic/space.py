"""Free space among the still obstacles: how much there is, and where it has only one lane."""

from itertools import product

import numpy as np

from formation.formats.polylines import at, travelled
from formation.guidance.sight import room_between
from formation.guidance.terrain import Terrain


def clearance(terrain: Terrain, points: np.ndarray, most: float) -> np.ndarray:
    """From the still obstacles, up to ``most``; 0 outside the workspace."""
    return room_between(terrain.obstacles, points, points, most) * within(terrain.bounds, points)


def within(box: np.ndarray, points: np.ndarray) -> np.ndarray:
    return ((points >= box[0] - 1e-6) & (points <= box[1] + 1e-6)).all(axis=-1)


def directions(axes: int) -> np.ndarray:
    """A cell's neighbours along the axes and across the faces' diagonals, one of each pair."""
    steps = np.array([s for s in product((-1, 0, 1), repeat=3) if s > (0, 0, 0)])
    return steps[(np.abs(steps).sum(axis=1) <= 2) & ~steps[:, axes:].any(axis=1)]


def one_lane(
    terrain: Terrain, points: np.ndarray, radius: float, sidestep: float, axes: int
) -> np.ndarray:
    """Where a robot cannot move ``sidestep`` radii to either side, to let another pass."""
    lines = directions(axes)
    aside = sidestep * radius * lines / np.linalg.norm(lines, axis=1, keepdims=True)
    hemmed = np.zeros((len(points), len(lines)), bool)
    reach = (1 + sidestep) * radius
    near = room_between(terrain.obstacles, points, points, reach) < reach
    probes = points[near, None, None] + np.stack([aside, -aside], axis=1)
    hemmed[near] = (clearance(terrain, probes, radius) < radius).all(axis=2)
    if axes == 2:
        return np.count_nonzero(hemmed, axis=1) > 0
    # Between two walls in space there is still over and under.
    return np.count_nonzero(hemmed @ (lines @ lines.T == 0) & hemmed, axis=1) > 0


def along_way(corners: np.ndarray, stride: float) -> np.ndarray:
    """Points evenly along a polyline, at most ``stride`` apart, with both its ends."""
    marks = travelled(corners)
    return at(corners, marks, np.linspace(0.0, marks[-1], int(np.ceil(marks[-1] / stride)) + 1))
