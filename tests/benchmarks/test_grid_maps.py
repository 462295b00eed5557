"""The generated maps, and the measures that judge flights through them."""

import numpy as np
import pytest
from scipy.ndimage import label

from benchmarks import grid_maps, traffic


@pytest.mark.parametrize("seed", range(21))
def test_a_map_is_connected_and_not_too_full(seed):
    _, free, keys = grid_maps.instance(seed)
    assert label(free)[1] == 1
    for points in (keys["robots"]["start"], keys["formations"]["points"]):
        assert free[points[:, 1], points[:, 0]].all()
        assert 10 <= len(np.unique(points, axis=0)) == len(points) <= 0.3 * free.sum()


def test_paths_go_round_walls_and_distances_are_to_their_corners():
    free = np.ones((5, 5), bool)
    free[:3, 2] = False
    assert grid_maps.longest_shortest_path(free, np.array([[1, 0]]), np.array([[3, 0]])) == 8
    assert traffic.wall_distance(free, np.array([[2.8, 2.9]])) == pytest.approx(0.5)
