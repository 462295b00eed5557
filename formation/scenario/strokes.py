"""Spread any number of points evenly along strokes, or over the area that one encloses."""

import heapq

import numpy as np

from formation.formats.polylines import at, travelled


def length(stroke: np.ndarray) -> float:
    return float(travelled(stroke)[-1])


def along(stroke: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The points at these fractions of a polyline's length."""
    arc = travelled(stroke)
    return at(stroke, arc, fractions * arc[-1])


def sides(corners: np.ndarray) -> list[np.ndarray]:
    """A closed polygon as one stroke for each side."""
    return list(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))


def sample(strokes: list[np.ndarray], count: int) -> np.ndarray:
    """Exactly ``count`` points, in drawing order.

    The ends of strokes carry the figure, so they are served first. Each further point goes to
    the stroke whose gaps are then the widest.
    """
    ends = {_key(end): end for stroke in strokes for end in stroke[[0, -1]]}
    if count <= len(ends):
        return _farthest_apart(np.array(list(ends.values())), count)
    lengths = np.array([length(stroke) for stroke in strokes])
    if not lengths.any():
        raise ValueError(f"the figure is {len(ends)} dots, too few for {count}; give a count")
    pieces = []
    for stroke, inner in zip(strokes, _share(lengths, count - len(ends)), strict=True):
        first = [ends.pop(_key(stroke[0]))] if _key(stroke[0]) in ends else []
        last = [ends.pop(_key(stroke[-1]))] if _key(stroke[-1]) in ends else []
        pieces += [*first, along(stroke, np.arange(1, inner + 1) / (inner + 1)), *last]
    return np.vstack(pieces)


def _key(point: np.ndarray) -> tuple[float, ...]:
    return tuple(np.round(point, 9).tolist())


def _share(lengths: np.ndarray, count: int) -> list[int]:
    """How many inner points each stroke gets, so that the narrowest gap is as wide as can be."""
    shares = [0] * len(lengths)
    gaps = [(-span / 2, index) for index, span in enumerate(lengths.round(9).tolist())]
    heapq.heapify(gaps)
    for _ in range(count):
        gap, index = gaps[0]
        shares[index] += 1
        heapq.heapreplace(gaps, (gap * (shares[index] + 1) / (shares[index] + 2), index))
    return shares


def _farthest_apart(points: np.ndarray, count: int) -> np.ndarray:
    chosen, distance = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distance.round(9).argmax()))
    return points[sorted(chosen)]


def polygon_distance(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Distance from each point to a simple polygon's boundary; negative inside."""
    distance, inside = np.full(len(points), np.inf), np.zeros(len(points), bool)
    for start, end in sides(corners):
        side, offset = end - start, points - start
        fraction = np.clip(offset @ side / (side @ side), 0, 1)
        distance = np.minimum(distance, np.linalg.norm(offset - fraction[:, None] * side, axis=1))
        straddles = (start[1] > points[:, 1]) != (end[1] > points[:, 1])
        inside ^= straddles & ((side[0] * offset[:, 1] > side[1] * offset[:, 0]) == (side[1] > 0))
    return np.where(inside, -distance, distance)


def fill(corners: np.ndarray, count: int) -> np.ndarray:
    """The ``count`` points of a hexagonal lattice deepest in a polygon around the origin."""
    x, y = corners.T
    area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    pitch = np.sqrt(area / count / np.sin(np.pi / 3))
    reach = int(np.abs(corners).max() / pitch / np.sin(np.pi / 3)) + 2
    rows, columns = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    lattice = pitch * np.column_stack([columns + rows % 2 / 2, rows * np.sin(np.pi / 3)])
    deepest = np.argsort(polygon_distance(corners, lattice).round(9), kind="stable")[:count]
    return lattice[np.sort(deepest)]
