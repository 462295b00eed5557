"""Whether a robot can travel in a straight line, as far as the still obstacles go."""

import numpy as np

from mpc.geometry.obstacles import Obstacles, boxes_apart, distance_to, is_moving
from mpc.geometry.vectors import Vector, row
from mpc.kernels.compiled import inline, kernel


@inline
def room_along(obstacles: Obstacles, a: Vector, b: Vector, least: float, most: float) -> float:
    """A segment's distance from the still obstacles, exact between ``least`` and ``most``."""
    for piece in range(len(obstacles.rounding)):
        if not boxes_apart(obstacles, piece, a, b, most) and not is_moving(obstacles, piece):
            most = min(most, distance_to(obstacles, piece, a, b))
            if most < least:
                break
    return most


@inline
def in_sight(obstacles: Obstacles, a: Vector, b: Vector, radius: float) -> bool:
    return room_along(obstacles, a, b, radius, radius) >= radius


@kernel
def _measure(
    obstacles: Obstacles, a: np.ndarray, b: np.ndarray, most: float, room: np.ndarray
) -> None:
    for i in range(len(room)):
        room[i] = room_along(obstacles, row(a, i), row(b, i), 1e-9, most)


def room_between(obstacles: Obstacles, a: np.ndarray, b: np.ndarray, most: float) -> np.ndarray:
    """`room_along` for (..., 3) arrays of ends."""
    room = np.full(a.shape[:-1], float(most))
    if len(obstacles.rounding):
        ends = (np.array(end, order="C").reshape(-1, 3) for end in (a, b))
        _measure(obstacles, *ends, float(most), room.reshape(-1))
    return room
