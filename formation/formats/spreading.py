"""Choose points that lie evenly among many candidates, in the plane or on a surface."""

import numpy as np
from scipy.spatial import KDTree

from formation.nearby import least_distance

HEXAGON = np.sqrt(3) / 2
"""The area that each point of a hexagonal lattice has, in squared gaps."""
_BLOCK = 256
_RELAXATIONS = 25
_RELAXATION_WORK = 3_000_000
"""Candidates times relaxations: large fleets get fewer, so that reading stays quick."""
_CROWDING = 0.85
"""Relaxing may cost this much of the least distance, which sets the size of the formation."""


def candidates_for(count: int) -> int:
    """How many candidates leave ``count`` points free to settle evenly."""
    return max(min(40 * count, 400_000), 5 * count, 4000)


def spread(candidates: np.ndarray, count: int, fixed: np.ndarray, least: float = 0.0) -> np.ndarray:
    """Indices of ``count`` candidates, as far from each other and from ``fixed`` as can be.

    Fewer, if the next would come within ``least`` of another.
    """
    if count < 1 or not len(candidates):
        return np.empty(0, int)
    first = _farthest_first(candidates, count, fixed, least)
    if not len(first):
        return first
    relaxed = _relaxed(candidates, first, fixed)
    before, after = (least_distance(np.vstack([fixed, candidates[i]])) for i in (first, relaxed))
    return np.sort(relaxed if after >= _CROWDING * before else first)


def _farthest_first(
    candidates: np.ndarray, count: int, fixed: np.ndarray, least: float
) -> np.ndarray:
    # In the tree's order neighbours share a block, so that a new point changes few blocks' maxima.
    order = KDTree(candidates).indices
    points = candidates[order]
    tree = KDTree(points)
    if len(fixed):
        distance = KDTree(fixed).query(points)[0]
    else:  # begin at the extremity
        outward = np.linalg.norm(points - points.mean(axis=0), axis=1)
        distance = outward + 2 * outward.max() + least + 1
    distance = np.pad(distance, (0, -len(points) % _BLOCK))
    blocks = distance.reshape(-1, _BLOCK)
    maxima, chosen = blocks.max(axis=1), list[int]()
    while len(chosen) < count and maxima.max() > least:
        block = int(maxima.argmax())
        chosen.append(block * _BLOCK + int(blocks[block].argmax()))
        near = np.array(tree.query_ball_point(points[chosen[-1]], maxima[block]))
        apart = np.linalg.norm(points[near] - points[chosen[-1]], axis=1)
        distance[near] = np.minimum(distance[near], apart)
        changed = np.unique(near // _BLOCK)
        maxima[changed] = blocks[changed].max(axis=1)
    return order[chosen]


def _relaxed(candidates: np.ndarray, chosen: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """Lloyd's method: each point moves to the middle of the candidates that are nearest to it."""
    points, count = np.vstack([candidates[chosen], fixed]), len(chosen)
    for _ in range(min(_RELAXATIONS, _RELAXATION_WORK // len(candidates))):
        owner = KDTree(points).query(candidates)[1]
        shares = np.bincount(owner, minlength=count)[:count, None]
        sums = np.column_stack([np.bincount(owner, axis, count)[:count] for axis in candidates.T])
        np.divide(sums, shares, out=points[:count], where=shares > 0)
    return KDTree(candidates).query(points[:count])[1]
