"""Depth-first search over configurations, whose successors are generated lazily.

Okumura, "LaCAM: Search-Based Algorithm for Quick Multi-Agent Pathfinding". Each time the search
returns to a configuration, it fixes the moves of more robots and lets PIBT choose the rest. So it
follows PIBT for as long as that works, and is complete.
"""

from collections import deque
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from formation.traffic.pibt import Agent, Configuration, Pibt, Preferences
from formation.traffic.work import MOVES, Work


class Found(NamedTuple):
    configurations: list[Configuration]
    remaining: float  # the robots' distances to go at the end: 0 unless the search gave up
    exhausted: bool  # there is no plan on this graph
    moves: int


class _Node:
    def __init__(self, places: Configuration, parent: "_Node | None", agents: Sequence[Agent]):
        self.places, self.parent = places, parent
        to_go = [agent.to_go[place] for agent, place in zip(agents, places, strict=True)]
        self.remaining = sum(to_go)
        # Whoever has been away from its goal longest goes first, and of those the farthest.
        before = parent.priorities if parent else [d / (1 + self.remaining) for d in to_go]
        self.priorities: list[float] = [
            priority + 1 if distance else priority % 1
            for priority, distance in zip(before, to_go, strict=True)
        ]
        self.order = sorted(range(len(places)), key=self.priorities.__getitem__, reverse=True)
        # Each entry fixes the next places of the first few robots in that order.
        self.constraints: deque[tuple[int, ...]] = deque([()])


def search(
    agents: Sequence[Agent],
    start: Configuration,
    preferences: Preferences,
    random: Random,
    most_moves: int,
) -> Work[Found]:
    pibt, best = Pibt(agents, preferences, random), _Node(start, None, agents)
    stack, seen, moves = [best], {start: best}, 0
    while stack and best.remaining and moves < most_moves:
        moves += len(start)
        yield (len(start) + 1) / MOVES
        node = stack[-1]
        if not node.constraints:
            stack.pop()
            continue
        fixed = node.constraints.popleft()
        if len(fixed) < len(start):
            robot = node.order[len(fixed)]
            options = [node.places[robot], *agents[robot].neighbours[node.places[robot]]]
            random.shuffle(options)
            node.constraints.extend((*fixed, place) for place in options)
        places = pibt.step(node.places, node.order, zip(node.order, fixed, strict=False))
        if places is not None:
            if places not in seen:
                seen[places] = _Node(places, node, agents)
            stack.append(seen[places])
            best = min(best, seen[places], key=lambda node: node.remaining)
    path = [best]
    while path[-1].parent is not None:
        path.append(path[-1].parent)
    return Found([node.places for node in reversed(path)], best.remaining, not stack, moves)
