"""Convergence in steps where collision rows bind."""

import copy

import numpy as np
import pytest
from support.fleets import swap
from support.known_problems import THREE_ROBOTS

import formation
from mpc.negotiate.choice import staged_solver
from mpc.negotiate.step_schedule import stretches
from mpc.network.broadcast import LocalFleetNetwork
from mpc.network.local import LocalNetwork
from mpc.network.radio import RadioNetwork
from mpc.planner import Planner


def problems_of(scenario):
    posed, pose = [], Planner.pose

    def note(planner, task):
        problem, received = pose(planner, task)
        posed.append(copy.deepcopy(problem))
        return problem, received

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Planner, "pose", note)
        formation.simulate(scenario)
    return posed


def inputs(problem, name, rounds, network=None, tolerance=1e-9):
    solver = staged_solver(name, {"tolerance": tolerance})
    return solver.negotiate(problem, network or LocalFleetNetwork(), rounds).stages[..., 4:].copy()


def error(problem, *arguments, **settings):
    answer = inputs(problem, "centralized", 1, tolerance=1e-8)
    return np.linalg.norm(inputs(problem, *arguments, **settings) - answer) / np.linalg.norm(answer)


@pytest.fixture(scope="module")
def three_robots():
    return problems_of(formation.Scenario(**THREE_ROBOTS, duration=0.4))


def test_tripd_shares_a_force_among_parallel_rows(three_robots):
    assert error(three_robots[0], "tripd", 5000) < 1e-4


def test_tripd_converges_through_a_swap():
    for problem in problems_of(swap(12, duration=3.0))[::4]:
        assert error(problem, "tripd", 5000) < 1e-4


def test_admm_converges(three_robots):
    assert error(three_robots[3], "admm", 1000, tolerance=1e-7) < 1e-4


def test_changes_of_step_survive_loss_delay_and_sleep(three_robots):
    radio = RadioNetwork(loss=0.3, delay=2, activation=0.5)
    assert error(three_robots[3], "tripd-async", 5000, radio) < 1e-4


def test_a_long_negotiation_is_the_same_in_place_and_through_a_network(three_robots):
    networks = LocalFleetNetwork(), LocalNetwork()
    found = [inputs(three_robots[3], "tripd", 300, each, tolerance=1e-3) for each in networks]
    assert np.array_equal(*found) and networks[0].traffic == networks[1].traffic


@pytest.mark.parametrize("rounds", [1, 30, 31, 10**6, 10**9])
def test_stretches_cover_the_rounds_with_a_bounded_number_of_changes(three_robots, rounds):
    spans = [stretch.rounds for stretch in stretches(three_robots[0].rows, rounds)]
    assert [1, *(span.stop for span in spans)] == [*(span.start for span in spans), rounds + 1]
    assert all(spans) and len(spans) <= (1 if rounds <= 30 else 50)
