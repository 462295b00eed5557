"""A scenario's obstacles as the convex pieces that `mpc` works with."""

import math
from collections.abc import Sequence

import numpy as np

from formation.coordinates import spatial
from formation.scenario.keys.world import Obstacle
from mpc.geometry.obstacles import Obstacles, Piece, stack


def _pieces(obstacle: Obstacle) -> list[Piece]:
    velocity = spatial(obstacle.velocity or [0.0])
    if obstacle.points is not None:
        corners = np.array(obstacle.points)
        sides = np.roll(corners, -1, axis=0) - corners
        following = np.roll(sides, -1, axis=0)
        turns = sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0]
        if (turns >= 0).all() or (turns <= 0).all():
            outlines = [corners if turns.sum() > 0 else corners[::-1]]
        else:
            # A robot starts outside, so the walls alone keep it out.
            outlines = list(np.stack([corners, corners + sides], axis=1))
        return [Piece(outline, -math.inf, math.inf, 0.0, velocity) for outline in outlines]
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
