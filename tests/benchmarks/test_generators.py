import numpy as np
import pytest
from scipy.spatial.distance import pdist

import formation
from benchmarks import following, scenarios


def test_published_points_fill_their_cube_and_keep_the_separation():
    for points in scenarios.ends(scenarios.published(20, 4, 20, seed=0)):
        assert points.shape == (20, 3)
        assert pdist(points / [1, 1, 2]).min() >= 0.35
        assert points.min() >= 0 and 3 < points.max() ** 3 <= 4


def test_planar_goals_have_their_density_and_follow_the_seed():
    starts, goals = scenarios.ends(scenarios.planar(250, seed=1))
    assert np.ptp(goals, axis=0).prod() / 250 == pytest.approx(1.6, rel=0.05)
    assert np.array_equal(starts, scenarios.ends(scenarios.planar(250, seed=1))[0])
    assert not np.array_equal(starts, scenarios.ends(scenarios.planar(250, seed=2))[0])


@pytest.mark.parametrize(("door", "passable"), [(0.4, True), (0.29, False)])
def test_the_flood_fill_passes_only_a_door_wider_than_a_robot(door, passable):
    walls = [{"center": [5, y], "size": [0.1, 10 - door]} for y in (0, 10)]
    starts, goals = np.array([[1, 1], [1, 1], [5, 1]]), np.array([[9, 2], [2, 9], [5, 2]])
    assert scenarios.reachable(walls, starts, goals).tolist() == [passable, True, False]


@pytest.mark.parametrize(
    ("make", "arguments", "robots"),
    [
        (scenarios.published, (200, 200, 30, 0), 200),
        (scenarios.obstacle_field, (0,), 10),
        (scenarios.noisy_swap, (18,), 20),
        (scenarios.change_of_shape, (50,), 50),
    ],
)
def test_the_product_accepts_each_kind_of_scenario(make, arguments, robots):
    assert len(formation.Scenario(**make(*arguments)).roster.names) == robots


def test_windows_lie_evenly_over_a_flight():
    assert following.windows(60, 3).tolist() == [[9, 10, 11], [29, 30, 31], [49, 50, 51]]
