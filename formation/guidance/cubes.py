"""Space cut into cubes of many sizes (squares, in a plane), without those that no robot fits in."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from formation.guidance.roadmap import Roadmap, regions
from formation.guidance.sight import room_between
from mpc.geometry.obstacles import Obstacles

_FINEST = 0.01  # the smallest cube, in radii
_DEEPEST = 20  # a cube's place has to fit in 63 bits


class _Table(NamedTuple):
    corner: np.ndarray  # (cube, axis), in units of the smallest
    size: np.ndarray
    code: np.ndarray  # its corner's place along a Z-order curve, by which cubes are sorted
    centre: np.ndarray  # (cube, 3)
    room: np.ndarray  # at the centre
    region: np.ndarray  # of the roadmap, or -1


def _z_order(corners: np.ndarray) -> np.ndarray:
    axes = corners.shape[1]
    spread = (np.arange(1024)[:, None] >> np.arange(10) & 1) @ 2 ** (axes * np.arange(10))
    return (spread[corners & 1023] | spread[corners >> 10] << 10 * axes) @ 2 ** np.arange(axes)


class Cubes:
    """The cubes in which a robot's centre may be. ``ends`` (2, 3) are the places to join."""

    def __init__(
        self, still: Obstacles, roadmap: Roadmap, bounds: np.ndarray, ends: np.ndarray
    ) -> None:
        self.still, self.roadmap, radius = still, roadmap, roadmap.radius
        # Any way can be pressed into a box that holds the obstacles with room to spare.
        extremes = np.vstack([still.low, still.high, ends])
        extremes = np.where(np.isfinite(extremes), extremes, ends[0])
        spare = still.rounding.max() + 4 * radius
        self.box = np.clip([extremes.min(axis=0) - spare, extremes.max(axis=0) + spare], *bounds)
        self.axes = axes = 3 if np.isfinite(still.high[:, 2]).any() else 2
        self.box[:, axes:] = ends[0, axes:]
        side = float(np.ptp(self.box, axis=0).max())
        depth = min(math.ceil(math.log2(side / (_FINEST * radius))), _DEEPEST)
        self.unit, self.span = side / 2**depth, 2**depth
        self.table = self._measured(np.zeros((1, axes), np.int64), np.array([self.span]))

    def _measured(self, corner: np.ndarray, size: np.ndarray) -> _Table:
        radius, flat = self.roadmap.radius, ((0, 0), (0, 3 - self.axes))
        low = self.box[0] + self.unit * np.pad(corner, flat)
        high = np.minimum(low + self.unit * size[:, None], self.box[1])
        centre = (low + high) / 2
        room = room_between(self.still, centre, centre, radius)
        kept = (low <= high).all(axis=1) & (room + np.linalg.norm(high - centre, axis=1) >= radius)
        region, clear = np.full(len(size), -1), kept & (room >= radius)
        region[clear] = regions(self.still, self.roadmap, centre[clear])
        return _Table(
            *(part[kept] for part in (corner, size, _z_order(corner), centre, room, region))
        )

    def halve(self, chosen: np.ndarray) -> None:
        offsets = np.array(list(itertools.product((0, 1), repeat=self.axes)))
        half = self.table.size[chosen] // 2
        corners = self.table.corner[chosen, None] + half[:, None, None] * offsets
        new = self._measured(corners.reshape(-1, self.axes), half.repeat(len(offsets)))
        parts = [
            np.concatenate([old[~chosen], more]) for old, more in zip(self.table, new, strict=True)
        ]
        order = _Table(*parts).code.argsort(kind="stable")
        self.table = _Table(*(part[order] for part in parts))

    def _holding(self, places: np.ndarray) -> np.ndarray:
        """The cube that holds each of these smallest ones, or -1."""
        table, codes = self.table, _z_order(places.clip(0, self.span - 1))
        found = table.code.searchsorted(codes, side="right") - 1
        return np.where(codes < table.code[found] + table.size[found] ** self.axes, found, -1)

    def around(self, points: np.ndarray) -> np.ndarray:
        return self._holding(((points - self.box[0])[:, : self.axes] // self.unit).astype(np.int64))

    def neighbours(self) -> np.ndarray:
        """Pairs of cubes that share a face, each once: the smaller one finds the larger."""
        corner, size, pairs = self.table.corner, self.table.size, []
        for step in np.eye(self.axes, dtype=np.int64):
            for beyond, tie in ((corner - step, 0), (corner + size[:, None] * step, 1)):
                other = self._holding(beyond)
                own = np.flatnonzero((other >= 0) & (size[other] + tie > size))
                pairs.append(np.column_stack([own, other[own]])[own != other[own]])
        return np.vstack(pairs)
