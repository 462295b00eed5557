"""From a plan in lockstep to the order in which robots visit each place."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from formation.traffic.pibt import Configuration


class Visit(NamedTuple):
    place: int
    turn: int  # of the plan, in which the robot comes there


def visits(configurations: Sequence[Configuration]) -> list[list[Visit]]:
    """Each robot's visits, less its waits and every round trip that made way for nobody."""
    paths = [
        [Visit(place, turn) for turn, place in enumerate(row) if not turn or place != row[turn - 1]]
        for row in zip(*configurations, strict=True)
    ]
    while True:
        shorter = _without_round_trips(paths)
        if shorter == paths:
            return paths
        paths = shorter


def _without_round_trips(paths: list[list[Visit]]) -> list[list[Visit]]:
    """A robot that is the next to visit its own place may as well stay there."""
    queues = defaultdict(list)
    for robot, path in enumerate(paths):
        for index, visit in enumerate(path):
            queues[visit.place].append((visit.turn, robot, index))
    returns = {}
    for queue in queues.values():
        queue.sort()
        for (_, robot, index), (_, successor, later) in pairwise(queue):
            if robot == successor:
                returns[robot, index] = later
    shorter: list[list[Visit]] = []
    for robot, path in enumerate(paths):
        shorter.append([])
        index = 0
        while index < len(path):
            shorter[-1].append(path[index])
            while (robot, index) in returns:
                index = returns[robot, index]
            index += 1
    return shorter


def makespan(paths: list[list[Visit]], points: Sequence[Sequence[float]], headway: float) -> float:
    """In metres at full speed, if each sets off ``headway`` after the robot that it waits for."""
    moves: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for robot, path in enumerate(paths):
        for visit, onward in pairwise(path):
            moves[onward.turn].append((robot, visit.place, onward.place))
    clocks, vacated = [0.0] * len(paths), [-math.inf] * len(points)
    for turn in sorted(moves):
        pending = {move[1]: move for move in moves[turn]}
        while pending:
            # Of a train, the head goes first.
            train = [pending.popitem()[1]]
            while train[-1][2] in pending:
                train.append(pending.pop(train[-1][2]))
            for robot, here, there in reversed(train):
                vacated[here] = max(clocks[robot], vacated[there] + headway)
                clocks[robot] = vacated[here] + math.dist(points[here], points[there])
    return max(clocks)
