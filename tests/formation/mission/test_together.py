"""A shape that travels as one body."""

import numpy as np
import pytest
from support.flights import arrives, box, grid

import formation
from benchmarks import formations as benchmark

GRID = grid(3, 3, 1)


def body(start=GRID, obstacles=(), goal=(12, 0), stage=(), **keys):
    return formation.Scenario(
        robots={"start": start},
        formations=[{"points": start + goal, "together": True, **dict(stage)}],
        obstacles=list(obstacles),
        **keys,
    )


def door(width, half_room=4, **keys):
    side = half_room + 1 - width / 2
    walls = [box([6, sign * (width + side) / 2], [0.6, side]) for sign in (1, -1)]
    room = {"min": [-3, -half_room], "max": [15, half_room]}
    return {"obstacles": walls, "workspace": room, **keys}


def moved_apart(run):
    """The farthest that a robot gets from its place in a shape that only shifts."""
    moves = run.positions - run.positions[0]
    return np.linalg.norm(moves - moves.mean(axis=1, keepdims=True), axis=-1).max()


def deformed(run):
    return benchmark.shape_errors(run.positions, run.positions[0]).max()


def test_it_keeps_the_pace_of_its_slowest_member():
    robots = [{"start": GRID[:8]}, {"start": GRID[8:], "max_velocity": 1.0}]
    stage = {"points": GRID + np.array([8, 0]), "assign": "in_order", "together": True}
    run = arrives(formation.Scenario(robots=robots, formations=[stage]))
    assert moved_apart(run) < 0.02
    assert run.times[-1] < 14


@pytest.mark.parametrize("network", [{}, {"loss": 0.3}])
def test_it_goes_round_a_ball_on_its_path(network):
    ball = {"type": "ball", "center": [7, 0.2], "radius": 3.0}
    stage = {"path": [[0, 0], [14, 0]]}
    run = arrives(body(obstacles=[ball], goal=(0, 0), stage=stage, network=network))
    assert moved_apart(run) < 0.1
    assert run.positions[-1] == pytest.approx(GRID + np.array([14, 0]), abs=0.05)


def test_it_prefers_a_long_way_round_to_shrinking():
    assert moved_apart(arrives(body(obstacles=door(1.6)["obstacles"]))) < 0.05


def test_it_finds_a_door_that_is_barely_wide_enough():
    keys = door(2.45)
    keys["obstacles"] = [
        {**wall, "center": np.add(wall["center"], [0, 0.9])} for wall in keys["obstacles"]
    ]
    assert moved_apart(arrives(body(**keys))) < 0.05


def test_it_shrinks_before_it_files():
    run = arrives(body(**door(1.4)))
    assert deformed(run) < 0.05 and moved_apart(run) > 0.5


def test_a_tight_line_turns_to_pass():
    run = arrives(body(grid(1, 7, 0.4), **door(1.0)))
    assert deformed(run) < 0.1
    assert np.ptp(run.positions[..., 0], axis=1).max() > 1.5


def test_it_files_through_where_nothing_else_fits_and_its_slots_do_not_jump():
    run = arrives(body(**door(0.6)))
    assert run.positions[-1].mean(axis=0) == pytest.approx([12, 0], abs=0.05)
    assert np.abs(np.diff(run.slots.values, axis=0)).max() < 0.2
    assert np.abs(np.diff(run.formation_error)).max() < 0.3


def test_it_climbs_over_a_wall():
    start = np.c_[GRID, np.ones(9)]
    room = {"min": [-2, -2, 0], "max": [14, 2, 4]}
    run = arrives(body(start, [box([6, 0, 1], [1, 6, 3])], (12, 0, 0), workspace=room))
    assert moved_apart(run) < 0.05


def test_it_takes_off_and_lands_upright():
    start = np.c_[grid(2, 2, 1), np.zeros(4)]
    run = arrives(body(start, goal=(5, 0, 0), ground=0))
    x = run.positions[:, 0, 0][run.positions[:, 0, 2] < 0.4] + 0.5
    assert np.minimum(np.abs(x), np.abs(x - 5)).max() < 0.02


def test_it_may_begin_when_every_robot_has_failed():
    scenario = formation.Scenario(
        robots={"start": [[0, 0]]},
        formations=[{"points": [[0, 0]], "hold": 0.5}, {"points": [[3, 0]], "together": True}],
        events={"time": 0.2, "fail": "0"},
    )
    assert formation.simulate(scenario).summary.reason == "every robot has failed"


def test_it_forms_again_on_the_way_when_a_robot_fails():
    stage = {"shape": "circle", "center": [10, 0], "together": True}
    scenario = formation.Scenario(
        robots={"start": {"shape": "circle", "count": 6}},
        formations=[stage],
        events=[{"time": 4, "fail": "0"}],
    )
    assert arrives(scenario).positions[-1, 1:].mean(axis=0) == pytest.approx([10, 0], abs=0.05)


@pytest.mark.parametrize("seed", [25, 98])
@pytest.mark.slow(keep=1)
def test_it_crosses_a_forest(seed):
    keys = benchmark.forest(seed)
    crossing = benchmark.cross(keys, together=True)
    assert crossing.arrived and crossing.clearance > 0 and crossing.worst_error < 0.1
    assert crossing.worst_shifted < 0.1 or not benchmark.has_wide_way(keys)
