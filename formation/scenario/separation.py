"""Whether robots can stand at given points without overlapping."""

from dataclasses import dataclass

import numpy as np

from formation.nearby import coinciding, nearest, pairs_within

TOUCHING = 1e-9
"""Rounding may take this much, in metres, from a distance that was meant exactly."""


@dataclass(frozen=True)
class Overlap:
    first: int
    second: int
    distance: float
    needed: float


def squashed(points: np.ndarray, downwash: float | np.ndarray) -> np.ndarray:
    """Points or offsets in the space where separation is measured."""
    return np.column_stack([points[:, :2], points[:, 2:] / np.reshape(downwash, (-1, 1))])


def find_overlap(points: np.ndarray, radii: np.ndarray, downwash: np.ndarray) -> Overlap | None:
    """Two robots that overlap when robot i stands at point i."""
    if len(points) < 2:
        return None
    if twins := coinciding(points):
        return _worst(np.array([twins]), points, radii, downwash)
    # Nearest neighbours first: if they are clear, no robot has many others within its reach.
    others = nearest(squashed(points, downwash.min()))[1][:, 0]
    overlap = _worst(np.column_stack([np.arange(len(points)), others]), points, radii, downwash)
    if overlap or np.ptp(radii) == np.ptp(downwash) == 0:
        return overlap
    pairs = pairs_within(squashed(points, downwash.max()), 2 * radii)
    return _worst(pairs, points, radii, downwash)


def _worst(
    pairs: np.ndarray, points: np.ndarray, radii: np.ndarray, downwash: np.ndarray
) -> Overlap | None:
    offsets = squashed(points[pairs[:, 0]] - points[pairs[:, 1]], downwash[pairs].max(axis=1))
    distance, needed = np.linalg.norm(offsets, axis=1), radii[pairs].sum(axis=1)
    if not (distance < needed - TOUCHING).any():
        return None
    worst = np.argmin((distance / needed).round(9))
    first, second = sorted(pairs[worst].tolist())
    return Overlap(first, second, distance[worst], needed[worst])


def find_unavoidable_overlap(
    points: np.ndarray, radii: np.ndarray, downwash: np.ndarray
) -> Overlap | None:
    """Two points too near each other whichever robots are sent to which points.

    The best case sends the smallest robots, the smallest of them to the most crowded points,
    and gives each the smallest robot of all as its neighbour.
    """
    if len(points) < 2:
        return None
    smallest = np.sort(radii)[: len(points)]
    needed = np.maximum(smallest, smallest[1]) + smallest[0]
    if twins := coinciding(points):
        return Overlap(*twins, 0.0, needed[0])
    distances, others = (column[:, 0] for column in nearest(squashed(points, downwash.min())))
    order = np.argsort(distances.round(10), kind="stable")
    (short,) = np.nonzero(distances[order] < needed - TOUCHING)
    if not len(short):
        return None
    point = int(order[short[0]])
    first, second = sorted([point, int(others[point])])
    return Overlap(first, second, distances[point], needed[short[0]])
