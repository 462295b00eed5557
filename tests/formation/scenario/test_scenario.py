import json

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist
from support import ROOT

import dynamics
from formation.errors import FormationError
from formation.scenario import Scenario, json_schema

DOCS = ROOT / "docs"
PAIR = {"start": [[0, 0], [1, 0]]}
LINE = {"shape": "line", "center": [0, 5]}
A = [[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, -0.1, 0], [0, 0, 0, -0.1]]
B = [[0, 0], [0, 0], [1, 0], [0, 1]]


def stored(scenario):
    return Scenario(**json.loads(json.dumps(scenario.to_dict(), allow_nan=False)))


def test_defaults():
    scenario = Scenario(robots=PAIR, formations=[LINE])
    assert (scenario.dt, scenario.tolerance, scenario.seed) == (0.1, 0.05, 0)
    assert (scenario.dimension, scenario.duration, scenario.workspace) == (2, None, None)
    assert (scenario.solver.name, scenario.solver.rounds) == ("tripd", 30)
    assert scenario.roster.names == ["0", "1"] and scenario.roster.colors is None
    assert scenario.roster.radii.tolist() == [0.15, 0.15]
    assert scenario.stages[0].slots(2).tolist() == [[-0.5, 5], [0.5, 5]]


def test_a_mixed_fleet_with_events():
    scenario = Scenario(
        robots=[
            {"start": np.array([[0, 0], [1, 0]]), "names": ("a", 7), "max_velocity": 1},
            {"start": [(0, 2)], "model": "unicycle", "radius": 0.3, "headings": 1.5},
        ],
        formations=LINE,
        events=[
            {"time": 9, "join": [5, 5]},
            {"time": 4, "fail": 7},
            {"time": 2, "join": [6, 6], "name": "late"},
        ],
        network={"graph": nx.Graph([("a", "7"), ("7", 2)])},
    )
    for copy in (scenario, stored(scenario)):
        roster = copy.roster
        assert roster.names == ["a", "7", "2", "late", "4"]
        assert roster.starts[3:].tolist() == [[6, 6], [5, 5]]
        assert roster.join_times.tolist() == [0, 0, 0, 2, 9]
        assert roster.group_of.tolist() == [0, 0, 1, 0, 0]
        assert roster.headings.tolist() == [0, 0, 1.5, 0, 0]
        assert roster.groups[0].model.sampled(0.1).cruise_speed == 1
        assert [event.name or event.fail for event in copy.events] == ["late", "7", "4"]
        assert copy.network.graph == [[0, 1], [1, 2]]
        assert [len(copy.stages[0].slots(count)) for count in (0, 2, 5)] == [0, 2, 5]


def test_listed_points_move_only_when_asked():
    scenario = Scenario(robots=PAIR, formations=LINE)
    for keys, expected in [
        ({}, [[2, 0], [4, 0]]),
        ({"spacing": 1}, [[2.5, 0], [3.5, 0]]),
        ({"center": [0, 1]}, [[-1, 1], [1, 1]]),
        ({"heading": np.pi}, [[4, 0], [2, 0]]),
        ({"count": 1}, [[2, 0]]),
        ({"center": "free"}, [[-0.5, 0], [1.5, 0]]),
        ({"path": [[7, 7], [9, 9]]}, [[6, 7], [8, 7]]),
    ]:
        stage = scenario._make_stage(points=[[2, 0], [4, 0]], **keys)
        assert stage.slots(2) == pytest.approx(np.array(expected))
        assert stage.center == pytest.approx(np.mean(expected, axis=0))


def test_flat_points_lie_level_in_space():
    scenario = Scenario(
        robots={"start": {"shape": "grid", "count": 4}},
        formations=[{"points": [[0, 0], [1, 0]], "center": [0, 0, 2]}],
    )
    assert scenario.dimension == 3 and not scenario.roster.starts[:, 2].any()
    assert scenario.stages[0].slots(4).tolist() == [[-0.5, 0, 2], [0.5, 0, 2]]


