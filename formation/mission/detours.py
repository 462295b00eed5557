"""Where a travelling formation's robots go while their slots cannot be used."""

from typing import NamedTuple

import numpy as np

from formation.guidance.sight import room_between
from formation.guidance.terrain import Terrain
from formation.nearby import nearest_among

# A sidestep is at most this many radii wide, and is looked for only for this many robots.
_WIDEST, _MOST_ROBOTS = 10, 200


class KeepOut(NamedTuple):
    terrain: Terrain
    taken: np.ndarray  # (place, 3): by robots that have failed, for instance
    separation: float

    @property
    def radius(self) -> float:
        """What a slot keeps from obstacles, if it can."""
        return 1.2 * max(self.terrain.radii)

    def room(self, points: np.ndarray) -> np.ndarray:
        """From the obstacles, up to ``radius``; 0 near a taken place or outside the workspace."""
        room = room_between(self.terrain.obstacles, points, points, self.radius)
        low, high = self.terrain.bounds
        room[((points < low - 1e-6) | (points > high + 1e-6)).any(axis=-1)] = 0.0
        if len(self.taken) and points.size:
            distances = nearest_among(points.reshape(-1, 3), self.taken)[0]
            room[distances.reshape(room.shape) < self.separation] = 0.0
        return room


def sidesteps(
    near: np.ndarray,
    blocked: np.ndarray,
    left: np.ndarray,
    last: np.ndarray,
    keep_out: KeepOut,
) -> np.ndarray:
    """How far to its left each robot flies so as to pass; NaN where no such lane is free.

    ``near`` (robot, mark, 3) are the slots over the next stretch, and ``last`` the last answer.
    """
    shifts, lanes = np.where(blocked, np.nan, 0.0), near[~blocked, 0]
    options = keep_out.radius * np.arange(-_WIDEST, _WIDEST + 1)
    for robot in np.flatnonzero(blocked)[:_MOST_ROBOTS]:
        moved = near[robot] + options[:, None, None] * left
        usable = (keep_out.room(moved) >= keep_out.radius).all(axis=1)
        if len(lanes):
            usable &= nearest_among(moved[:, 0], lanes)[0] >= keep_out.separation
        if usable.any():
            # The narrowest, but with no change of side for a small gain.
            best = np.where(usable, np.abs(options - 0.4 * last[robot]), np.inf).argmin()
            shifts[robot], lanes = options[best], np.vstack([lanes, moved[best, 0]])
    return shifts
