"""Take-off and landing, judged by the trajectories alone."""

import numpy as np
import pytest
from support.flights import arrives, box, grid, labelled

import formation
from formation.errors import FormationError

PADS = {"shape": "grid", "count": 16, "spacing": 1.5, "center": [0, 0, 0]}
RING = {"shape": "circle", "plane": "xz", "center": [0, 4, 4]}
HOME = {"shape": "home"}


def show(*formations, robots=(), **keys):
    robots = {"start": PADS, **dict(robots)}
    return formation.Scenario(robots=robots, formations=list(formations), **keys)


def lowest_sideways(run, speed=0.02):
    moves = np.linalg.norm(np.diff(run.positions[..., :2], axis=0), axis=2)
    return run.positions[:-1, :, 2][moves > speed * run.times[1]].min()


def assert_vertical_below(run, height, ground=0):
    assert run.positions[..., 2].min() >= ground - 1e-6
    assert lowest_sideways(run) > ground + height


@pytest.mark.parametrize("model", ["double_integrator", "quadrotor", "single_integrator"])
def test_any_model_leaves_and_regains_its_own_pad_vertically(model):
    run = arrives(show(RING, HOME, robots={"model": model, "downwash": 2}, ground=0))
    assert_vertical_below(run, 0.6)
    assert np.abs(run.positions[-1] - run.positions[0]).max() < 0.05


def test_a_crowd_comes_home_to_close_pads():
    pads = {"shape": "grid", "count": 60, "spacing": 0.5, "center": [0, 0, -3]}
    shapes = [{"shape": "heart", "plane": "xz", "center": [0, 0, 9]}, HOME]
    run = arrives(show(*shapes, robots={"start": pads, "downwash": 2}, ground=-3))
    assert_vertical_below(run, 0.6, ground=-3)
    assert np.abs(run.positions[-1] - run.positions[0]).max() < 0.05


def test_a_robot_waits_until_the_one_above_it_has_left():
    starts, goals = [[0, 0, 0], [0, 0, 1]], [[0, 3, 2], [3, 0, 1]]
    run = arrives(labelled(starts, goals, {"downwash": 2, "max_acceleration": 0.3}, ground=0))
    lower, upper = run.positions.swapaxes(0, 1)
    in_the_way = upper[:, 0] < 0.3
    assert in_the_way.sum() > 10 and np.abs(lower[in_the_way]).max() < 0.01
    assert np.abs(lower[lower[:, 2] < 0.6, :2]).max() < 0.02


def test_robots_pass_under_one_that_stays_above_their_pad():
    starts, over = [[0, 0, 0], [0, 0, 0.8], [3, 0, 1]], [0, 0, 0.8]
    run = arrives(labelled(starts, [[-3, 0, 1], over, [0, 0, 0]], ground=0))
    assert_vertical_below(run, 0.15)
    assert run.times[-1] < 10


def test_robots_that_trade_pads_hop():
    pads = [[0, 0, 0], [1, 0, 0], [5, 5, 0]]
    run = arrives(labelled(pads, [pads[1], pads[0], pads[2]], ground=0))
    assert_vertical_below(run, 0.3)
    assert np.abs(run.positions[:, 2] - pads[2]).max() < 1e-3


@pytest.mark.parametrize(
    "roof",
    [
        {"obstacles": [box([0, 0, 1.2], [2, 2, 0.4])]},
        {"workspace": {"min": [-9, -9, -9], "max": [9, 9, 0.8]}},
    ],
)
def test_a_low_roof_shortens_the_climb(roof):
    start = {"points": [[0, 0, 0]]}
    robots = {"start": start, "downwash": 3}
    run = arrives(show({"points": [[3, 0, 0.7]]}, HOME, robots=robots, ground=0, **roof))
    assert_vertical_below(run, 0.3)


def test_a_robot_stays_on_its_pad_until_it_joins_and_a_failed_one_for_ever():
    events = [{"time": 0, "fail": "1"}, {"time": 4, "join": [2, 0, 0], "name": "late"}]
    robots = {"start": np.c_[grid(2, 2, 1), np.zeros(4)]}
    run = arrives(show(RING, robots=robots, events=events, ground=0))
    assert_vertical_below(run, 0.3)
    assert np.ptp(run.positions[:40, 4], axis=0).max() < 1e-3 < run.positions[-1, 4, 2]
    assert np.ptp(run.positions[:, 1], axis=0).max() < 1e-3


@pytest.mark.parametrize("center", ["free", "agreed"])
def test_a_shape_without_a_place_forms_above_the_ground(center):
    pads = PADS | {"count": 6}
    run = arrives(show(RING | {"center": center}, robots={"start": pads}, ground=0))
    assert run.positions[..., 2].min() >= -1e-6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"center": [0, 0, 1]}, r"formations\.0: .* z = -1\.56.*raise it by 1\.57 m"),
        ({"path": [[0, 4, 4], [3, 4, 1], [6, 4, 4]]}, r"formations\.0: .*below the ground"),
    ],
)
def test_slots_below_the_ground_are_refused(changes, cause):
    with pytest.raises(FormationError, match=cause):
        show(RING | changes, ground=0)
    show(RING | changes, ground=-1.57)


def test_starts_below_the_ground_and_planar_fleets_are_refused():
    with pytest.raises(FormationError, match=r"robot '0' starts .* set ground = 0$"):
        show(RING, ground=0.5)
    with pytest.raises(FormationError, match="planar, but ground is spatial"):
        labelled([[0, 0]], [[1, 0]], ground=0)


def test_only_a_level_fleet_without_a_ground_is_warned_of_slots_below_zero():
    low = RING | {"center": [0, 0, 1]}
    (note,) = show(RING, low).notes
    assert note.startswith("formations.1:") and "set ground" in note
    cloud = {"start": {"shape": "sphere", "count": 16, "center": [0, 0, 5]}}
    cellar = {"start": PADS | {"center": [0, 0, -5]}}
    quiet = show(RING), show(low, ground=-2), show(low, robots=cloud), show(low, robots=cellar)
    assert not any(scenario.notes for scenario in quiet)
