"""Which points are near each other. Small sets need no k-d tree, nor the time to import one."""

from typing import Any

import numpy as np

_SMALL = 256


def _tree(points: np.ndarray) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points)


def _distances(points: np.ndarray) -> np.ndarray:
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    np.fill_diagonal(distances, np.inf)
    return distances


def nearest(points: np.ndarray, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Distances to, and indices of, each point's ``count`` nearest others; both (points, count).

    There must be more points than ``count``.
    """
    if len(points) <= _SMALL:
        distances = _distances(points)
        others = np.argsort(distances, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(distances, others, axis=1), others
    distances, others = _tree(points).query(points, count + 1)
    # Among points that coincide, a point need not come first in its own row.
    itself = others == np.arange(len(points))[:, None]
    order = np.argsort(itself, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(distances, order, axis=1), np.take_along_axis(others, order, axis=1)


def coinciding(points: np.ndarray) -> tuple[int, int] | None:
    """Two points at the same place, if there are any. Many such would slow a k-d tree."""
    order = np.lexsort(points.T)
    (same,) = np.nonzero((np.diff(points[order], axis=0) == 0).all(axis=1))
    return (int(order[same[0]]), int(order[same[0] + 1])) if len(same) else None


def least_distance(points: np.ndarray) -> float:
    if len(points) < 2:
        return np.inf
    return 0.0 if coinciding(points) else float(nearest(points)[0].min())


def pairs_within(points: np.ndarray, reach: float | np.ndarray) -> np.ndarray:
    """Index pairs no farther apart than the reach of at least one of the two, sorted."""
    if len(points) <= _SMALL:
        near = _distances(points) <= reach
        return np.argwhere(np.triu(near | near.T))
    if np.ptp(reach) == 0:
        pairs = _tree(points).query_pairs(np.max(reach), output_type="ndarray")
        return pairs[np.lexsort(pairs.T[::-1])]
    found = _tree(points).query_ball_point(points, reach)
    owners = np.repeat(np.arange(len(points)), [len(row) for row in found])
    pairs = np.sort(np.column_stack([owners, np.concatenate(found)]), axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


def nearest_among(points: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the distance to the nearest of ``others``, and its index."""
    if len(points) * len(others) > _SMALL**2:
        return _tree(others).query(points)
    distances = np.linalg.norm(points[:, None] - others, axis=2)
    return distances.min(axis=1), distances.argmin(axis=1)
