"""A scenario's obstacles as the convex pieces that `mpc` works with."""

import math
from collections.abc import Sequence

import numpy as np

from formation.coordinates import spatial
from formation.scenario.keys.world import Obstacle
from mpc.geometry.obstacles import Obstacles, Piece, stack

# A distance costs time for every corner of a piece, so none has more than this.
_MOST_CORNERS = 16
# A polygon of more than _FINE corners loses those that lie within this share of its size, and
# these metres, of a side. It is grown by as much as any corner then sticks out.
_FINE, _SHARE, _METRES = 64, 5e-4, 1e-3


def _simplified(corners: np.ndarray) -> tuple[np.ndarray, float]:
    """Fewer corners (Douglas and Peucker), and how far the outline strays from their sides."""
    extents = np.ptp(corners, axis=0)
    tolerance = min(_SHARE * extents.min(), _METRES)
    ring, count = np.vstack([corners, corners[:1]]), len(corners)
    spans = [(count * third // 3, count * (third + 1) // 3) for third in range(3)]
    kept, strayed = [], 0.0
    while spans:
        first, last = spans.pop()
        offsets, side = ring[first:last] - ring[first], ring[last] - ring[first]
        shares = np.clip(offsets @ side / (side @ side), 0, 1)
        distances = np.linalg.norm(offsets - shares[:, None] * side, axis=1)
        if distances.max() > tolerance:
            farthest = first + int(distances.argmax())
            spans += [(first, farthest), (farthest, last)]
        else:
            kept.append(first)
            strayed = max(strayed, float(distances.max()))
    return corners[sorted(kept)], strayed


def _convex_outlines(corners: np.ndarray) -> list[np.ndarray]:
    sides = np.roll(corners, -1, axis=0) - corners
    following = np.roll(sides, -1, axis=0)
    turns = sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]
    if (turns < 0).any() and (turns > 0).any():
        # A robot starts outside, so the walls alone keep it out.
        return [np.stack([corners, corners + sides], axis=1)]
    corners = corners if turns.sum() > 0 else corners[::-1]
    if len(corners) <= _MOST_CORNERS:
        return [corners]
    # Cut arcs off, until the corners between them make a piece too.
    ring, arc = np.vstack([corners, corners[:1]]), min(_MOST_CORNERS // 2, len(corners) // 4)
    arcs = [ring[first : first + arc + 1] for first in range(0, len(corners), arc)]
    return arcs + _convex_outlines(corners[::arc])


def _pieces(obstacle: Obstacle) -> list[Piece]:
    velocity = spatial(obstacle.velocity or [0.0])
    if obstacle.cells is not None:
        return [Piece(obstacle.grid.outlines, -math.inf, math.inf, 0.0, velocity)]
    if obstacle.points is not None:
        corners = np.array(obstacle.points)
        corners, grown = _simplified(corners) if len(corners) > _FINE else (corners, 0.0)
        return [
            Piece(one, -math.inf, math.inf, grown, velocity) for one in _convex_outlines(corners)
        ]
    center = np.array(obstacle.center)
    half = np.zeros(len(center)) if obstacle.size is None else np.divide(obstacle.size, 2)
    heights = (center[2] - half[2], center[2] + half[2]) if len(center) == 3 else (-np.inf, np.inf)
    signs = [[0, 0]] if obstacle.size is None else [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    return [
        Piece(
            center[:2] + half[:2] * signs, heights[0], heights[1], obstacle.radius or 0.0, velocity
        )
    ]


def build_obstacles(obstacles: Sequence[Obstacle], time: float = 0.0) -> Obstacles:
    """``obstacles`` are placed as they are at ``time``."""
    pieces = []
    for piece in (piece for obstacle in obstacles for piece in _pieces(obstacle)):
        back = -time * piece.velocity
        outline, bottom, top = piece.outline + back[:2], piece.bottom + back[2], piece.top + back[2]
        pieces.append(piece._replace(outline=outline, bottom=bottom, top=top))
    return stack(pieces)
