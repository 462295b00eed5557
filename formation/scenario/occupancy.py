"""A map's blocked cells: merged into rectangles, and how far points are from them."""

from functools import cached_property

import numpy as np

from formation.errors import FormationError
from formation.nearby import nearest_among

MAX_RECTANGLES = 100_000


class OccupancyGrid:
    """Square cells (row, column). ``origin`` is x, y and yaw of the first cell's outer corner.

    Nothing is known of what lies beyond a map, so a frame of blocked cells surrounds it.
    """

    def __init__(
        self, blocked: np.ndarray, resolution: float, origin: tuple[float, float, float]
    ) -> None:
        self.blocked, self.resolution, self.origin = blocked, resolution, origin
        self._framed = np.pad(blocked, 1, constant_values=True)
        cos, sin = np.cos(origin[2]), np.sin(origin[2])
        self._axes = np.array([[cos, sin], [-sin, cos]])

    def check_size(self) -> None:
        if len(self.outlines) > MAX_RECTANGLES:
            raise FormationError(
                f"the map's blocked cells make more than {MAX_RECTANGLES:,} rectangles; crop it, "
                "clean up its specks, or save it at a coarser resolution"
            )

    @cached_property
    def outlines(self) -> np.ndarray:
        """(rectangle, 4, 2), anticlockwise: they cover exactly the blocked cells, once each."""
        corners = _rectangles(self._framed)[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        return self.origin[:2] + (corners - 1) * self.resolution @ self._axes

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From points (count, 2) to the nearest blocked cell; 0 inside one."""
        if not len(points):
            return np.zeros(0)
        # The nearest spot is a corner, or lies straight along the point's row or column.
        cells = (points - self.origin[:2]) @ self._axes.T / self.resolution + 1
        straight = np.minimum(
            _along_rows(self._framed, cells), _along_rows(self._framed.T, cells[:, ::-1])
        )
        to_corner = nearest_among(points, self.outlines.reshape(-1, 2))[0]
        return np.minimum(straight * self.resolution, to_corner)


def _along_rows(blocked: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How many cells lie between each point (x, y) and a blocked one of its row."""
    distance, rows = np.full(len(points), np.inf), np.floor(points[:, 1])
    order = np.argsort(rows)
    for own in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
        if 0 <= rows[own[0]] < len(blocked):
            starts, x = np.flatnonzero(blocked[int(rows[own[0]])]), points[own, :1]
            beside = starts[(starts.searchsorted(x) - [1, 0]).clip(0, len(starts) - 1)]
            distance[own] = (np.abs(x - beside - 0.5) - 0.5).clip(0).min(axis=1)
    return distance


def _rectangles(blocked: np.ndarray) -> np.ndarray:
    """Rows of (x, y, end x, end y). The first cell that is left starts the largest that fits."""
    rising = np.zeros(blocked.shape, np.int32)  # how many blocked cells run up from each
    rising[-1] = blocked[-1]
    for y in reversed(range(len(blocked) - 1)):
        rising[y] = (rising[y + 1] + 1) * blocked[y]
    found: list[tuple[int, int, int, int]] = []
    covered = np.zeros(blocked.shape[1], int)  # up to this row, in each column
    for y, cells in enumerate(blocked):
        left = np.diff(cells & (covered <= y), prepend=False, append=False)
        for x, end in np.flatnonzero(left).reshape(-1, 2).tolist():
            while x < end and len(found) <= MAX_RECTANGLES:
                heights = np.minimum.accumulate(rising[y, x:end])
                last = int((heights * np.arange(1, end - x + 1)).argmax())
                found.append((x, y, x + last + 1, y + int(heights[last])))
                covered[x : x + last + 1], x = y + heights[last], x + last + 1
    return np.array(found)
