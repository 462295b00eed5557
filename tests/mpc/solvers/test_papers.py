"""The results of the papers, on the experiments of demos/papers/."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize
from support.known_problems import slsqp

from demos.papers import (
    alaviani_padpd,
    hou_springs,
    hou_thesis,
    latafat_tripd,
    wei_multi_splitting,
    yang_survey,
)
from mpc.solvers.methods.padpd import operator_norm


def final(solution):
    return solution.history.error[-1]


@pytest.mark.parametrize(("robots", "tolerance"), [(5, 1e-6), (50, 1e-3)])
@pytest.mark.slow(keep=1)
def test_tripd_converges_linearly_and_alike_per_message_awake_or_not(robots, tolerance):
    together, asleep, _ = latafat_tripd.against_dual_decomposition(robots, tolerance, 1).values()
    assert together.converged and asleep.converged
    assert asleep.messages == pytest.approx(together.messages, rel=0.02)
    assert asleep.rounds > 1.8 * together.rounds
    quarters = np.log(together.history.error[np.linspace(0, together.rounds - 1, 5, dtype=int)])
    assert np.diff(quarters)[1:] == pytest.approx(np.diff(quarters)[-1], rel=0.1)


@pytest.mark.slow
def test_tripd_is_far_ahead_of_dual_decomposition():
    together, _, dual = latafat_tripd.against_dual_decomposition(5, 1e-4, 2000).values()
    assert dual.history.error.min() > 20 * together.history.error[1999]


@pytest.mark.slow
def test_matrix_steps_save_rounds_over_scalar_ones():
    runs = latafat_tripd.matrix_against_scalar_steps(5)
    assert all(run.converged for run in runs.values())
    rounds = {label: run.rounds for label, run in runs.items()}
    assert rounds["tripd, default steps"] < rounds["tripd-scalar, published steps"] / 1.5
    assert rounds["tripd, tuned steps"] < rounds["tripd-scalar, tuned steps"] / 8


def test_the_robots_reach_the_arrow():
    last = latafat_tripd.fly(5, 12)[-1]
    assert np.diff(last, axis=0) == pytest.approx(np.diff(latafat_tripd.arrow(5), axis=0), abs=0.05)


def test_padpd_has_the_published_norms():
    coupling = np.linalg.norm(np.hstack(alaviani_padpd.MATRICES), 2)
    assert alaviani_padpd.operator_norms() == pytest.approx([21.3217, 4.5129], abs=5e-5)
    assert [operator_norm(coupling, rho) for rho in (1, 0)] == pytest.approx(
        [21.3217, 4.5129], abs=5e-5
    )


def test_padpd_converges_where_gauss_seidel_diverges():
    with_penalty, without, direct = alaviani_padpd.experiment().values()
    assert with_penalty.converged and without.converged
    assert final(direct) > 1e6


@pytest.mark.parametrize("size", [0.001, 0.1, 10.0])
def test_multi_splitting_converges_at_every_step_size(size):
    solution = wei_multi_splitting.run("multi-splitting", size)
    assert solution.x == pytest.approx(wei_multi_splitting.ANSWER, rel=1e-6)


@pytest.mark.parametrize("name", ["dgd", "extra"])
def test_the_baselines_diverge_at_a_large_step(name):
    assert wei_multi_splitting.run(name, 0.1).status == "diverged"
    assert wei_multi_splitting.run(name, 0.05).status in ("converged", "inexact")


def test_dual_averaging_beats_proximal_parallel_admm():
    as_printed, damped, averaging, swapped = hou_thesis.plain_exchange().values()
    assert damped.converged and averaging.converged and swapped.converged
    assert max(averaging.rounds, swapped.rounds) < damped.rounds / 2
    assert as_printed.status == "diverged"


@pytest.mark.slow
def test_rings_are_slowest_on_the_sparse_exchange():
    runs = hou_thesis.sparse_exchange(rounds=2500)
    assert max(final(runs["complete"]), final(runs["star"])) < min(2e-3, final(runs["ring"]) / 10)


@pytest.mark.parametrize("name", ["dual-consensus-laplacian", "dual-consensus-incidence"])
def test_rings_are_slowest_on_the_resource_allocation(name):
    runs = hou_thesis.resource_allocation(name, rounds=100)
    assert not runs.pop("ring").converged
    assert all(run.converged for run in runs.values())


def test_distributed_mpc_of_coupled_carts_applies_the_best_forces():
    """The best ones come from a general optimiser, over forces alone and with the physics."""
    carts, weights = hou_springs, [hou_springs.POSITION_WEIGHT, hou_springs.SPEED_WEIGHT]
    springs = carts.STIFFNESS * np.array(
        [[-1, 1, 0, 0], [1, -2, 1, 0], [0, 1, -2, 1], [0, 0, 1, -1]]
    )
    rates = np.eye(12, k=4)
    rates[4:8, :4], rates[8:] = springs, 0
    period = expm(carts.DT * rates)[:8]

    def states(forces):
        found = [carts.START.T.ravel()]
        for force in forces.reshape(carts.HORIZON, 4):
            found.append(period @ np.append(found[-1], force))
        return np.reshape(found[1:], (-1, 2, 4))

    def cost(forces):
        stages = (states(forces) ** 2).sum(2) @ weights
        return (
            stages[:-1].sum()
            + carts.FINAL_FACTOR * stages[-1]
            + carts.FORCE_WEIGHT * forces @ forces
        )

    best = slsqp(
        cost,
        4 * carts.HORIZON,
        at_least_zero=lambda forces: carts.MOST_SPEED**2 - states(forces)[:, 1].ravel() ** 2,
        bounds=[(-carts.MOST_FORCE, carts.MOST_FORCE)] * (4 * carts.HORIZON),
    )
    assert carts.ride("dual-consensus-incidence", 1, 1000).forces[0] == pytest.approx(
        best[:4], abs=2e-3
    )
    assert np.abs(carts.ride("dual-consensus-incidence", 25, 30).states[-1]).max() < 0.01


def test_two_level_admm_finds_a_local_optimum_under_true_distance_constraints():
    solution = yang_survey.crossing()
    ends = yang_survey.STARTS[:, None], yang_survey.GOALS[:, None]

    def length(flat):
        return np.square(
            np.diff(np.hstack([ends[0], flat.reshape(4, -1, 2), ends[1]]), axis=1)
        ).sum()

    def clearance(flat):
        pairs = combinations(flat.reshape(4, -1, 2), 2)
        return np.hstack([np.linalg.norm(a - b, axis=1) for a, b in pairs]) - yang_survey.SEPARATION

    found = np.hstack(solution.x)
    assert solution.converged and abs(clearance(found).min()) < 1e-5
    apart = {"type": "ineq", "fun": clearance}
    polished = minimize(length, found, method="SLSQP", constraints=apart, tol=1e-12)
    assert polished.x == pytest.approx(found, abs=1e-3)
