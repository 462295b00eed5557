import copy
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formation.errors import FormationError
from formation.scenario import Scenario, separation

PAIR = {"start": [[0, 0], [1, 0]]}
LINE = {"shape": "line", "center": [0, 5]}
U_SHAPE = [[-2, -2], [3, -2], [3, 2], [2, 2], [2, -1], [-1, -1], [-1, 2], [-2, 2]]


def build(**changes):
    return Scenario(**{"robots": PAIR, "formations": [LINE], **changes})


def robots(**keys):
    return {"robots": {**PAIR, **keys}}


def formation(**keys):
    return {"formations": [{**LINE, **keys}]}


def obstacle(type, **keys):
    return {"obstacles": [{"type": type, **keys}]}


FAULTS = [
    ({"tolerence": 1}, "tolerence: unknown key; did you mean 'tolerance'?"),
    (robots(raduis=1), "robots.raduis: unknown key; did you mean 'radius'?"),
    (robots(dt=1), "robots.dt: unknown key; it belongs at the top"),
    ({"loss": 0.1}, "it belongs in [network]"),
    (robots(model="unicycel"), "robots.model: unknown model 'unicycel'. Did you mean 'unicycle'"),
    (formation(shape="cirlce"), "formations.0.shape: 'cirlce' is not known; did you mean 'circle'"),
    (formation(center="fre"), "formations.0.center: 'fre' is not a centre"),
    (formation(text="A"), "shape and text are given together"),
    (formation(shape=None, text="Aж"), "the font has no 'Ж'"),
    (formation(shape=None, text="."), "give a count"),
    (formation(sides=4), 'formations.0.sides: 4 needs shape = "polygon"'),
    (formation(colors=["#ff0000"] * 3), "3 colours for 2 points"),
    ({"formations": []}, "formations: the list is empty"),
    ({"robots": {}}, "robots.start: this key is required"),
    ({"dt": "0.1"}, "dt: '0.1' is not a number"),
    ({"dt": True}, "dt: True is not a number"),
    ({"version": 2}, "version: 2 is not known"),
    ({"budget": 0}, "budget: 0 is not positive"),
    ({"network": {"loss": 30}}, "network.loss: 30 is too large; the limit is 1"),
    ({"network": {"range": 0.1}}, "network.range: 0.1 m is less than"),
    ({"solver": {"rounds": 2.5}}, "solver.rounds: 2.5 is not a whole number"),
    ({"solver": {"step": float("nan")}}, "solver.step: nan"),
    (robots(start=[[0, 0], [1, float("nan")]]), "robots.start: point 1: nan is not a finite"),
    (robots(start=np.array([[np.inf, 0]])), "point 0: inf is not a finite"),
    (robots(start=[1, 2]), "write [[1, 2]]"),
    (robots(start={"shape": "grid"}), "robots.start.count: the number of robots is missing"),
    (robots(names=["a"]), "robots.names: 1 names for 2 robots"),
    (robots(names=["a", "a"]), "robots.names: two robots are named 'a'"),
    (robots(max_velocity=[1, 1, 1]), "robots.max_velocity: [1.0, 1.0, 1.0] has 3 numbers for 2"),
    (robots(model={"A": [[1, 0]], "B": [[1]], "position": [0, 1], "max_input": 1}), "model: A has"),
    (robots(start=[[0, 0], [1, 0, 0]]), "mixed dimensions: point 1"),
    (formation(center=[0, 0, 1]), "formations.0.center [0, 0, 1] is spatial"),
    (formation(shape="sphere"), "formations.0.shape 'sphere' is spatial"),
    (robots(start=[[0, 0], [0.2, 0]]), "0.2 m apart but the robots need 0.3 m"),
    (formation(spacing=0.2), "formations.0: slot 1 at [0.1, 5] overlaps slot 0"),
    (formation(count=3), "3 slots, but only 2 robots"),
    ({"formations": {"points": [[1, 1], [1, 1]], "spacing": 1}}, "points 0 and 1 coincide"),
    ({"workspace": {"min": [0, 0], "max": [0.5, 9]}}, "robot '1' at [1, 0] is outside"),
    ({"workspace": {"min": [-1, 0], "max": [1, 4]}}, "slot 0 at [-0.5, 5] is outside"),
    ({"workspace": {"min": [1, 0], "max": [1, 4]}}, "workspace: min [1.0, 0.0] is not below"),
    (obstacle("ball", center=[0, 5], radius=0.4), "only 0.1 m from obstacles.0 (a ball)"),
    (obstacle("box", center=[1, 0], size=[0.1, 9]), "robot '1' at [1, 0] is inside obstacles.0"),
    (obstacle("polygon", points=[[-9, 4], [9, 4], [0, 9]]), "inside obstacles.0 (a polygon)"),
    (obstacle("polygon", points=[[7, 7], [9, 9], [9, 7], [7, 9]]), "cross; list the corners"),
    (obstacle("polygon", points=[[7, 7], [8, 8], [9, 9]]), "enclose no area"),
    (obstacle("box", center=[9, 9], radius=1), "obstacles.0.size: a box takes center and size"),
    (
        formation(path=[[0, 5], [9, 9]]) | obstacle("cylinder", center=[9, 9], radius=1),
        "formations.0.path: at the last waypoint",
    ),
    (formation(path=[[0, 5], [9, 9]], speed=3), "3 m/s is above the fleet's limit, 2 m/s"),
    (formation(speed=1), "needs a path"),
    ({"network": {"graph": []}}, "network.graph: the graph is not connected"),
    ({"network": {"graph": [[0, 2]]}}, "indices run from 0 to 1"),
    ({"network": {"graph": [[1, "1"]]}}, "links a robot to itself"),
    (robots(names=["alpha", "beta"]) | {"events": [{"time": 1, "fail": "alfa"}]}, "mean 'alpha'"),
    ({"events": [{"time": 1, "fail": "0"}] * 2}, "events.1.fail: '0' has already failed"),
    ({"events": [{"time": 1, "fail": "2"}, {"time": 2, "join": [4, 4]}]}, "joins only at 2 s"),
    ({"events": [{"time": 1, "join": [1, 0.1]}]}, "events.0.join: robot '2' at [1, 0.1] overlaps"),
    ({"events": [{"time": 1}]}, "events.0: give exactly one of fail"),
    (robots(start={"shape": "grid", "count": 10**9}), "the limit is 100,000"),
    ({"robots": [{"start": {"shape": "grid", "count": 60_000}}] * 2}, "there are 120,000"),
    (robots(start=np.zeros((100_000, 2))), "0 m apart"),
    ({"solver": {"horizon": 10**6}}, "solver.horizon: 1000000 is too large"),
    ({"duration": 1e7}, "the limit is 1,000,000 steps"),
    (formation(center=[1e8, 0]), "the limit is 1,000,000 steps"),
    ({"dt": 10**400}, "dt: a huge number is too large"),
]