def test_default_spacing_makes_room_for_big_robots_and_downwash():
    robots = {"start": {"shape": "grid", "count": 27}, "radius": 0.5, "downwash": 2}
    scenario = Scenario(robots=robots, formations={"shape": "cube"})
    assert pdist(scenario.roster.starts).min() == pytest.approx(1.5)
    assert pdist(scenario.stages[0].slots(27) / [1, 1, 2]).min() == pytest.approx(1.5)


@pytest.mark.parametrize("center", ["free", "agreed"])
def test_a_floating_shape_is_not_held_to_the_workspace(center):
    (stage,) = Scenario(
        robots=PAIR,
        formations={"shape": "line", "spacing": 3, "center": center},
        workspace={"min": [0, -1], "max": [9, 1]},
    ).stages
    assert (stage.free, stage.agreed) == (center == "free", center == "agreed")
    assert stage.slots(2).tolist() == [[-1, 0], [2, 0]]


def test_obstacles_are_completed():
    scenario = Scenario(robots={"start": [[0, 0, 0]]}, formations={"shape": "line"})
    box, pillar, wall = scenario._make_obstacles(
        [
            {"type": "box", "center": [1, 2, 3], "size": 2, "velocity": [0, 0, 0]},
            {"type": "cylinder", "center": [1, 2, 0], "radius": 1, "velocity": [1, 0]},
            {"type": "polygon", "points": [[0, 0], [1, 0], [0, 1], [0, 0]]},
        ]
    )
    assert (box.size, box.velocity) == ([2, 2, 2], None)
    assert (pillar.center, pillar.velocity) == ([1, 2], [1, 0, 0])
    assert wall.points == [[0, 0], [1, 0], [0, 1]]
    assert scenario._make_obstacles([box])[0].size == box.size
    with pytest.raises(FormationError, match=r"obstacles.0.center \[1, 2\] is planar"):
        scenario._make_obstacles([{"type": "ball", "center": [1, 2], "radius": 1}])


@pytest.mark.parametrize("as_object", [False, True])
def test_a_linear_model_is_stored_as_its_matrices(as_object):
    model = {"A": A, "B": B, "position": [0, 1], "max_input": 2, "continuous": True}
    if as_object:
        model = dynamics.LinearModel(**model).limited(max_speed=1.2)
    scenario = Scenario(robots={**PAIR, "model": model, "max_velocity": 1}, formations=LINE)
    first, second = (s.roster.groups[0].model.sampled(0.1) for s in (scenario, stored(scenario)))
    assert second.A[2, 2] == pytest.approx(np.exp(-0.01)) and second.state_max[2] == 1
    for name in ("A", "B", "input_max", "state_min", "max_speed", "state_names"):
        assert np.array_equal(getattr(first, name), getattr(second, name))


def test_a_function_model_is_stored_by_name():
    model = dynamics.NonlinearModel(
        lambda x, u: np.tanh(u), n_states=2, n_inputs=2, position=[0, 1], max_input=1.0
    )
    scenario = Scenario(robots={**PAIR, "model": model}, formations=LINE)
    assert stored(scenario).roster.groups[0].model is model


def test_too_few_robots_for_a_text_is_noted():
    assert "14 or more" in Scenario(robots=PAIR, formations={"text": "HI"}).notes[0]


def test_the_largest_fleet_is_accepted():
    start = {"shape": "grid", "count": 100_000}
    scenario = Scenario(robots={"start": start}, formations={"text": "HELLO"})
    assert scenario.stages[0].slots(100_000).shape == (100_000, 2)


def test_the_published_schema_is_current():
    """To renew it: formation schema -o docs/scenario.schema.json"""
    assert json.loads((DOCS / "scenario.schema.json").read_text()) == json_schema()


def test_the_reference_names_every_key():
    schema, page = json_schema(), (DOCS / "scenario.md").read_text("utf-8")
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table["properties"]}
    assert [key for key in keys if f"`{key}`" not in page and f"[{key}]" not in page] == []
