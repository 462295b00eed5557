"""The controller in someone else's loop, with a plant of their own."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support.flights import box, distance_from, labelled, ring, swap

import formation


def fly(controller, states, steps=400, gain=1.0, lag=0.0, wind=0.0):
    """Point masses, integrated finely; stops on arrival, and returns every state passed."""
    history, applied = [states], 0.0
    for _ in range(steps):
        inputs = controller.step(history[-1])
        assert np.abs(inputs).max() <= 1
        if controller.arrived:
            break
        for _ in range(10):
            applied = applied + (inputs - applied) * 0.01 / (lag + 0.01)
            acceleration, (place, pace) = gain * applied + wind, np.hsplit(history[-1], 2)
            history.append(
                np.hstack([place + 0.01 * pace + 5e-5 * acceleration, pace + 0.01 * acceleration])
            )
    return np.array(history)


def least_distance(history):
    return min(pdist(states[:, :2]).min() for states in history)


@pytest.mark.parametrize(
    "plant", [{}, {"gain": 0.75}, {"gain": 1.4}, {"lag": 0.1}, {"wind": np.array([0.2, -0.1])}]
)
def test_a_plant_that_differs_from_the_model(plant):
    controller = formation.Controller(swap(8))
    history = fly(controller, controller.start_states, **plant)
    assert controller.arrived
    assert least_distance(history) >= 0.3
    assert history[-1, :, :2] == pytest.approx(-ring(8), abs=0.05)


@pytest.mark.parametrize("count", [7, 9, 10])
def test_a_lagging_crowd_keeps_its_margin_while_plans_are_brought_back_to_rest(count):
    controller = formation.Controller(swap(count))
    assert least_distance(fly(controller, controller.start_states, lag=0.1)) > 0.35


def test_a_crowd_that_brakes_worse_than_its_model():
    controller = formation.Controller(labelled(ring(40, 3.2), -ring(40, 3.2)))
    assert least_distance(fly(controller, controller.start_states, gain=0.77)[::2]) >= 0.3
    assert controller.arrived


def test_before_the_first_step_the_plan_is_to_stay():
    assert formation.Controller(swap(3)).plans[:, -1] == pytest.approx(ring(3))


def test_a_horizon_too_short_to_move_is_refused():
    with pytest.raises(formation.FormationError, match="at least 2"):
        formation.Controller(swap(2, solver={"horizon": 1}))


@pytest.mark.parametrize("speed", [0, 1, 3])
def test_robots_need_not_start_where_and_as_the_scenario_says(speed):
    controller = formation.Controller(swap(4))
    history = fly(controller, np.hstack([ring(4, 5) + 1, ring(4, speed or 1e-9)]))
    assert controller.arrived
    assert least_distance(history) >= 0.3


def test_the_formation_and_the_obstacles_change_in_flight():
    controller = formation.Controller(swap(6))
    states = fly(controller, controller.start_states, steps=15)[-1]
    wall = box([0, 5], [5, 0.3])
    controller.set_formation(shape="line", center=[0, 8])
    controller.set_obstacles([wall])
    assert not controller.arrived
    history = fly(controller, states)
    assert controller.arrived
    assert history[-1, :, 1] == pytest.approx(8, abs=0.05)
    assert history[-1, :, :2] == pytest.approx(controller.slots, abs=0.05)
    assert distance_from(wall, history[..., :2]).min() >= 0.15
    assert least_distance(history) >= 0.3


def test_slots_are_checked_against_the_obstacles_of_the_moment():
    controller = formation.Controller(labelled([[0, 0]], [[1, 0]], obstacles=[box([5, 0], [1, 1])]))
    controller.set_obstacles([box([1, 0], [1, 1])])
    with pytest.warns(UserWarning, match="no path leads"):
        controller.step(controller.start_states)
    with pytest.raises(formation.FormationError, match="obstacle"):
        controller.set_formation(points=[[1, 0]])
    controller.set_formation(points=[[5, 0]])
    fly(controller, controller.start_states)
    assert controller.arrived


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda states: np.where([[0], [1]], np.nan, states), "robot '1' has x = nan"),
        (lambda states: states + np.inf, "finite"),
        (lambda states: states[:, :2], r"give \(2, 4\)"),
        (lambda states: "here", "array of numbers"),
    ],
)
def test_bad_states_raise_and_change_nothing(spoil, message):
    spoilt, clean = formation.Controller(swap(2)), formation.Controller(swap(2))
    states = [fly(each, each.start_states, steps=5)[-1] for each in (spoilt, clean)][-1]
    with pytest.raises(formation.FormationError, match=message):
        spoilt.step(spoil(states))
    with pytest.raises(formation.FormationError, match="circle"):
        spoilt.set_formation(shape="circel")
    assert np.array_equal(spoilt.step(states), clean.step(states))
