"""One move for every robot, by priority inheritance with backtracking.

Okumura et al., "Priority Inheritance with Backtracking for Iterative Multi-agent Path Finding",
with the corridor swap of Okumura, "Improving LaCAM for Scalable Eventually Optimal Multi-Agent
Pathfinding".
"""

from collections.abc import Iterable, Sequence
from random import Random
from typing import NamedTuple

# The place of each robot.
Configuration = tuple[int, ...]
_NOBODY = -1


class Agent(NamedTuple):
    neighbours: Sequence[Sequence[int]]  # of each place, by the links that this robot fits
    to_go: Sequence[float]  # from each place; 0 where it may end


class Preferences(NamedTuple):
    """What is added to a place's distance to go, when a robot chooses among places."""

    blur: float  # at most, by chance
    push: float  # if its occupant would have to be pushed on


class Pibt:
    def __init__(self, agents: Sequence[Agent], preferences: Preferences, random: Random) -> None:
        self._agents, self._preferences, self._random = agents, preferences, random.random

    def step(
        self, now: Configuration, order: Iterable[int], fixed: Iterable[tuple[int, int]]
    ) -> Configuration | None:
        """The next configuration in which the ``fixed`` (robot, place) hold, if one is found."""
        self._now, self._next = now, [_NOBODY] * len(now)
        self._occupant, self._claimed = {place: i for i, place in enumerate(now)}, set[int]()
        for robot, place in fixed:
            if not self._claim(robot, place):
                return None
        for robot in order:
            if self._next[robot] == _NOBODY and not self._move(robot):
                return None
        return tuple(self._next)

    def _claim(self, robot: int, place: int) -> bool:
        if place in self._claimed:
            return False
        # Two robots cannot change places, and three have no room to go round a triangle.
        here, onward = self._now[robot], place
        for _ in range(2 * (place != here)):
            if onward not in self._occupant:
                break
            onward = self._next[self._occupant[onward]]
            if onward == here:
                return False
        self._next[robot] = place
        self._claimed.add(place)
        return True

    def _move(self, robot: int) -> bool:
        """Take the best place whose occupant can be pushed on; or stay, and say so."""
        (neighbours, to_go), here = self._agents[robot], self._now[robot]
        if to_go[here] == 0 and self._claim(robot, here):
            return True
        (blur, push), random, occupant = self._preferences, self._random, self._occupant

        def cost(place: int) -> float:
            other = occupant.get(place, robot)
            pushes = other != robot and self._next[other] == _NOBODY
            return to_go[place] + blur * random() + push * pushes

        options = sorted([here, *neighbours[here]], key=cost)
        partner = self._swap_partner(robot, options[0])
        if partner != _NOBODY:
            options.reverse()
        for place in options:
            if not self._claim(robot, place):
                continue
            other = occupant.get(place, robot)
            if self._next[other] == _NOBODY and not self._move(other):
                continue
            follows = partner != _NOBODY and place == options[0] and self._next[partner] == _NOBODY
            if follows and here in self._agents[partner].neighbours[self._now[partner]]:
                self._claim(partner, here)
            return True
        self._next[robot] = here
        self._claimed.add(here)
        return False

    def _swap_partner(self, robot: int, best: int) -> int:
        """The robot that this one must draw after it, back to a junction, to change order."""
        here = self._now[robot]
        if best == here:
            return _NOBODY
        ahead = self._occupant.get(best, robot)
        if (
            ahead != robot
            and self._next[ahead] == _NOBODY
            and self._must_swap(robot, ahead, here, best)
        ):
            return ahead if self._junction_behind(robot, best, here) else _NOBODY
        for place in self._agents[robot].neighbours[here]:
            behind = self._occupant.get(place, robot)
            if behind != robot and place != best and self._must_swap(behind, robot, here, best):
                return behind if self._junction_behind(robot, best, here) else _NOBODY
        return _NOBODY

    def _exits(self, robot: int, back: int, place: int) -> list[int]:
        """The ways on from ``place``, except into a dead end where a robot is at home."""
        neighbours, occupant = self._agents[robot].neighbours, self._occupant
        return [
            p
            for p in neighbours[place]
            if p != back
            and not (
                len(neighbours[p]) == 1 and p in occupant and not self._agents[occupant[p]].to_go[p]
            )
        ]

    def _must_swap(self, pusher: int, pushed: int, back: int, front: int) -> bool:
        """Whether pushing leads to no junction, and leaves the pushed robot wanting to return."""
        wish, other_wish = self._agents[pusher].to_go, self._agents[pushed].to_go
        while wish[front] < wish[back]:
            exits = self._exits(pushed, back, front)
            if len(exits) > 1:
                return False
            if not exits:
                break
            back, front = front, exits[0]
        return other_wish[back] < other_wish[front] and (
            wish[back] == 0 or wish[front] < wish[back]
        )

    def _junction_behind(self, robot: int, back: int, front: int) -> bool:
        start = back
        while front != start:
            exits = self._exits(robot, back, front)
            if len(exits) != 1:
                return bool(exits)
            back, front = front, exits[0]
        return False
