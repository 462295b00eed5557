"""Robots get out of the way of moving obstacles, and come back."""

import numpy as np
import pytest
from support.flights import arrives, box, grid, labelled

import formation


def ball(center, velocity, radius=0.5):
    return {"type": "ball", "center": center, "velocity": velocity, "radius": radius}


def held(points, obstacles, seconds, robots=(), **keys):
    return formation.Scenario(
        robots={"start": points, **dict(robots)},
        formations=[{"points": points, "hold": seconds, **keys}],
        obstacles=obstacles,
    )


CORRIDOR = [box([0, 1], [20, 1]), box([-5.5, -1], [8, 1]), box([4.5, -1], [10, 1])]
THREATS = {
    "abreast": [ball([2, 0.55], [-0.2, 0]), ball([2, -0.55], [-0.2, 0])],
    "pincer": [ball([2, 0.4], [-0.2, 0]), ball([-2, -0.4], [0.2, 0])],
    "wall": [box([2, 0.1], [0.5, 12], velocity=[-0.2, 0])],
    "a wall of fast balls": [ball([120, y], [-18, 0]) for y in np.arange(-5, 5.1, 1.1)],
    "only an alcove is safe": [ball([3, 0], [-0.3, 0], 0.45), *CORRIDOR],
}


@pytest.mark.parametrize("threat", THREATS)
def test_a_robot_leaves_its_slot_and_returns(threat):
    run = arrives(held([[0, 0]], THREATS[threat], 10))
    assert np.abs(run.positions[..., 1]).max() > 0.5
    assert run.times[-1] < 35


@pytest.mark.parametrize("model", ["unicycle", "car"])
def test_a_vehicle_allows_for_its_turn(model):
    abreast = [ball([3, 0.55], [-0.3, 0]), ball([3, -0.55], [-0.3, 0])]
    assert arrives(held([[0, 0]], abreast, 10, {"model": model})).times[-1] < 35


def test_a_tight_grid_makes_way_for_two_at_once():
    arrives(
        held(grid(3, 3, 0.4), [ball([3, 0.1], [-0.6, 0], 0.8), ball([0, -3], [0, 0.5], 0.8)], 5)
    )


def test_a_free_shape_makes_way_too():
    arrives(held(grid(3, 3, 1), [ball([4, 0.2], [-0.6, 0])], 8, center="free"))


def test_a_drone_climbs_over_a_low_bar():
    run = arrives(held([[0, 0, 2]], [box([3, 0, 1.9], [0.5, 30, 0.5], velocity=[-0.6, 0, 0])], 5))
    assert np.abs(run.positions[..., 1]).max() < 1


@pytest.mark.parametrize("speed", [0.2, 0.001])
def test_a_robot_under_way_turns_aside_early_for_a_wide_wall(speed):
    wall = box([14, 0.1], [0.5, 12], velocity=[-speed, 0])
    run = arrives(labelled([[0, 0]], [[20, 0]], obstacles=[wall]))
    shortest = np.hypot(14, 6) + np.hypot(6, 6)
    assert np.linalg.norm(np.diff(run.positions, axis=0), axis=2).sum() < 1.15 * shortest


def test_an_obstacle_that_passes_by_moves_nobody():
    run = arrives(held([[0, 0]], [ball([2, 0.85], [-0.6, 0])], 6))
    assert np.abs(run.positions).max() < 1e-3
