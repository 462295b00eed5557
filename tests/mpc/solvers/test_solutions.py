"""What a solution tells beyond x: its objective, its multipliers, and whether there is one."""

import pickle

import numpy as np
import pytest
from support.known_problems import ball_projection, dispatch
from support.transcriptions.problems import (
    AGENTS,
    ALL_H,
    ALL_Q,
    CONSENSUS,
    COSTS,
    COUPLED,
    NETWORK,
    ROWS,
    STIFFNESS,
    SUMS,
    A,
    B,
    H,
    N,
    Q,
    S,
)

import mpc
from mpc.solvers.entries import BUILT_IN

EXACT = [known.name for known in BUILT_IN if known.exact]
ONE_OF_EACH_FORM = ["centralized", "vu-condat", "tripd", "admm", "admm-tracking", "extra"]
ONE = mpc.Quadratic(1.0)


def cost(x):
    return x @ ALL_H @ x / 2 + ALL_Q @ x


def coupled():
    rows = np.hstack(A)
    conditions = np.block([[ALL_H, rows.T], [rows, np.zeros((ROWS, ROWS))]])
    x, multipliers = np.split(np.linalg.solve(conditions, [*-ALL_Q, *B]), [-ROWS])
    return COUPLED, cost(x), multipliers


def composite():
    f, h = mpc.Quadratic(ALL_H, ALL_Q), mpc.Box(B, B)
    return mpc.CompositeProblem(len(ALL_Q), f, h=h, matrix=np.hstack(A)), *coupled()[1:]


def network():
    rows = SUMS @ S
    x = np.linalg.solve(ALL_H + STIFFNESS * rows.T @ rows, rows.sum(0) - ALL_Q)
    t = rows @ x
    return NETWORK, cost(x) + STIFFNESS * t @ t / 2 - t.sum(), (STIFFNESS * t - 1)[:, None]


def consensus():
    x = np.linalg.solve(H.sum(0), -Q.sum(0))
    return CONSENSUS, cost(np.tile(x, N)), -np.array([COSTS[i].gradient(x) for i in AGENTS])


@pytest.mark.parametrize(
    ("known", "name"),
    [
        *((coupled, name) for name in [*EXACT, "dual-decomposition"]),
        *((network, name) for name in [*EXACT, "dual-decomposition"]),
        *((known, name) for known in (composite, consensus) for name in ONE_OF_EACH_FORM),
    ],
)
@pytest.mark.slow(keep=30)
def test_objective_and_multipliers(known, name):
    problem, objective, multipliers = known()
    solution = mpc.solve(problem, name, tolerance=1e-6, rounds=30_000)
    assert solution.objective == pytest.approx(objective, abs=1e-3)
    assert np.array(solution.multipliers) == pytest.approx(multipliers, abs=1e-3)


@pytest.mark.parametrize("name", ["centralized", "dual-decomposition", "admm-parallel", "admm"])
def test_the_price_of_electricity(name):
    solution = mpc.solve(dispatch().problem, name)
    assert solution.converged
    assert np.hstack(solution.x) == pytest.approx([393.2, 334.6, 122.2], abs=0.05)
    assert solution.multipliers == pytest.approx([-9.148], abs=5e-4)


@pytest.mark.parametrize("name", ONE_OF_EACH_FORM)
def test_the_multiplier_of_a_ball(name):
    """The point (3, 4) is pushed back to (0.6, 0.8)."""
    problem = mpc.CompositeProblem(2, mpc.Quadratic(1.0, [-3.0, -4.0]), h=mpc.Ball(1.0))
    solution = pickle.loads(pickle.dumps(mpc.solve(problem, name)))
    assert solution.objective == pytest.approx(0.5 - 5.0, abs=1e-5)
    assert solution.multipliers == pytest.approx([2.4, 3.2], abs=1e-5)


def test_an_unfinished_method_reports_its_own_multipliers():
    solution = mpc.solve(COUPLED, "admm-gauss-seidel", rounds=1, penalty=2.0)
    assert solution.multipliers == pytest.approx(2.0 * (np.hstack(A) @ np.hstack(solution.x) - B))


def test_the_objective_of_a_custom_function_needs_its_value():
    assert np.isnan(mpc.solve(ball_projection().problem).objective)
    f = mpc.Custom(gradient=lambda x: x - 3, lipschitz=1.0, value=lambda x: (x - 3) @ (x - 3) / 2)
    assert mpc.solve(mpc.CompositeProblem(1, f, mpc.L1(1.0))).objective == pytest.approx(2.5)


INFEASIBLE = {
    "too much demand": mpc.CoupledProblem([ONE + mpc.Box(0, 1)] * 2, [[[1]], [[1]]], 5.0),
    "too little supply": mpc.CoupledProblem([ONE + mpc.Box(1, 2)] * 2, [[[1]], [[1]]], 1.99, True),
    "balls apart": mpc.ConsensusProblem([ONE + mpc.Ball(1, [at, 0]) for at in (0, 3)], 2),
    "within one cost": mpc.CompositeProblem(1, ONE, mpc.Box(0, 1) + mpc.Box(2, 3)),
    "on an edge": mpc.NetworkProblem(
        [mpc.Agent(1, ONE, mpc.Box(upper=0))] * 2, [mpc.Edge(0, 1, [[1e3]], [[1e-3]], 1.0)]
    ),
}


@pytest.mark.parametrize("case", INFEASIBLE)
@pytest.mark.parametrize("name", ["tripd", "admm-parallel", "vu-condat", "consensus-admm"])
def test_an_infeasible_problem_is_reported_as_likely_so(name, case):
    solution = mpc.solve(INFEASIBLE[case], name, rounds=100)
    assert solution.status == "infeasible" and "likely infeasible" in solution.advice


def test_a_method_that_is_stuck_stops_early_only_if_there_is_no_solution():
    assert mpc.solve(INFEASIBLE["too much demand"], "admm-parallel").rounds < 200
    # Nothing moves for hundreds of rounds, while the price climbs to the cheapest plant's cost.
    slow = mpc.solve(dispatch().problem, "dual-decomposition", step_size=1e-4, rounds=200)
    assert slow.status == "unfinished" and slow.history.error[1:].max() < 1e-12


def test_dual_decomposition_refuses_a_cost_without_a_minimum():
    problem = mpc.ConsensusProblem([mpc.Quadratic(1.0, 1.0), mpc.Quadratic(0.0, 1.0)], 1)
    with pytest.raises(ValueError, match=r"dual-decomposition needs .* agent 1 has no minimum"):
        mpc.solve(problem, "dual-decomposition")
