"""What a run keeps beside the motion: colours, the error of the shape, and the way to go."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation
from support.flights import arrives, grid

import formation
from formation.results.shape_error import shape_error
from viz.scene import blended

RED, GREEN, BLUE = 255 * np.eye(3)
RING = {"shape": "circle", "center": [0, 4], "colors": "#ff0000", "hold": 2}
LINE = {"shape": "line", "center": [0, 8], "colors": "#00ff00", "hold": 2}
PLAIN = {"shape": "line", "center": [0, 10]}


def fly(*formations, start=(), **keys):
    robots = {"start": {"shape": "grid", "count": 4, **dict(start)}}
    run = arrives(formation.Scenario(robots=robots, formations=list(formations), **keys))
    return run, run.lights and blended(run.lights, np.arange(len(run.times)))


def standing_at(run, y):
    return np.abs(run.positions[..., 1].mean(axis=1) - y) < 0.05


def test_each_formation_has_its_colours_and_they_fade_on_the_way():
    run, colors = fly(RING, LINE)
    assert (colors[standing_at(run, 4)][:20] == RED).all()
    assert (colors[standing_at(run, 8)] == GREEN).all() and (run.colors == GREEN).all()
    halfway = np.abs(run.positions[..., 1].mean(axis=1) - 6).argmin()
    assert colors[halfway, 0] == pytest.approx((RED + GREEN) / 2, abs=30)
    assert np.abs(np.diff(colors, axis=0)).max() < 10


def test_a_change_of_colour_alone_fades_too():
    _, colors = fly(RING, RING | {"colors": "#0000ff"})
    assert (colors[-10:] == BLUE).all() and np.abs(np.diff(colors, axis=0)).max() < 26


def test_without_colours_of_the_formation_robots_show_their_own_or_keep_the_last():
    run, _ = fly(RING, PLAIN)
    assert run.lights is None and (run.colors == RED).all()
    run, colors = fly(RING, PLAIN, start={"colors": "#0000ff"})
    assert (colors[[0, -1]] == BLUE).all() and (colors[standing_at(run, 4)][5] == RED).all()
    assert fly(PLAIN)[0].colors is None


def test_colours_belong_to_slots_even_after_a_failure():
    slots = {"points": [[3, 5], [0, 5], [-3, 5]], "colors": ["#ff0000", "#00ff00", "#0000ff"]}
    run, _ = fly(slots, events=[{"time": 0.5, "fail": "3"}])
    assert (run.colors[np.argsort(-run.positions[-1, :3, 0])] == [RED, GREEN, BLUE]).all()


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_shape_error_is_that_of_the_best_fit_without_mirroring(mirror):
    random = np.random.default_rng(0)
    shape = random.normal(size=(7, 3))
    placed = 3 * Rotation.from_rotvec([0.3, -1, 0.5]).apply(shape * [mirror, 1, 1]) + 40
    positions = placed + 0.1 * random.normal(size=shape.shape)

    def misses(pose):
        fitted = np.exp(pose[0]) * Rotation.from_rotvec(pose[1:4]).apply(shape) + pose[4:] + 40
        return np.linalg.norm(fitted - positions, axis=1)

    fits = [minimize(lambda pose: (misses(pose) ** 2).sum(), x) for x in random.normal(size=(4, 7))]
    best = min(fits, key=lambda fit: fit.fun).x
    assert shape_error(positions, shape) == pytest.approx(misses(best).max(), abs=1e-4)
    assert (shape_error(placed[None], shape)[0] < 1e-9) == (mirror == 1)


def test_a_shape_that_is_only_far_away_has_no_error_of_shape():
    goals = {"points": 2 * grid(2, 2, 1) + [10, 0]}
    run, _ = fly(goals)
    assert run.shape_error[0] < 1e-9 and run.distance_to_go[0] == pytest.approx(10)
    assert run.formation_error[0] == pytest.approx(np.hypot(10.5, 0.5))
    assert run.summary.shape_error == run.shape_error[-1] < 0.05
    assert run.summary.distance_to_go == run.distance_to_go[-1] < 0.05
