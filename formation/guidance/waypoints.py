"""Points around the still obstacles, through which shortest paths can pass."""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.sight import room_between
from mpc.geometry.obstacles import Obstacles

# Distances from an obstacle, in radii: where there is room, and where there is not.
ROOMY, TIGHT = 1.5, 1.01
_MOST_LEVELS = 6
# Points along a side lie this many radii apart, unless there would be more than so many.
_ALONG, _MOST_ALONG_A_RIM, _MOST_ALONG_A_WALL = 6.0, 8, 64


class _Rings(NamedTuple):
    """Points round each piece's outline, in order. One lies at base + distance · outward."""

    piece: np.ndarray
    base: np.ndarray  # (point, 2)
    outward: np.ndarray


def _next_in_ring(piece: np.ndarray) -> np.ndarray:
    following = np.arange(1, len(piece) + 1)
    last = np.append(piece[1:] != piece[:-1], True)
    following[last] = piece.searchsorted(piece[last])
    return following


def _repeated(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count, with the share of that count that came before."""
    index = np.arange(len(counts)).repeat(counts)
    return index, (np.arange(len(index)) - (counts.cumsum() - counts)[index]) / counts[index]


def _around(obstacles: Obstacles, gap: float, excess: float) -> _Rings:
    """Corners of polygons that keep ``gap`` from the pieces, to within ``excess``."""
    sizes, corners = np.diff(obstacles.first), obstacles.corners[:, :2]
    piece = np.arange(len(sizes)).repeat(sizes)
    following = _next_in_ring(piece)
    sides = corners[following] - corners
    end = np.arctan2(-sides[:, 0], sides[:, 1])
    start = end[following.argsort()]
    sweep = (end - start) % math.tau
    sweep = np.where(sizes[piece] == 1, math.tau, sweep * (sweep < math.pi + 1e-6))
    distance = obstacles.rounding[piece] + gap
    widest = np.maximum(2 * np.arccos(distance / (distance + excess)), math.tau / 48)
    counts = np.ceil((sweep - 1e-6) / widest).astype(int)
    corner, share = _repeated(counts)
    half = sweep[corner] / counts[corner] / 2
    angles = start[corner] + share * sweep[corner] + half
    outward = np.column_stack([np.cos(angles), np.sin(angles)]) / np.cos(half)[:, None]
    return _Rings(piece[corner], corners[corner], outward)


def _with_sides(rings: _Rings, spacing: float, most: int) -> _Rings:
    following = _next_in_ring(rings.piece)
    lengths = np.linalg.norm(rings.base[following] - rings.base, axis=1)
    point, share = _repeated(np.ceil(lengths / spacing).clip(1, most).astype(int))
    base, outward = (
        ends[point] + share[:, None] * (ends[following] - ends)[point]
        for ends in (rings.base, rings.outward)
    )
    return _Rings(rings.piece[point], base, outward)


def _layer(
    obstacles: Obstacles, rings: _Rings, gap: float, radius: float, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points beside, above and below the pieces, and for each the way outward; both (point, 3)."""
    distance = obstacles.rounding + gap
    bottom, top = obstacles.low[:, 2] - distance, obstacles.high[:, 2] + distance
    points, outward = [], []

    def place(rings: _Rings, heights: np.ndarray, rising: float = 0.0) -> None:
        piece, base, out = (part[np.isfinite(heights[rings.piece])] for part in rings)
        points.append(np.column_stack([base + distance[piece, None] * out, heights[piece]]))
        outward.append(np.column_stack([out, np.full(len(out), rising)]))

    lowest = levels.searchsorted(bottom, side="right")
    beside = levels.searchsorted(top) - lowest
    for turn in range(min(beside.max(), _MOST_LEVELS)):
        level = lowest + np.maximum(turn, turn * (beside - 1) // (_MOST_LEVELS - 1))
        place(rings, np.where(turn < beside, levels.take(level, mode="clip"), np.nan))
    rim = _with_sides(rings, _ALONG * radius, _MOST_ALONG_A_RIM)
    place(rim, bottom, -1.0)
    place(rim, top, 1.0)
    place(rings, np.nan_to_num(bottom, neginf=np.nan) / 2 + top / 2)
    return np.vstack(points), np.vstack(outward)


def _cramped(
    obstacles: Obstacles, points: np.ndarray, outward: np.ndarray, radius: float, bounds: np.ndarray
) -> np.ndarray:
    """Whether something else comes close, straight across from the point's own piece."""
    cramped = (np.abs(points[:, None] - bounds) < 2 * ROOMY * radius).any(axis=(1, 2))
    alone = (1 + ROOMY) * radius
    for axes in ([1, 1, 0], [0, 0, 1]):
        probes = points + ROOMY * radius * outward * axes
        cramped |= (outward * axes).any(axis=1) & (
            room_between(obstacles, probes, probes, alone) < alone
        )
    return cramped


def waypoints(
    obstacles: Obstacles, radius: float, bounds: np.ndarray, heights: np.ndarray, sides: bool
) -> np.ndarray:
    """Points off the corners of still ``obstacles``, and along their ``sides`` if asked.

    ``bounds`` (2, 3) is the workspace, and ``heights`` are those at which robots fly.
    """
    found = []
    for layer in (ROOMY, TIGHT):
        gap = layer * radius
        spread = obstacles.rounding + 1.001 * gap
        levels = np.concatenate(
            [heights, obstacles.low[:, 2] - spread, obstacles.high[:, 2] + spread]
        )
        levels = np.unique(levels[np.isfinite(levels)].clip(*bounds[:, 2]))
        rings = _around(obstacles, 1.001 * gap, max(0.1 * radius, 0.5 * (gap - radius)))
        if sides:
            rings = _with_sides(rings, _ALONG * radius, _MOST_ALONG_A_WALL)
        points, outward = _layer(obstacles, rings, 1.001 * gap, radius, levels)
        inside = points.clip(*bounds)
        keep = room_between(obstacles, inside, inside, gap) >= gap
        if layer == TIGHT:
            keep[keep] = _cramped(obstacles, points[keep], outward[keep], radius, bounds)
        found.append(inside[keep])
    return np.unique(np.vstack(found), axis=0)
