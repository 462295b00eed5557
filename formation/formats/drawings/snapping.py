"""Pixels tell which outlines of an SVG are seen; its own paths tell exactly where they run."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from formation.formats.drawings.outline import Outline
from formation.formats.polylines import places_in_turn

_PIECE = 3.0
"""In pixels: paths are cut this short, so that the nearest middle marks the nearest piece."""
_MOST_PIECES = 2_000_000
_TRACING_ERROR = 1.2
"""In traced pixels."""


class VectorPath(NamedTuple):
    """A path in pixels, the ``nodes`` at which its segments meet, and the width of its stroke."""

    points: np.ndarray
    nodes: np.ndarray
    pen: float


class Snapper:
    """Moves a boundary onto any path, and a line onto a path that is stroked as wide."""

    def __init__(self, paths: list[VectorPath], size: tuple[int, int]) -> None:
        self.pens = np.unique([path.pen for path in paths])
        self._any = _Targets(paths, size)
        self._stroked = _Targets([path for path in paths if path.pen], size)

    def snapped(self, outline: Outline, pixel: float) -> np.ndarray:
        """The points of an outline that was traced on pixels of this size."""
        targets = self._stroked if outline.pen else self._any
        reach = _TRACING_ERROR * pixel + outline.pen / 2
        least_pen = outline.pen / 2 - _TRACING_ERROR * pixel
        points, corners = outline.points.copy(), np.flatnonzero(outline.turns)
        for moved, (onto, pens), farthest in (
            (np.arange(len(points)), targets.on_paths(points), reach),
            (corners, targets.on_nodes(points[corners]), 2.5 * reach),
        ):
            near = np.linalg.norm(onto - outline.points[moved], axis=1) <= farthest
            points[moved[near & (pens >= least_pen)]] = onto[near & (pens >= least_pen)]
        if outline.closed:
            points[-1] = points[0]
        return points


class _Targets:
    def __init__(self, paths: list[VectorPath], size: tuple[int, int]) -> None:
        # A path out of everything's reach spares the case of having none.
        far = np.array([[-9.0, -9], [-9, -9]]) * max(size)
        paths = [VectorPath(far, far, 0.0), *paths]
        starts = np.vstack([path.points[:-1] for path in paths])
        sides = np.vstack([np.diff(path.points, axis=0) for path in paths])
        pens = np.concatenate([np.full(len(path.points) - 1, path.pen) for path in paths])
        lengths = np.linalg.norm(sides, axis=1)
        cuts = (lengths / max(_PIECE, lengths.sum() / _MOST_PIECES)).astype(int) + 1
        side = np.repeat(np.arange(len(sides)), cuts)
        middles = (places_in_turn(cuts) - 0.5) / cuts[side]
        self._starts, self._sides, self._pens = starts[side], sides[side], pens[side]
        self._middles = KDTree(self._starts + middles[:, None] * self._sides)
        self._nodes = KDTree(np.vstack([path.nodes for path in paths]))
        self._node_pens = np.concatenate([np.full(len(path.nodes), path.pen) for path in paths])

    def on_paths(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest point of any path, and that path's pen."""
        piece = self._middles.query(points)[1]
        starts, sides = self._starts[piece], self._sides[piece]
        share = ((points - starts) * sides).sum(axis=1) / np.maximum((sides**2).sum(axis=1), 1e-18)
        return starts + share.clip(0, 1)[:, None] * sides, self._pens[piece]

    def on_nodes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        node = self._nodes.query(points)[1]
        return self._nodes.data[node], self._node_pens[node]
