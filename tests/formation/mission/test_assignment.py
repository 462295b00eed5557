from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from formation.mission.assignment import assign
from formation.mission.auction import GAP
from formation.scenario import shapes


def drawn(shape, count, seed):
    return shapes.draw(shape, count, seed=(seed,), sides=None, rows=None, filled=False)


def cost(positions, slots, slot_of):
    taken = slot_of[slot_of >= 0]
    assert len(set(taken.tolist())) == len(taken) == min(len(positions), len(slots))
    return ((positions[slot_of >= 0] - slots[taken]) ** 2).sum()


def least_cost(positions, slots):
    costs = cdist(positions, slots, "sqeuclidean")
    return costs[linear_sum_assignment(costs)].sum()


def spread(points):
    return np.sqrt(points.var(axis=0).sum())


def test_matches_trying_every_order():
    positions, slots = np.random.default_rng(0).normal(size=(2, 6, 2))
    best = min(permutations(range(6)), key=lambda order: cost(positions, slots, np.array(order)))
    assert assign(positions, slots).tolist() == list(best)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("robots", "slots"),
    [(1, 1), (1, 5), (5, 1), (30, 30), (64, 40), (40, 64), (900, 9), (200, 200)],
)
def test_small_fleets_are_exact(robots, slots, dimension):
    rng = np.random.default_rng(robots)
    positions = rng.normal(size=(robots, dimension)) + 500_000
    targets = 3 * rng.normal(size=(slots, dimension)) + 500_004
    found = cost(positions, targets, assign(positions, targets))
    assert found == pytest.approx(least_cost(positions, targets), rel=1e-9)


@pytest.mark.parametrize("shape", ["circle", "sphere", "line", "grid", "random"])
@pytest.mark.parametrize(("robots", "slots"), [(700, 700), (700, 699), (700, 300), (600, 700)])
def test_large_fleets_keep_the_stated_gap_and_do_not_cross(shape, robots, slots):
    positions = np.pad(shapes.grid(robots), [(0, 0), (0, 1)])
    targets = drawn(shape, slots, 1)
    targets = np.pad(targets, [(0, 0), (0, 3 - targets.shape[1])]) * 14 / spread(targets) + 9
    slot_of = assign(positions, targets)

    larger = spread(positions if robots > slots else targets)
    scale = spread(positions) * spread(targets) if robots == slots else larger**2
    excess = cost(positions, targets, slot_of) - least_cost(positions, targets)
    assert excess <= GAP * max(robots, slots) * scale

    starts, goals = positions[slot_of >= 0], targets[slot_of[slot_of >= 0]]
    first, second = KDTree(starts).query_pairs(1.01, output_type="ndarray").T
    alignment = ((starts[first] - starts[second]) * (goals[first] - goals[second])).sum(axis=1)
    assert alignment.min() > -1e-8


def test_a_moved_copy_keeps_every_robot_in_its_place():
    positions = drawn("random", 2000, 0)
    order = np.random.default_rng(0).permutation(2000)
    assert (order[assign(positions, 2 * positions[order] + 1e5)] == np.arange(2000)).all()


def test_robots_at_one_point_still_get_a_slot_each():
    assert sorted(assign(np.zeros((600, 2)), shapes.grid(600))) == list(range(600))


def test_nothing_to_assign():
    assert assign(np.zeros((2, 2)), np.empty((0, 2))).tolist() == [-1, -1]
    assert assign(np.empty((0, 2)), np.zeros((2, 2))).tolist() == []


def test_nan_is_refused():
    with pytest.raises(ValueError, match="finite"):
        assign(np.array([[np.nan, 0]]), np.zeros((1, 2)))
