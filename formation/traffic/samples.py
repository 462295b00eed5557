"""A fine graph of the free space in a box, from which places are picked.

Each cell of a raster holds one point, which climbs away from the obstacles. So a passage that is
barely wider than a robot is found, on a raster that is much coarser than the room to spare.
"""

from typing import NamedTuple

import numpy as np

from formation.guidance.sight import TOUCHING, room_between
from formation.guidance.terrain import Terrain
from formation.traffic.space import clearance, directions, one_lane
from formation.traffic.work import CELLS, LINKS, Work

# In radii: no passage with more than this around its middle has only one lane.
WIDE = 2.4
# In cells: the strides of the climb, which add up to less than one.
_STRIDES = (0.5, 0.25, 0.125, 0.06, 0.03)
# A slot or a robot is joined to this many points around it.
_TIES = 12


class Raster(NamedTuple):
    box: np.ndarray  # (2, 3)
    cell: np.ndarray  # (3,): 0 along an axis that the robots lack
    elbow: float  # in radii: what a robot would like from its centre to a wall or a lane's edge

    @property
    def axes(self) -> int:
        return int(np.count_nonzero(self.cell))


class Samples(NamedTuple):
    points: np.ndarray  # (point, 3): the slots first
    clearance: np.ndarray  # up to `WIDE` of the largest radius
    one_lane: np.ndarray
    links: np.ndarray  # (link, 2)
    widths: np.ndarray  # (link,): the largest radius that passes


def _climb(terrain: Terrain, points: np.ndarray, wanted: np.ndarray, cell: np.ndarray) -> None:
    """Compass search for more clearance, in place, for as long as there is less than ``wanted``."""
    most = float(wanted.max(initial=0.0) + cell.max())
    room = clearance(terrain, points, most)
    for stride in _STRIDES:
        for move in stride * np.diag(cell)[cell > 0]:
            for sign in (1, -1):
                low = np.flatnonzero(room < wanted)
                there = clearance(terrain, points[low] + sign * move, most)
                better = there > room[low] + 1e-9
                points[low[better]] += sign * move
                room[low[better]] = there[better]


def _settle(terrain: Terrain, points: np.ndarray, radii: np.ndarray, raster: Raster) -> np.ndarray:
    """Move points to the middle of one-lane passages, or off a wall. Which lie in the former?"""

    def hemmed(points: np.ndarray) -> np.ndarray:
        room = clearance(terrain, points, radii[-1])
        largest = np.searchsorted(radii, room, side="right").clip(1) - 1
        found = np.zeros(len(points), bool)
        for size in np.unique(largest):
            found[largest == size] = one_lane(
                terrain, points[largest == size], radii[size], raster.elbow, raster.axes
            )
        return found

    _climb(terrain, points, radii[-1] * np.where(hemmed(points), WIDE, raster.elbow), raster.cell)
    return hemmed(points)


def _neighbours(index: np.ndarray, axes: int) -> np.ndarray:
    """Pairs of neighbouring cells, of a raster that holds -1 where there is no point."""
    padded = np.pad(index, 1, constant_values=-1)
    pairs = np.vstack(
        [
            np.column_stack([padded.ravel(), np.roll(padded, step, (0, 1, 2)).ravel()])
            for step in directions(axes)
        ]
    )
    return pairs[(pairs >= 0).all(axis=1)]


def ties(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(point, tie): the nearest few of ``others``."""
    from scipy.spatial import KDTree

    count = min(_TIES, len(others))
    return KDTree(others).query(points, list(range(1, count + 1)))[1]


def sample(terrain: Terrain, raster: Raster, slots: np.ndarray, radii: np.ndarray) -> Work[Samples]:
    """``radii`` ascend."""
    lines = [
        np.arange(low, high + 1e-9, pitch) if pitch else [0.0]
        for low, high, pitch in zip(*raster.box, raster.cell, strict=True)
    ]
    cells = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    points = cells.reshape(-1, 3)
    room, hemmed = np.zeros(len(points)), np.zeros(len(points), bool)
    for first in range(0, len(points), CELLS):
        share = slice(first, first + CELLS)
        hopeful = first + np.flatnonzero(clearance(terrain, points[share], radii[0]) > 0)
        moved = points[hopeful]
        hemmed[hopeful] = _settle(terrain, moved, radii, raster)
        points[hopeful], room[hopeful] = moved, clearance(terrain, moved, WIDE * radii[-1])
        yield len(hopeful) / CELLS
    free = room >= TOUCHING * radii[0]
    index = np.where(free, len(slots) + free.cumsum() - 1, -1).reshape(cells.shape[:-1])
    points = np.vstack([slots, points[free]])
    tied = ties(slots, points)
    links = np.vstack(
        [
            _neighbours(index, raster.axes),
            np.column_stack([np.arange(len(slots)).repeat(tied.shape[1]), tied.ravel()]),
        ]
    )
    widths = np.zeros(len(links))
    for first in range(0, len(links), LINKS):
        a, b = links[first : first + LINKS].T
        widths[first : first + len(a)] = room_between(
            terrain.obstacles, points[a], points[b], radii[-1]
        )
        yield len(a) / LINKS
    return Samples(
        points=points,
        clearance=np.append(clearance(terrain, slots, WIDE * radii[-1]), room[free]),
        one_lane=np.append(
            one_lane(terrain, slots, radii[0], raster.elbow, raster.axes), hemmed[free]
        ),
        links=links,
        widths=widths,
    )
