"""From starts and goals on the places' graphs to each robot's visits, in a short makespan."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from formation.traffic import lacam
from formation.traffic.pibt import Agent, Configuration, Preferences
from formation.traffic.places import Graph
from formation.traffic.visits import Visit, makespan, visits
from formation.traffic.work import DISTANCES, MOVES, Work

# In radii: what a one-lane link costs for each robot that is to come the other way,
_CONTRAFLOW = 1.0
# how much chance may add to a distance, and what it costs to push another robot on;
_BLUR, _PUSH = 2.2, 1.3
# and what a robot loses in following another.
_HEADWAY = 1.7
# A search gives up after this many moves, and this many more for each robot.
_MOVES, _MOVES_EACH = 10_000, 400
# It is repeated this often, from ever later turns of the best plan, up to this share of it;
_REPEATS, _LATEST = 12, 0.7
# but not once a plan is within this factor of the longest way, or after this many moves.
_GOOD, _REFINING_MOVES = 1.15, 60_000


class Schedule(NamedTuple):
    visits: list[list[Visit]]
    left: float  # the share of the distance to the goals that it leaves undone
    lost: np.ndarray  # (robot,): no way leads to its goal, so it only makes way


def _distances_to_go(
    graphs: Sequence[Graph], starts: list[int], goals: np.ndarray
) -> Work[np.ndarray]:
    """(robot, place). Each robot avoids the one-lane links that those before it use against it.

    After Chen et al., "Traffic Flow Optimisation for Lifelong Multi-Agent Path Finding".
    """
    points = graphs[0].places.points
    to_go = np.zeros((len(goals), len(points)))
    tolls = {graph: graph.no_tolls() for graph in graphs}
    for robot in np.argsort(-np.linalg.norm(points[starts] - points[goals], axis=1)).tolist():
        graph = graphs[robot]
        to_go[robot], way = graph.shortest(starts[robot], goals[robot], tolls[graph])
        tolls[graph][graph.lanes_against(way)] += _CONTRAFLOW * graph.radius
        yield (len(points) + 500) / DISTANCES
    return to_go


def schedule(
    graphs: Sequence[Graph], starts: list[int], goals: np.ndarray, random: Random
) -> Work[Schedule]:
    to_go = yield from _distances_to_go(graphs, starts, goals)
    count, points = len(starts), graphs[0].places.points.tolist()
    lost = np.isinf(to_go[np.arange(count), starts])
    to_go[lost] = 0.0
    distances = to_go[np.arange(count), starts]
    agents = [
        Agent(graph.neighbours, row) for graph, row in zip(graphs, to_go.tolist(), strict=True)
    ]
    radius = min(graph.radius for graph in graphs)
    preferences = Preferences(blur=_BLUR * radius, push=_PUSH * radius)
    best: list[Configuration] = [tuple(starts)]
    best_visits, best_score, moves = visits(best), (distances.sum(), np.inf), 0
    for repeat in range(_REPEATS):
        turn = int(len(best) * _LATEST * max(repeat - 1, 0) / _REPEATS)
        # With a whole plan in hand, a longer one is of no use.
        most = (
            count * (len(best) - turn + 10) if not best_score[0] else _MOVES + _MOVES_EACH * count
        )
        found = yield from lacam.search(agents, best[turn], preferences, random, most)
        plan = best[:turn] + found.configurations
        own_visits = visits(plan)
        score = (found.remaining, makespan(own_visits, points, _HEADWAY * radius))
        yield count * len(plan) / MOVES
        if score < best_score:
            best, best_visits, best_score = plan, own_visits, score
        moves += found.moves
        good = best_score[1] <= _GOOD * distances.max() or moves > _REFINING_MOVES
        if good if not best_score[0] else (found.exhausted or moves > 4 * most):
            break
    return Schedule(best_visits, best_score[0] / (distances.sum() or 1.0), lost)
