"""Whether a robot can travel in a straight line, as far as the still obstacles go."""

import numpy as np

from mpc.geometry.box_tree import NONE, next_near_segment
from mpc.geometry.obstacles import Obstacles, distance_to, is_moving
from mpc.geometry.vectors import Vector, row
from mpc.kernels.compiled import inline, kernel

# A robot may touch an obstacle, so this share of its radius counts as room enough.
TOUCHING = 1 - 1e-6


@inline
def room_along(obstacles: Obstacles, a: Vector, b: Vector, least: float, most: float) -> float:
    """A segment's distance from the still obstacles, exact between ``least`` and ``most``."""
    piece = NONE
    while most >= least:
        piece = next_near_segment(obstacles.tree, piece, a, b, max(most, 0.0))
        if piece == NONE:
            break
        if not is_moving(obstacles, piece):
            most = min(most, distance_to(obstacles, piece, a, b))
    return most


@inline
def in_sight(obstacles: Obstacles, a: Vector, b: Vector, radius: float) -> bool:
    return room_along(obstacles, a, b, radius, radius) >= radius


@kernel
def _measure(
    obstacles: Obstacles, a: np.ndarray, b: np.ndarray, least: float, most: float, room: np.ndarray
) -> None:
    for i in range(len(room)):
        room[i] = room_along(obstacles, row(a, i), row(b, i), least, most)


def room_between(
    obstacles: Obstacles, a: np.ndarray, b: np.ndarray, most: float, least: float = 1e-9
) -> np.ndarray:
    """`room_along` for (..., 3) arrays of ends."""
    room = np.full(a.shape[:-1], float(most))
    if len(obstacles.rounding):
        ends = (np.array(end, order="C").reshape(-1, 3) for end in (a, b))
        _measure(obstacles, *ends, float(least), float(most), room.reshape(-1))
    return room
