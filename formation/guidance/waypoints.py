"""Points around the still obstacles, through which shortest paths can pass."""

import math

import numpy as np

from formation.guidance.sight import room_between
from mpc.geometry.obstacles import Obstacles

# Distances from an obstacle, in radii: where there is room, and where there is not.
ROOMY, TIGHT = 1.5, 1.01
_MOST_LEVELS, _MOST_ALONG_A_SIDE = 6, 8


def _around(outline: np.ndarray, distance: float, excess: float) -> np.ndarray:
    """Corners of a polygon that keeps ``distance`` from an outline, to within ``excess``."""
    widest = max(2 * math.acos(distance / (distance + excess)), math.tau / 48)
    sides = np.roll(outline, -1, axis=0) - outline
    outward = np.arctan2(-sides[:, 0], sides[:, 1])
    points = []
    for corner, start, end in zip(outline, np.roll(outward, 1), outward, strict=True):
        sweep = math.tau if len(outline) == 1 else (end - start) % math.tau
        if sweep > 1e-6 and (sweep < math.pi + 1e-6 or len(outline) == 1):
            count = math.ceil(sweep / widest)
            angles = start + sweep * (np.arange(count) + 0.5) / count
            reach = distance / math.cos(sweep / count / 2)
            points.append(corner + reach * np.column_stack([np.cos(angles), np.sin(angles)]))
    return np.vstack(points)


def _at(points: np.ndarray, height: float) -> np.ndarray:
    return np.column_stack([points, np.full(len(points), height)])


def _for_piece(
    obstacles: Obstacles, piece: int, gap: float, radius: float, levels: np.ndarray
) -> np.ndarray:
    outline = obstacles.corners[obstacles.first[piece] : obstacles.first[piece + 1], :2]
    distance = obstacles.rounding[piece] + gap
    bottom, top = obstacles.low[piece, 2] - distance, obstacles.high[piece, 2] + distance
    ring = _around(outline, distance, max(0.1 * radius, 0.5 * (gap - radius)))
    beside = levels[(levels > bottom) & (levels < top)]
    beside = beside[
        np.unique(np.linspace(0, len(beside) - 1, min(len(beside), _MOST_LEVELS)).astype(int))
    ]
    points = [_at(ring, height) for height in beside]
    if math.isfinite(top):
        rim = []
        for a, b in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            count = min(math.ceil(math.dist(a, b) / (6 * radius)), _MOST_ALONG_A_SIDE)
            rim.append(np.linspace(a, b, count, endpoint=False))
        points += [_at(np.vstack(rim), height) for height in (bottom, top)]
        points.append(_at(ring, (bottom + top) / 2))
    return np.vstack(points)


def waypoints(
    obstacles: Obstacles, radius: float, bounds: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """``bounds`` (2, 3) is the workspace, and ``heights`` are those at which robots fly."""
    still = np.flatnonzero(~obstacles.velocity.any(axis=1))
    found = [np.zeros((0, 3))]
    for layer in (ROOMY, TIGHT):
        gap = layer * radius
        spread = obstacles.rounding[still] + 1.001 * gap
        levels = np.concatenate(
            [heights, obstacles.low[still, 2] - spread, obstacles.high[still, 2] + spread]
        )
        levels = np.unique(levels[np.isfinite(levels)].clip(*bounds[:, 2]))
        for piece in still.tolist():
            points = _for_piece(obstacles, piece, 1.001 * gap, radius, levels)
            if layer == TIGHT:
                # These are needed only where something else comes close.
                others = obstacles._replace(velocity=obstacles.velocity.copy())
                others.velocity[piece] = 1.0
                near = 2 * ROOMY * radius
                cramped = room_between(others, points, points, near) < near
                points = points[
                    cramped | (np.abs(points[:, None] - bounds) < near).any(axis=(1, 2))
                ]
            points = points.clip(*bounds)
            found.append(points[room_between(obstacles, points, points, gap) >= gap])
    return np.unique(np.vstack(found), axis=0)