@pytest.mark.parametrize(("changes", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_the_message_names_the_fault(changes, message):
    with pytest.raises(FormationError) as caught:
        build(**changes)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    "changes",
    [
        robots(start=[[500_000.1, 0], [500_000.4, 0]]) | formation(center=[5e5, 3], spacing=0.3),
        obstacle("polygon", points=U_SHAPE),
        obstacle("box", center=[0, -1.15], size=2),
        obstacle("ball", center=[0, 5], radius=1, velocity=[1, 0]),
        formation(count=3) | {"events": [{"time": 1, "join": [3, 3]}]},
        formation(path=[[0, 5], [9, 9]], speed=2),
    ],
)
def test_what_just_fits_is_accepted(changes):
    assert build(**changes).roster.names[:2] == ["0", "1"]


def overlaps(points, radii, downwash):
    return any(
        np.linalg.norm((points[i] - points[j]) / [1, 1, max(downwash[i], downwash[j])])
        < radii[i] + radii[j]
        for i, j in combinations(range(len(points)), 2)
    )


def test_overlap_matches_the_definition_for_mixed_fleets():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(150):
        points, radii = rng.uniform(0, 2.5, (4, 3)), rng.choice([0.1, 0.2, 0.7], 4)
        downwash = rng.choice([1.0, 3.0], 4)
        verdicts.append(overlaps(points, radii, downwash))
        assert (separation.find_overlap(points, radii, downwash) is not None) == verdicts[-1]
        if separation.find_unavoidable_overlap(points, radii, downwash):
            assert all(overlaps(points[[*o]], radii, downwash) for o in permutations(range(4)))
    assert 30 < sum(verdicts) < 120


def test_two_big_robots_overlap_past_their_small_neighbours():
    crowd = {"start": {"shape": "grid", "count": 400, "center": [50, 50]}}
    small = {"start": [[-1.1, 0], [3.0, 0]], "radius": 0.05}
    with pytest.raises(FormationError, match=r"1\.9 m apart but the robots need 2 m"):
        build(robots=[crowd, small, {"start": [[0, 0], [1.9, 0]], "radius": 1}])


FULL = {
    **{"title": "t", "dt": 0.1, "duration": 9, "seed": 1, "tolerance": 0.1, "budget": 1},
    **robots(names=["a", "b"], headings=[0, 1], radius=0.1, model="unicycle", max_speed=1),
    "formations": [
        {**LINE, "path": [[0, 5], [1, 5]], "speed": 1, "turn": True, "colors": "#ffffff"},
        {"text": "A", "count": 2, "spacing": 1, "heading": 1, "hold": 1, "plane": "xy"},
        {"variants": [[[0, 0], [1, 1]]], "center": "free"},
    ],
    "obstacles": [
        {"type": "polygon", "points": [[7, 7], [8, 7], [8, 8]], "velocity": [1, 0]},
        {"type": "box", "center": [-7, 7], "size": [1, 1]},
    ],
    "workspace": {"min": [-9, -9], "max": [9, 9]},
    "network": {"graph": [[0, "b"]], "delay": 1},
    "solver": {"name": "admm", "step": 1},
    "events": [{"time": 1, "fail": "a"}, {"time": 2, "join": [5, 5]}],
}
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 9) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)


def paths(node):
    items = node.items() if isinstance(node, dict) else enumerate(node)
    for key, child in items:
        yield [key]
        if isinstance(child, dict | list):
            yield from ([key, *rest] for rest in paths(child))


@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(paths(FULL))), JUNK)
def test_any_value_gives_a_scenario_or_a_clear_error(path, junk):
    node = keys = copy.deepcopy(FULL)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = junk
    try:
        scenario = Scenario(**keys)
    except FormationError as error:
        assert "pydantic" not in str(error) and len(str(error)) < 1500
    else:
        assert np.isfinite(scenario.roster.starts).all()
        assert Scenario(**scenario.to_dict()).to_dict() == scenario.to_dict()
