"""What plans set aside, so that limits and room hold whatever else befalls a robot."""

import numpy as np
import pytest
from support.flights import arrives, labelled

import formation


def test_a_robot_flown_by_setpoints_keeps_its_speed_limit_under_a_noisy_position():
    model = {
        "A": np.kron([[0, 1], [-4, -4]], np.eye(2)).tolist(),
        "B": np.kron([[0], [4]], np.eye(2)).tolist(),
        "continuous": True,
        "position": [0, 1],
        "max_input": 40,
        "max_state": 1,
    }
    noise = {"position": 0.005, "velocity": 0.001}
    scenario = labelled([[0, 0]], [[9, 0]], {"model": model}, noise=noise, duration=8)
    assert 0.7 < np.abs(formation.simulate(scenario).states[..., 2:]).max() <= 1


@pytest.mark.parametrize("start", [-3.6, -3.8, -4, -4.2, -4.4])
def test_robots_under_way_leave_some_of_a_budget_to_one_that_has_to_dodge(start):
    scenario = labelled(
        [[0, 0], [0, 2], [0, 3], [0, 4]],
        [[0, 0], [12, 2], [12, 3], [12, 4]],
        obstacles=[{"type": "ball", "center": [start, 0], "radius": 0.3, "velocity": [0.6, 0]}],
        dt=0.2,
        budget=1.5,
        duration=9,
    )
    run = formation.simulate(scenario)
    assert run.summary.min_clearance > 0
    assert np.abs(run.inputs).sum(axis=(1, 2)).max() <= 1.5


def test_a_car_on_a_tight_budget_still_steers():
    car = {"model": "car", "turning_radius": 0.45, "headings": 2.3}
    run = arrives(labelled([[0, 0]], [[4, 0]], car, dt=0.2, budget=0.42, duration=40))
    assert np.abs(run.inputs).sum(axis=(1, 2)).max() <= 0.42


def test_a_robot_that_is_grown_for_anothers_latency_takes_a_gap_that_is_wide_enough():
    posts = [{"type": "cylinder", "center": [2, y], "radius": 0.5} for y in (-0.72, 0.72)]
    scenario = formation.Scenario(
        robots=[{"start": [[0, 0]]}, {"start": [[0, 4]], "latency": 0.05}],
        formations=[{"points": [[4, 0], [0, 4]], "assign": "in_order"}],
        obstacles=posts,
        duration=10,
    )
    assert np.abs(arrives(scenario).positions[:, 0, 1]).max() > 1.22
