"""Put points evenly on a surface of triangles: on its corners first, then its edges, then faces."""

import numpy as np
import trimesh

from formation.formats.point_file import PointFile
from formation.formats.spreading import HEXAGON, candidates_for, spread

_CREASE = np.radians(40)
"""Faces that meet at more than this make an edge, and so does a face at the rim of a sheet."""
_CORNER_GAPS, _EDGE_GAPS = 0.5, 0.65
"""How near, in gaps, points on corners and on edges may come to others."""


class Surface:
    """``triangles`` and their ``colors`` are (triangle, corner, 3)."""

    def __init__(self, triangles: np.ndarray, colors: np.ndarray | None) -> None:
        areas = trimesh.triangles.area(triangles)
        if not areas.any():
            raise ValueError("its triangles have no area. Export it again.")
        self._triangles, self._areas = triangles[areas > 0], areas[areas > 0]
        self._colors = None if colors is None else colors[areas > 0]
        self._edges, self._corners = _features(self._triangles)

    def sample(self, count: int) -> PointFile:
        gap = np.sqrt(self._areas.sum() / count / HEXAGON)
        rng, many = np.random.default_rng(0), candidates_for(count)
        points, colors = np.empty((0, 3)), np.empty((0, 3))
        for (faces, weights), least in (
            (self._on_corners(), _CORNER_GAPS * gap),
            (self._on_edges(many // 2, rng), _EDGE_GAPS * gap),
            (self._on_faces(many, rng), 0.0),
        ):
            candidates = np.einsum("ij,ijk->ik", weights, self._triangles[faces])
            chosen = spread(candidates, count - len(points), fixed=points, least=least)
            points = np.vstack([points, candidates[chosen]])
            if self._colors is not None:
                blend = np.einsum("ij,ijk->ik", weights[chosen], self._colors[faces[chosen]])
                colors = np.vstack([colors, blend])
        return PointFile(points, colors=colors.round().astype(np.uint8) if len(colors) else None)

    # Each gives triangles, and the weights of their three corners.

    def _on_corners(self) -> tuple[np.ndarray, np.ndarray]:
        faces, corners = np.divmod(self._corners, 3)
        return faces, np.eye(3)[corners]

    def _on_edges(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        faces, starts = np.divmod(self._edges, 3)
        ends = (starts + 1) % 3
        sides = self._triangles[faces, ends] - self._triangles[faces, starts]
        edge = _in_proportion(np.linalg.norm(sides, axis=1), count)
        share = rng.random((len(edge), 1))
        return faces[edge], (1 - share) * np.eye(3)[starts[edge]] + share * np.eye(3)[ends[edge]]

    def _on_faces(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return _in_proportion(self._areas, count), rng.dirichlet(np.ones(3), count)


def _in_proportion(sizes: np.ndarray, count: int) -> np.ndarray:
    """``count`` indices, each as often as its size deserves."""
    if not len(sizes):
        return np.empty(0, int)
    return np.searchsorted(np.cumsum(sizes), (np.arange(count) + 0.5) / count * sizes.sum())


def _features(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sharp edges by their first vertex, and corners; each as 3 × triangle + vertex."""
    places = triangles.reshape(-1, 3)
    places = (places - places.min(axis=0)) / np.ptp(places, axis=0).max()
    codes = (places * 2**20).round().astype(np.int64) @ [1, 2**21, 2**42]
    _, first, start = np.unique(codes, return_index=True, return_inverse=True)
    end = np.roll(start.reshape(-1, 3), -1, axis=1).ravel()
    _, edges, edge, faces = np.unique(
        np.minimum(start, end) * len(first) + np.maximum(start, end), True, True, True
    )
    # The directions from an edge into its faces cancel where it is flat, however they are wound.
    along = _unit(places[first[end]] - places[first[start]])
    inward = np.roll(places.reshape(-1, 3, 3), 1, axis=1).reshape(-1, 3) - places
    inward = _unit(inward - along * (inward * along).sum(axis=1, keepdims=True))
    sharp = edges[_resultant(edge, inward) > np.maximum(faces, 2) * np.sin(_CREASE / 2)]
    # Likewise the directions from a vertex along its sharp edges, unless it is a corner.
    ends = np.concatenate([start[sharp], end[sharp]])
    bend = _resultant(ends, np.vstack([along[sharp], -along[sharp]]), len(first))
    meeting = np.bincount(ends, minlength=len(first))
    # The tip of a cone has no sharp edge, but its faces' angles fall short of a full turn.
    angles = np.bincount(start, trimesh.triangles.angles(triangles).ravel())
    is_tip = (meeting == 0) & (angles < 2 * np.pi - 2 * _CREASE)
    return sharp, first[(meeting > 2) | (meeting == 2) & (bend > 2 * np.sin(_CREASE / 2)) | is_tip]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def _resultant(groups: np.ndarray, vectors: np.ndarray, count: int = 0) -> np.ndarray:
    return np.linalg.norm([np.bincount(groups, axis, count) for axis in vectors.T], axis=0)
