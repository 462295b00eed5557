"""Obstacles as convex pieces, and the distance from a segment to one.

A piece is an upright prism over a convex outline (or over a segment, or a point), grown by a
rounding radius. That covers boxes, balls, cylinders and the walls of any polygon.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpc.geometry import box_tree
from mpc.geometry.vectors import Vector, along, dot, minus, nearest_to_origin, norm, row, scaled
from mpc.kernels.compiled import inline


class Piece(NamedTuple):
    outline: np.ndarray  # (corner, 2), anticlockwise; or (piece, corner, 2) for many alike
    bottom: float
    top: float
    rounding: float
    velocity: np.ndarray  # (3,)


class Obstacles(NamedTuple):
    """Pieces in stacked arrays, placed as they are at time 0. ``tree`` depends on all the rest."""

    first: np.ndarray  # (piece + 1,): where each outline starts in ``corners``
    corners: np.ndarray  # (corner, 3), at height 0
    low: np.ndarray  # (piece, 3): the prism's bounding box, without the rounding
    high: np.ndarray
    rounding: np.ndarray
    velocity: np.ndarray  # (piece, 3)
    tree: np.ndarray  # of boxes, with the pieces as its leaves


def _indexed(
    sizes: np.ndarray, corners: np.ndarray, rest: np.ndarray, sort: bool = False
) -> Obstacles:
    """A row of ``rest`` holds a piece's bottom, top, rounding and velocity."""
    starts, rounding, velocity = sizes.cumsum() - sizes, rest[:, 2:3], rest[:, 3:]
    low = np.column_stack([np.minimum.reduceat(corners, starts), rest[:, 0]])
    high = np.column_stack([np.maximum.reduceat(corners, starts), rest[:, 1]])
    order = box_tree.leaf_order(low, high, velocity) if sort else np.arange(len(sizes))
    first = np.append(0, sizes[order].cumsum())
    moved = np.arange(first[-1]) + (starts[order] - first[:-1]).repeat(sizes[order])
    return Obstacles(
        first=first,
        corners=np.pad(corners[moved], ((0, 0), (0, 1))),
        low=low[order],
        high=high[order],
        rounding=rounding[order, 0],
        velocity=velocity[order],
        tree=box_tree.build((low - rounding)[order], (high + rounding)[order], velocity[order]),
    )


_NONE = _indexed(np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros((0, 6)))


def _rest(obstacles: Obstacles) -> np.ndarray:
    heights = obstacles.low[:, 2], obstacles.high[:, 2]
    return np.column_stack([*heights, obstacles.rounding, obstacles.velocity])


def stack(pieces: Sequence[Piece]) -> Obstacles:
    """The pieces, in an order that suits their tree."""
    return with_pieces(_NONE, pieces)


def with_pieces(obstacles: Obstacles, pieces: Sequence[Piece]) -> Obstacles:
    sizes, corners = [np.diff(obstacles.first)], [obstacles.corners[:, :2]]
    rest = [_rest(obstacles)]
    for outline, bottom, top, rounding, velocity in pieces:
        count = len(outline) if outline.ndim == 3 else 1
        sizes.append(np.full(count, outline.shape[-2]))
        corners.append(outline.reshape(-1, 2))
        rest.append(np.full((count, 6), [bottom, top, rounding, *velocity]))
    return _indexed(np.concatenate(sizes), np.vstack(corners), np.vstack(rest), sort=True)


def only(obstacles: Obstacles, chosen: np.ndarray) -> Obstacles:
    """The pieces that a mask chooses."""
    sizes = np.diff(obstacles.first)
    corners = obstacles.corners[chosen.repeat(sizes), :2]
    return _indexed(sizes[chosen], corners, _rest(obstacles)[chosen])


def in_frame(obstacles: Obstacles, velocity: np.ndarray, lead: float = 0.0) -> Obstacles:
    """From a frame that left the origin with this velocity (3,), ``lead`` seconds ago."""
    rest = _rest(obstacles)
    rest[:, 3:] -= velocity
    sizes, moves = np.diff(obstacles.first), lead * rest[:, 3:]
    rest[:, :2] += moves[:, 2:]
    return _indexed(sizes, obstacles.corners[:, :2] + moves[:, :2].repeat(sizes, axis=0), rest)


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
    squared = 0.0
    for axis in range(3):
        above = min(a[axis], b[axis]) - obstacles.high[piece, axis]
        below = obstacles.low[piece, axis] - max(a[axis], b[axis])
        squared += max(above, below, 0.0) ** 2
    return squared > (distance + obstacles.rounding[piece]) ** 2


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
