import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import mpc
from mpc.solvers.subproblem import minimiser


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10_000), st.integers(1, 6), st.integers(1, 14))
def test_the_active_set_method_agrees_with_osqp_from_any_warm_start(seed, size, count):
    random = np.random.default_rng(seed)
    # Rows repeat, so that binding ones depend on one another.
    rows = random.normal(size=(count, size))[random.integers(count, size=count)]
    middle = rows @ random.normal(size=size)
    lower, upper = middle + [[-1], [1]] * random.choice([0, 0.3, np.inf], (2, count))
    limits = mpc.Box(lower, upper, random.choice([0.2, 3.0, np.inf], count))
    root = random.normal(size=(size, size))
    hessian = root @ root.T + 0.1 * np.eye(size)
    minimise = minimiser(limits.compose(rows), hessian)
    for pull in 5 * random.normal(size=(3, size)):
        problem = mpc.CompositeProblem(size, mpc.Quadratic(hessian, -pull), h=limits, matrix=rows)
        assert minimise(pull) == pytest.approx(mpc.solve(problem, "centralized").x, abs=1e-5)


def test_prox_formulas():
    point = np.array([3.0, -0.2, -4.0])
    assert mpc.L1(0.5).prox(point, 2.0) == pytest.approx([2, 0, -3])
    assert mpc.Box(-1, 2).prox(point) == pytest.approx([2, -0.2, -1])
    assert mpc.Box(-1, 2, price=0.5).prox(point) == pytest.approx([2.5, -0.2, -3.5])
    assert mpc.Quadratic(3.0, 1.0).prox(point) == pytest.approx((point - 1) / 4)
    assert mpc.Ball(2.5, [1, 1]).prox([4, 5]) == pytest.approx([2.5, 3])
    assert (mpc.L1() + mpc.Box(-1, 5)).prox(point) == pytest.approx([2, 0, -1])


def test_functions_scale_and_sum():
    point = np.array([3.0, -0.2])
    assert (np.float64(4) * mpc.L1(0.5) / 2).prox(point) == pytest.approx([2, 0])
    assert (0 * mpc.Box(-1, 2)).prox(point) == pytest.approx([2, -0.2])
    assert (mpc.Ball(1.0) * 3).prox([3, 4]) == pytest.approx([0.6, 0.8])
    shrink = mpc.Custom(prox=lambda x, step: x / (1 + step), value=lambda x: x @ x / 2)
    pull = mpc.Custom(gradient=lambda x: x, lipschitz=1.0, value=lambda x: x @ x / 2)
    total = sum(3 * part for part in (shrink, pull, mpc.Quadratic(1.0, 1.0)))
    assert total.prox(point) == pytest.approx((point - 3) / 10)
    assert (total + mpc.L1(2.0)).compose([[1], [2]]).value([1.0]) == pytest.approx(22.5 + 9 + 6)
    with pytest.raises(ValueError, match="factor of -1"):
        -1 * total


def test_a_sum_of_functions_known_only_by_their_prox():
    corner = (mpc.Ball(1.0) + mpc.Box(lower=[0.6, -np.inf])).prox([0.0, 3.0])
    assert corner == pytest.approx([0.6, 0.8], abs=1e-7)


def test_prox_of_a_function_known_only_by_its_gradient():
    root = brentq(lambda x: 2 * np.tanh(x) + x - 3, 0, 3)
    assert mpc.Custom(gradient=np.tanh, lipschitz=1).prox([3.0], 2.0) == pytest.approx([root])


def test_a_minimiser_without_strong_convexity():
    minimise = minimiser(mpc.Quadratic([1.0, 0.0]) + mpc.Box(-2, 2), np.zeros(2))
    assert minimise(np.array([0.5, 0.1])) == pytest.approx([0.5, 2.0])
