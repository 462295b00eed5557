"""Robots that must turn before they can go sideways."""

import numpy as np
import pytest
from support import craft
from support.flights import arrives, box, labelled, ring, swap

import formation


def off_by(headings, wanted):
    return np.abs(np.angle(np.exp(1j * (headings - np.array(wanted))))).max()


def reversals(run):
    """The share of steps on which the steering changes sign."""
    steering = run.inputs[:-1, :, 1]
    signs = [np.sign(column[np.abs(column) > 1e-9]) for column in steering.T]
    return sum(np.count_nonzero(np.diff(sign)) for sign in signs) / steering.size


@pytest.mark.parametrize("goal", [[0, 5], [2, 5], [0, 12], [-10, 0], [10, 3], [0, -0.5]])
def test_a_car_reaches_a_goal_on_any_side(goal):
    run = arrives(labelled([[0, 0]], [goal], {"model": craft.long_car(), "radius": 1}))
    assert run.times[-1] <= 15


def test_a_unicycle_turns_no_more_than_its_way_needs():
    run = arrives(labelled([[0, 0]], [[10, 3]], {"model": "unicycle", "max_speed": 0.5}))
    assert np.abs(np.diff(run.states[:, 0, 2])).sum() < 1
    assert reversals(run) < 0.02


@pytest.mark.parametrize("model", ["unicycle", "car"])
def test_a_fleet_seldom_reverses_its_steering(model):
    robots = {"start": {"shape": "line", "count": 8, "spacing": 1.5}, "model": model}
    circle = {"shape": "circle", "spacing": 1.5, "center": [6, 12]}
    assert reversals(arrives(formation.Scenario(robots=robots, formations=[circle]))) < 0.02


@pytest.mark.parametrize("reverse", [True, False])
@pytest.mark.parametrize("model", ["unicycle", "car"])
def test_vehicles_end_facing_as_told(model, reverse):
    facing = [0.5, 3.0, -1.5]
    slots = {"points": [[4, -3], [4, 0], [4, 3]], "assign": "in_order", "facing": facing}
    robots = {"start": [[0, -3], [0, 0], [0, 3]], "model": model, "reverse": reverse}
    run = arrives(formation.Scenario(robots=robots, formations=[slots]))
    assert off_by(run.states[-1, :, 2], facing) < 0.1


def test_a_quadrotor_yaws_to_its_facing():
    robots = {"start": [[0, 0, 0]], "model": craft.crazyflie()}
    run = arrives(
        formation.Scenario(robots=robots, formations=[{"points": [[1, 0, 0]], "facing": 2}])
    )
    assert off_by(run.states[-1, :, 8], 2) < 0.1


@pytest.mark.parametrize("model", ["unicycle", "car"])
def test_without_reverse_none_backs_up(model):
    run = arrives(swap(4, {"model": model, "reverse": False}))
    headings = np.exp(1j * run.states[:-1, :, 2])
    assert (np.diff(run.positions @ [1, 1j], axis=0) / headings).real.min() > -1e-9


def test_a_car_keeps_to_its_turning_radius():
    run = arrives(labelled([[0, 0]], [[-1, 4]], {"model": "car", "turning_radius": 2}))
    driven = np.linalg.norm(np.diff(run.positions[:, 0], axis=0), axis=1)
    assert (np.abs(np.diff(run.states[:, 0, 2])) <= driven / 2 + 2e-3).all()


@pytest.mark.parametrize("model", ["unicycle", "car"])
def test_vehicles_drive_round_a_wall(model):
    starts = [[-4, y] for y in (-1.5, 0, 1.5)]
    arrives(
        labelled(starts, -np.array(starts), {"model": model}, obstacles=[box([0, 0], [0.5, 4])])
    )


@pytest.mark.parametrize("model", ["unicycle", "car"])
def test_vehicles_form_a_free_shape(model):
    robots = {"start": {"shape": "line", "count": 5, "spacing": 1.5}, "model": model}
    arrow = {"shape": "arrow", "spacing": 1.5, "center": "free"}
    arrives(formation.Scenario(robots=robots, formations=[arrow], network={"graph": "path"}))


def test_unicycles_turn_round_to_follow_a_shape_that_turns():
    turning = {"points": ring(3), "motion": [{"time": 12, "heading": 2.5, "scale": 2}]}
    robots = {"start": ring(3), "model": "unicycle"}
    run = arrives(formation.Scenario(robots=robots, formations=[turning]))
    assert reversals(run) < 0.02
    assert np.abs(np.diff(run.inputs[:-1, :, 0], axis=0)).sum(axis=0).max() < 6
