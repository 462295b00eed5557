"""The search on small graphs, against a breadth-first search over all joint moves."""

from itertools import combinations, pairwise, product
from random import Random

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from formation.traffic import lacam
from formation.traffic.pibt import Agent, Preferences
from formation.traffic.visits import Visit, makespan, visits


def finished(work):
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def moves(neighbours, now):
    """Trees have no rings, so only sharing a place and changing places are forbidden."""
    for onward in product(*([place, *neighbours[place]] for place in now)):
        pairs = combinations(zip(now, onward, strict=True), 2)
        if all(a[1] != b[1] and a != b[::-1] for a, b in pairs):
            yield onward


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow(keep=12)
def test_a_plan_is_found_exactly_where_there_is_one(seed):
    random, links = Random(seed), np.zeros((7, 7))
    for place in range(1, 7):
        links[place, random.randrange(max(place - 2, 0), place)] = 1
    neighbours = [np.flatnonzero(row).tolist() for row in links + links.T]
    start, goal = (tuple(random.sample(range(7), 4)) for _ in range(2))
    reached, frontier = set(), {start}
    while frontier:
        reached |= frontier
        frontier = {onward for now in frontier for onward in moves(neighbours, now)} - reached

    to_go = shortest_path(links, directed=False).tolist()
    agents = [Agent(neighbours, to_go[place]) for place in goal]
    found = finished(lacam.search(agents, start, Preferences(0.5, 0.3), random, 10**7))
    plan = found.configurations
    assert (plan[-1] == goal) == (goal in reached) == (not found.exhausted)
    assert plan[0] == start
    assert all(onward in moves(neighbours, now) for now, onward in pairwise(plan))


def test_a_round_trip_is_kept_only_if_it_makes_way():
    plan = [(1, 0, 7), (5, 1, 8), (5, 2, 9), (1, 2, 8), (1, 2, 7)]
    assert [[visit.place for visit in own] for own in visits(plan)] == [[1, 5, 1], [0, 1, 2], [7]]


def test_a_follower_sets_off_a_headway_after_its_leader():
    paths = [[Visit(0, 0), Visit(1, 1)], [Visit(1, 0), Visit(2, 1)]]
    assert makespan(paths, [[0, 0], [2, 0], [3, 0]], headway=0.5) == 2.5
