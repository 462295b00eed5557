"""The budget and the meeting point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from mpc.negotiate.agreement import agree_on_point
from mpc.negotiate.budget import share_budget
from mpc.network.local import LocalNetwork
from mpc.network.radio import RadioNetwork


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.integers(0, 10_000),
    st.integers(1, 30),
    st.sampled_from([0, 1, 3, 40]),
    st.sampled_from([0.0, 0.3, 0.9, 1.0]),
    st.sampled_from([0.0, 1e-13, 0.01, 50.0]),
)
def test_allowances_keep_the_floors_and_the_budget_exactly(seed, robots, rounds, loss, spare):
    random = np.random.default_rng(seed)
    wishes, floors = random.exponential(size=(2, robots, 3)) * (random.random((2, robots, 3)) < 0.8)
    budget = floors.sum(0).max() + spare
    allowances = share_budget(
        wishes, floors, budget, RadioNetwork(loss, seed % 3, seed=seed), rounds
    )
    assert (allowances >= floors).all()
    assert (allowances.sum(0) <= budget).all()


@pytest.mark.parametrize("robots", [1, 5, 300])
@pytest.mark.parametrize("each", [0.4, 0.9, 2.0])
def test_allowances_are_the_wishes_moved_by_one_common_amount(robots, each):
    random = np.random.default_rng(0)
    wishes, floors = random.exponential(size=(robots, 1)), random.uniform(0, 0.2, (robots, 1))
    price = brentq(lambda p: np.maximum(floors, wishes - p).sum() - each * robots, -100, 100)
    allowances = share_budget(wishes, floors, each * robots, LocalNetwork())
    assert allowances == pytest.approx(np.maximum(floors, wishes - price), abs=5e-3)


@pytest.mark.parametrize(("robots", "loss"), [(1, 0.0), (2, 0.0), (250, 0.0), (20, 0.3)])
def test_robots_on_a_chain_agree_on_their_centroid(robots, loss):
    positions = 500_000 + np.random.default_rng(0).uniform(0, 30, (robots, 3))
    estimates = agree_on_point(
        positions, [(i, i + 1) for i in range(robots - 1)], RadioNetwork(loss)
    )
    assert np.abs(estimates - positions.mean(0)).max() < 2e-3


def test_agreement_ends_when_nothing_arrives():
    positions = np.array([[0.0, 0.0], [4.0, 0.0]])
    estimates = agree_on_point(positions, [(0, 1)], RadioNetwork(1.0))
    assert estimates == pytest.approx(positions, abs=1e-6)
