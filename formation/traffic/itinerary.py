"""Flies a joint plan by the order of its visits, and not by the clock.

A robot may enter a place once the visitor before it has left (Hönig et al., "Persistent and
Robust Execution of MAPF Schedules in Warehouses"). Its slot runs ahead of it, as far as that
allows and as it can fly straight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formation.guidance.sight import TOUCHING, room_between
from formation.guidance.terrain import Terrain

# A path has this many marks from one place to the next. At the last, the robot has left the first.
_MARKS = 4
# A slot runs at most this many places ahead,
_AHEAD = 6
# and the straight line to it saves at most this many radii, or it would cross others' places.
_SHORT_CUT = 2.5
# A mark that is a metre farther along its path counts as this much nearer.
_LATER = 0.2
ANYWHERE = -1


class Path(NamedTuple):
    robot: int
    radius: float
    places: np.ndarray  # (visit,): `ANYWHERE` for one that waits for nobody
    turns: np.ndarray  # (visit,): a place's visitors come in this order
    points: np.ndarray  # (2 * visit - 1, 3): the places, and the bends halfway between them
    last: int  # the visit at which the robot is left to itself


def _marks(points: np.ndarray) -> np.ndarray:
    """(visit * _MARKS, 3). Those after the last place repeat it."""
    at = np.arange((len(points) + 1) // 2 * _MARKS) * 2 / _MARKS
    return np.column_stack([np.interp(at, np.arange(len(points)), axis) for axis in points.T])


class Itinerary:
    """All visits lie end to end in one array, and so do the marks along the paths."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.robots = np.array([path.robot for path in paths])
        self._radii = np.array([path.radius for path in paths])
        counts = np.array([len(path.places) for path in paths])
        self._end = counts.cumsum()
        first = self._end - counts
        self._last = first + [path.last for path in paths]
        self._visitor = np.arange(len(paths)).repeat(counts)
        self._marks = np.vstack([_marks(path.points) for path in paths])
        self._along = np.append(0, np.linalg.norm(np.diff(self._marks, axis=0), axis=1).cumsum())
        self._places = np.concatenate([path.places for path in paths])
        self._turns = np.concatenate([path.turns for path in paths])
        # Each robot's mark, the first visit that it has not left, and steps for which it could
        # have moved on and has not.
        self._mark, self._staying, self.held_up = first * _MARKS, first, np.zeros(len(paths), int)
        self._reached = self._mark
        self.active = np.ones(len(paths), bool)
        self._queue()

    def _queue(self) -> None:
        """For each visit, the one before it at the same place, or -1."""
        order = np.lexsort([self._turns, self._places])
        places = self._places[order]
        same = (places[1:] == places[:-1]) & (places[1:] != ANYWHERE)
        self._before = np.full(len(order), -1)
        self._before[order[1:][same]] = order[:-1][same]

    def release(self, robots: np.ndarray) -> None:
        """Leave these robots to themselves; nobody waits for them any more."""
        leaving = np.isin(self.robots, robots)
        self.active &= ~leaving
        self._places[leaving[self._visitor]] = ANYWHERE
        self._queue()

    def _limits(self) -> np.ndarray:
        """The last mark that each robot may go to."""
        coming = np.minimum(self._staying[:, None] + np.arange(_AHEAD + 1), self._end[:, None] - 1)
        before = self._before[coming]
        taken = (before >= 0) & (self._staying[self._visitor[before]] <= before)
        waits, rows = taken.any(axis=1), np.arange(len(coming))
        stop = np.where(waits, coming[rows, taken.argmax(axis=1)], coming[:, -1] + 1)
        # It may move up to a place whose occupant is free to leave. Robots that wait for each
        # other in a ring all move, so start from all, and strike out.
        awaited = before[rows, taken.argmax(axis=1)]
        occupant = self._visitor[awaited]
        follows = waits & (self._reached[occupant] >= awaited * _MARKS)
        follows &= self._staying[occupant] == awaited
        while True:
            leaves = stop[occupant] + follows[occupant] > awaited + 1
            if leaves[follows].all():
                break
            follows &= leaves
        return np.maximum(np.where(follows, stop * _MARKS - 1, (stop - 1) * _MARKS), self._mark)

    def advance(self, terrain: Terrain, positions: np.ndarray, soon: np.ndarray) -> np.ndarray:
        """(robot, 3): the slots. ``soon`` is where the robots' plans will have taken them."""
        limit, rows = self._limits(), np.arange(len(self.robots))
        here, soon = positions[self.robots], soon[self.robots]
        ahead = self._mark[:, None] + np.arange(_AHEAD * _MARKS)
        allowed = (ahead <= limit[:, None]) & self.active[:, None]
        ahead = np.minimum(ahead, limit[:, None])
        marks = self._marks[ahead]
        away = np.linalg.norm(marks - here[:, None], axis=2)
        room, radii = np.zeros(away.shape), self._radii[:, None]
        room[allowed] = room_between(
            terrain.obstacles, here[allowed.nonzero()[0]], marks[allowed], radii.max()
        )
        # A mark that it sees at all is on its side of every wall.
        seen = room > radii / 4
        # Where a path doubles back, the later mark counts.
        bias = np.where(seen, -_LATER * self._along[ahead], np.inf)
        nearest = (away + bias).argmin(axis=1)
        nearest_soon = np.linalg.norm(marks - soon[:, None], axis=2) + bias
        self._reached = reached = ahead[rows, np.maximum(nearest, nearest_soon.argmin(axis=1))]
        could_move = self.active & (limit > self._mark + 1)
        self.held_up = np.where(could_move & (nearest == 0), self.held_up + 1, 0)
        self._mark = ahead[rows, nearest]
        # It has not left a place that it is still waiting for.
        entered = self._before[self._staying]
        entered = (entered < 0) | (self._staying[self._visitor[entered]] > entered)
        self._staying = np.where(
            entered, np.maximum(self._staying, (reached + 1) // _MARKS), self._staying
        )
        done = (
            self.active
            & ((self._mark + 1) // _MARKS >= self._last)
            & (limit >= self._last * _MARKS)
        )
        if done.any():
            self.release(self.robots[done])
        saved = self._along[ahead] - self._along[self._mark, None] - away
        straight = (room >= TOUCHING * radii) & (saved <= _SHORT_CUT * radii)
        farthest = (straight * np.arange(straight.shape[1])).max(axis=1)
        return marks[rows, np.maximum(farthest, np.minimum(nearest + 2, straight.shape[1] - 1))]
