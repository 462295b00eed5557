"""Vehicles that hold each other fast in the open, where no joint plan is made."""

import numpy as np
import pytest
from support.flights import arrives, labelled

import formation

CARS = {"model": "car", "reverse": False, "turning_radius": 0.56}


def test_cars_that_cannot_reverse_get_clear_of_each_others_noses():
    starts, slots = [[0, 0], [0.012, 0.392]], [[1.203, 0.78], [-0.062, 0.402]]
    run = arrives(labelled(starts, slots, CARS | {"headings": [1.9, 3.44]}, dt=0.2, duration=45))
    assert run.positions[-1] == pytest.approx(np.array(slots), abs=0.05)


def test_vehicles_that_wait_in_their_slots_are_left_there():
    starts = [[0, 0], [0, 0.5]]
    stage = {"points": starts, "hold": 20}
    run = arrives(formation.Scenario(robots=CARS | {"start": starts}, formations=[stage], dt=0.2))
    assert np.ptp(run.positions, axis=0).max() < 0.01


def test_a_vehicle_that_follows_a_leader_to_and_fro_is_not_sent_away():
    starts = [[0, 0], [0, 2]]
    robots = {"start": starts, "model": "unicycle"}
    stage = {"points": starts, "leader": "0"}
    controller = formation.Controller(formation.Scenario(robots=robots, formations=[stage], dt=0.2))
    states = controller.start_states
    for step in range(120):
        inputs = controller.step(states)
        inputs[0] = 0.15 * np.cos(step / 4), 0
        speeds, turn_rates = inputs.T
        middle = states[:, 2] + 0.1 * turn_rates
        states += 0.2 * np.array([speeds * np.cos(middle), speeds * np.sin(middle), turn_rates]).T
        assert np.hypot(*(states[1, :2] - starts[1])) < 0.5
