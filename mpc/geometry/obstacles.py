"""Obstacles as convex pieces, and the distance from a segment to one.

A piece is an upright prism over a convex outline (or over a segment, or a point), grown by a
rounding radius. That covers boxes, balls, cylinders and the walls of any polygon.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpc.geometry.vectors import Vector, along, dot, minus, nearest_to_origin, norm, row, scaled
from mpc.kernels.compiled import inline


class Piece(NamedTuple):
    outline: np.ndarray  # (corner, 2), anticlockwise
    bottom: float
    top: float
    rounding: float
    velocity: np.ndarray  # (3,)


class Obstacles(NamedTuple):
    """Pieces in stacked arrays, placed as they are at time 0."""

    first: np.ndarray  # (piece + 1,): where each outline starts in ``corners``
    corners: np.ndarray  # (corner, 3), at height 0
    low: np.ndarray  # (piece, 3): the prism's bounding box, without the rounding
    high: np.ndarray
    rounding: np.ndarray
    velocity: np.ndarray  # (piece, 3)


def stack(pieces: Sequence[Piece]) -> Obstacles:
    outlines = [np.pad(piece.outline, ((0, 0), (0, 1))) for piece in pieces]
    return Obstacles(
        first=np.cumsum([0, *map(len, outlines)], dtype=np.int64),
        corners=np.concatenate([np.zeros((0, 3)), *outlines]),
        low=np.array([[*p.outline.min(axis=0), p.bottom] for p in pieces], float).reshape(-1, 3),
        high=np.array([[*p.outline.max(axis=0), p.top] for p in pieces], float).reshape(-1, 3),
        rounding=np.array([piece.rounding for piece in pieces], float),
        velocity=np.array([piece.velocity for piece in pieces], float).reshape(-1, 3),
    )


@inline
def is_moving(obstacles: Obstacles, piece: int) -> bool:
    velocity = row(obstacles.velocity, piece)
    return dot(velocity, velocity) > 0.0


@inline
def seen_from(obstacles: Obstacles, piece: int, position: Vector, time: float) -> Vector:
    """A position at some time, in the frame in which the piece stands still."""
    return along(position, -time, row(obstacles.velocity, piece))


@inline
def middle(obstacles: Obstacles, piece: int, height: float) -> Vector:
    """The piece's centre; ``height`` stands in where it has no top."""
    low, high = row(obstacles.low, piece), row(obstacles.high, piece)
    level = 0.5 * (low[2] + high[2]) if high[2] < np.inf else height
    return 0.5 * (low[0] + high[0]), 0.5 * (low[1] + high[1]), level


@inline
def boxes_apart(obstacles: Obstacles, piece: int, a: Vector, b: Vector, distance: float) -> bool:
    """A quick proof that all between corners a and b is farther than ``distance`` from a piece."""
    distance += obstacles.rounding[piece]
    for axis in range(3):
        if min(a[axis], b[axis]) > obstacles.high[piece, axis] + distance:
            return True
        if max(a[axis], b[axis]) < obstacles.low[piece, axis] - distance:
            return True
    return False


@inline
def _away(obstacles: Obstacles, piece: int, position: Vector) -> Vector:
    """From the prism's nearest point to ``position``; zero inside."""
    first, end = obstacles.first[piece], obstacles.first[piece + 1]
    level = (position[0], position[1], 0.0)
    a = minus(level, row(obstacles.corners, end - 1))
    best, inside = a, end - first > 2
    for corner in range(first, end):
        b = minus(level, row(obstacles.corners, corner))
        inside = inside and a[0] * b[1] - a[1] * b[0] >= 0.0
        nearest = nearest_to_origin(a, b)
        if dot(nearest, nearest) < dot(best, best):
            best = nearest
        a = b
    height = position[2] - min(max(position[2], obstacles.low[piece, 2]), obstacles.high[piece, 2])
    return (0.0, 0.0, height) if inside else (best[0], best[1], height)


@inline
def away_from_segment(obstacles: Obstacles, piece: int, a: Vector, b: Vector) -> Vector:
    """The shortest vector from the prism to the segment from a to b; zero if they meet.

    The squared distance is convex along the segment, so false position finds its slope's zero.
    """
    span = minus(b, a)
    low, high, slope_low, slope_high, last_side = 0.0, 1.0, 0.0, 0.0, 0
    away, share = a, 0.0
    for attempt in range(60):
        away = _away(obstacles, piece, along(a, share, span))
        slope = dot(away, span)
        if attempt < 2 and (slope >= 0.0 if attempt == 0 else slope <= 0.0):
            break
        if slope * slope <= 1e-20 * dot(away, away) or high - low < 1e-13:
            break
        if slope < 0.0:
            low, slope_low, slope_high = share, slope, slope_high * (0.5 if last_side < 0 else 1.0)
        else:
            high, slope_high, slope_low = share, slope, slope_low * (0.5 if last_side > 0 else 1.0)
        last_side = -1 if slope < 0.0 else 1
        share = 1.0 if attempt == 0 else low + (high - low) * slope_low / (slope_low - slope_high)
    return away


@inline
def distance_to(obstacles: Obstacles, piece: int, a: Vector, b: Vector) -> float:
    """From the piece's surface to a segment."""
    return norm(away_from_segment(obstacles, piece, a, b)) - obstacles.rounding[piece]


@inline
def outward_normal(obstacles: Obstacles, piece: int, a: Vector, b: Vector) -> Vector:
    """The unit normal that best separates a segment from the piece."""
    away = away_from_segment(obstacles, piece, a, b)
    if norm(away) < 1e-9:
        away = along(minus(a, middle(obstacles, piece, a[2])), 1e-9, (1.0, 0.5, 0.0))
    return scaled(away, 1.0 / norm(away))


@inline
def height_above(obstacles: Obstacles, piece: int, normal: Vector, position: Vector) -> float:
    """How far a position lies beyond the plane with this normal that touches the piece."""
    lowest = np.inf
    for corner in range(obstacles.first[piece], obstacles.first[piece + 1]):
        offset = minus(position, row(obstacles.corners, corner))
        lowest = min(lowest, normal[0] * offset[0] + normal[1] * offset[1])
    if normal[2] != 0.0:
        face = obstacles.high[piece, 2] if normal[2] > 0.0 else obstacles.low[piece, 2]
        lowest += normal[2] * (position[2] - face)
    return lowest - obstacles.rounding[piece]
