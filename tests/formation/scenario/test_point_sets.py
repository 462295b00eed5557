import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from formation.errors import FormationError
from formation.scenario import Scenario

PILLAR = {"type": "ball", "center": [0, 0], "radius": 1.5}


def fleet(count, /, **formation):
    return Scenario(robots={"start": {"shape": "grid", "count": count}}, formations=formation)


def scattered(count, start=None, **keys):
    robots = {"start": {"shape": "random", "count": count, **(start or {})}}
    return Scenario(**{"robots": robots, "formations": {"shape": "home"}, **keys})


@pytest.mark.parametrize(
    "keys", [{"shape": "heart"}, {"text": "Hi"}, {"points": [[3, 0], [4, 1], [5, 0]]}]
)
def test_width_is_the_extent_along_x_before_turning(keys):
    assert np.ptp(fleet(20, width=30, **keys).stages[0].slots(20)[:, 0]) == pytest.approx(30)
    turned = fleet(20, width=30, heading=np.pi / 2, **keys).stages[0].slots(20)
    assert np.ptp(turned[:, 1]) == pytest.approx(30)


@pytest.mark.parametrize(
    ("count", "rows", "lengths"), [(12, 2, [6, 6]), (9, 4, [3, 2, 2, 2]), (3, 3, [1, 1, 1])]
)
def test_a_grid_has_the_rows_asked_for(count, rows, lengths):
    slots = fleet(count, shape="grid", rows=rows).stages[0].slots(count)
    assert np.unique(slots[:, 1], return_counts=True)[1].tolist() == lengths
    assert pdist(slots).min() == pytest.approx(1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": "line", "width": 9, "spacing": 1}, "width and spacing both"),
        ({"shape": "grid", "rows": 4, "width": 9}, "no extent along x"),
        ({"shape": "line", "width": 0.1}, "spacing or width"),
        ({"shape": "line", "rows": 2}, 'needs shape = "grid"'),
        ({"shape": "grid", "rows": 3, "count": 2}, "more than the count"),
    ],
)
def test_sizes_that_cannot_be_met(keys, message):
    with pytest.raises(FormationError, match=message):
        fleet(4, **keys)


def test_home_is_every_robots_own_start_whoever_fails_or_joins():
    scenario = Scenario(
        robots=[{"start": [[3, 0], [0, 0]]}, {"start": [[1, 1]], "radius": 0.4}],
        formations={"shape": "Home"},
        events=[{"time": 1, "fail": "0"}, {"time": 2, "join": [7, 7]}],
    )
    for copy in (scenario, Scenario(**json.loads(json.dumps(scenario.to_dict())))):
        assert copy.stages[0].assign == "in_order"
        assert copy.stages[0].slots(2).tolist() == [[3, 0], [0, 0], [1, 1], [7, 7]]
    with pytest.raises(FormationError, match=r"start\.shape.*for formations"):
        scattered(3, {"shape": "home"})


@pytest.mark.parametrize("seed", range(5))
def test_random_starts_avoid_obstacles_the_walls_and_other_robots(seed):
    scenario = Scenario(
        seed=seed,
        robots=[
            {"start": {"shape": "random", "count": 20}},
            {"start": {"shape": "random", "count": 10}, "radius": 0.3},
            {"start": {"shape": "line", "count": 5, "center": [0, 2.5]}},
        ],
        formations={"shape": "random"},
        obstacles=PILLAR,
        workspace={"min": [-3, -3], "max": [30, 3]},
    )
    starts, radii = scenario.roster.starts, scenario.roster.radii
    assert (cdist(starts, starts) + np.eye(35) >= radii + radii[:, None]).all()
    for points in (starts, scenario.stages[0].slots(35)):
        assert len(points) == 35 and pdist(points[:20]).min() > 1 - 1e-6
        assert np.linalg.norm(points, axis=1).min() >= 1.5 + 0.15
        assert (points >= [-3, -3]).all() and (points <= [30, 3]).all()


def test_random_points_find_a_workspace_far_from_the_origin_and_keep_their_plane():
    room = {"min": [100, -1, 50], "max": [110, 1, 60]}
    starts = scattered(20, {"plane": "xz"}, workspace=room).roster.starts
    assert (starts >= room["min"]).all() and (starts <= room["max"]).all()
    assert np.ptp(starts[:, 1]) == 0


def test_a_cloud_stays_above_the_ground():
    starts = scattered(30, {"shape": "cloud", "center": [0, 0, 0]}, ground=0).roster.starts
    assert starts[:, 2].min() >= 0 and pdist(starts).min() > 1 - 1e-6


def test_random_points_that_have_room_are_those_of_the_first_release():
    released = [[0.216029, -0.200602], [-0.704322, -0.591696], [0.488293, 0.792298]]
    beside = {"type": "ball", "center": [released[1][0] - 0.66, released[1][1]], "radius": 0.5}
    starts = scattered(3, obstacles=beside, workspace={"min": [-9, -9], "max": [9, 9]})
    assert starts.roster.starts == pytest.approx(np.array(released), abs=1e-6)


def test_random_points_without_room_say_how_many_fit():
    with pytest.raises(FormationError, match=r"room for only \d+ of 50 random points 1 m apart"):
        scattered(50, workspace={"min": [0, 0], "max": [3, 3]})


def test_a_list_of_colours_serves_a_fleet_that_has_shrunk():
    source = fleet(4, shape="line", colors=["#ff0000"] * 2 + ["#0000ff"] * 2).stages[0].source
    assert source.colors_for(2).tolist() == [[255, 0, 0], [0, 0, 255]]


def test_names_match_in_any_letter_case():
    stage = fleet(6, shape="CIRCLE", plane="XY", center="Free").stages[0]
    assert stage.free and stage.label == "circle"


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("size", "did you mean 'width'"),
        ("centre", "did you mean 'center'"),
        ("colour", "did you mean 'colors'"),
        ("Spacing", "did you mean 'spacing'"),
        ("fill", "did you mean 'filled'"),
        ("times", "choose from"),
        ("height", "choose from"),
        ("wait", "choose from"),
        ("seed", "it belongs at the top"),
    ],
)
def test_a_hint_is_given_only_when_it_is_likely(key, hint):
    with pytest.raises(FormationError, match=f"{key}: unknown key; {hint}"):
        fleet(2, shape="line", **{key: 1})
