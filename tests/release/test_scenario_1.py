"""A scenario stored with format version 1 opens whole."""

from pathlib import Path

import numpy as np
import pytest

import formation

HERE = Path(__file__).parent


def test_every_key_keeps_its_meaning():
    scenario = formation.load_scenario(HERE / "format_1.toml")
    assert scenario.roster.names == ["a", "b", "c", "3"]
    assert scenario.roster.starts.tolist() == [[-1.5, -4], [0, -4], [1.5, -4], [4, -4]]
    assert scenario.roster.radii.tolist() == [0.2, 0.2, 0.2, 0.15]
    first, second = scenario.stages
    assert (first.slots(4)[:, 0].tolist(), first.assign, first.hold) == (
        [0, 1, 2, 3],
        "in_order",
        1,
    )
    assert (second.path.tolist(), second.speed, second.turn) == ([[0, 3], [4, 3]], 0.5, True)
    assert [obstacle.velocity for obstacle in scenario.obstacles] == [None, [0, 0.1]]
    assert (scenario.network.loss, scenario.solver.horizon, scenario.noise.wind) == (0.1, 15, 0.05)
    assert formation.simulate(scenario).summary.status == "arrived"


def test_the_keys_for_vehicles_motion_and_maps_keep_their_meaning():
    scenario = formation.load_scenario(HERE / "format_1_vehicles.toml")
    van, cart = scenario.roster.groups
    assert (van.latency, van.model.state_min[3], cart.model.input_max[1]) == (0.2, 0, 1.5)
    at_full_lock = van.model.sampled(0.1).step(
        np.array([0, 0, 0, 1.0]), van.model.input_max * [0, 1]
    )
    assert at_full_lock[2] == pytest.approx(0.1 / 0.5)
    body, spin, led, drift = scenario.stages
    assert (body.keys.together, body.facing.tolist(), led.leader) == (True, [0, 1.5], 1)
    assert spin.travel.keyframes.times.tolist() == [0, 10, 20]
    assert spin.travel.poses()[1:].tolist() == [[4, 1, 0, 1, 1], [5, 1, 0, 1, 0.5]]
    assert drift.travel.velocity.tolist() == [0.1, 0, 0]
    # In the two blocked cells, and a metre short of the first.
    places = np.array([[8, -1], [-2, 3], [6, -0.5]], float)
    assert scenario.obstacles[0].grid.distance(places) == pytest.approx([0, 0, 1])
    weights = scenario.weights
    assert (weights.input_rate, weights.states, weights.inputs) == (
        2,
        {"theta": 3},
        {"steering": 4},
    )


def test_the_keys_for_shows_keep_their_meaning():
    scenario = formation.load_scenario(HERE / "format_1_show.toml")
    assert (scenario.ground, scenario.cruise) == (0.5, [0.25, 0, 0])
    starts = [[x, y, 0.5] for y in (-1, 1) for x in (-2, 0, 2)]
    line, home = scenario.stages
    assert scenario.roster.starts.tolist() == home.slots(6).tolist() == starts
    assert line.slots(6)[:, 0].tolist() == [-5, -3, -1, 1, 3, 5] and home.assign == "in_order"
