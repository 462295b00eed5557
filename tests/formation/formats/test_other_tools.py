"""Crazyswarm fleets and db-CBS problems."""

import math
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from formation import load_scenario
from formation.errors import FormationError
from formation.formats import dbcbs
from formation.formats.fleets import points_in_document
from formation.formats.points import read_points
from formation.results.scenario_text import scenario_text

FLEET_1 = """
crazyflies:
  - {id: 4, channel: 80, initialPosition: [1, 2, 0]}
  - {id: 11, channel: 90, initialPosition: [-1, 5e-1, 0]}
"""
FLEET_2 = """
robots:
  left: {enabled: true, initial_position: [1, 2, 0], type: small}
  spare: {enabled: false, type: small}
  wand: {enabled: true, initial_position: [9, 9, 9], type: marker}
  right: {initial_position: [-1, 0.5, 0], type: small}
robot_types: {small: {}, marker: {connection: none}}
"""
PROBLEM = """
environment:
  min: [0, 0]
  max: [6, 4]
  obstacles: [{type: box, center: [3, 1], size: [0.5, 2]}]
robots:
  - {type: unicycle_first_order_0_sphere, start: [1, 1, 1.5], goal: [5, 1, 3]}
  - {type: double_integrator_0, start: [5, 3, 0, 0], goal: [1, 3, 0, 0]}
"""


@pytest.mark.parametrize(("content", "names"), [(FLEET_1, "4 11"), (FLEET_2, "left right")])
def test_a_fleet_gives_the_drones_that_fly(tmp_path, content, names):
    (tmp_path / "fleet.yaml").write_text(content)
    fleet = read_points(tmp_path / "fleet.yaml")
    assert (fleet.points.tolist(), fleet.names) == ([[1, 2, 0], [-1, 0.5, 0]], names.split())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FLEET_1.replace("11", "4"), "2 drones have the id '4'"),
        (FLEET_1.replace("2, 0", ".nan, 0"), r"crazyflies\[0\].initialPosition is \[1, nan, 0\]"),
        (FLEET_2.replace("false", "true"), "robots.spare.initial_position is missing"),
        ("robots: {a: {enabled: false}}", "no drone is enabled"),
        (PROBLEM, "not a Crazyswarm fleet"),
    ],
)
def test_bad_fleets(tmp_path, content, cause):
    (tmp_path / "fleet.yaml").write_text(content)
    with pytest.raises(FormationError, match=cause):
        read_points(tmp_path / "fleet.yaml")


def test_a_problem_keeps_its_order_limits_and_headings():
    document = yaml.safe_load(PROBLEM)
    keys, notes = dbcbs.to_scenario(document, "p.yaml")
    assert dbcbs.is_problem(document) and not dbcbs.is_problem(keys)
    shared = {"max_velocity": 0.5}
    assert keys == {
        "robots": [
            shared | {"model": "unicycle", "radius": 0.4, "start": [[1, 1]], "headings": [1.5]},
            shared
            | {"model": "double_integrator", "radius": 0.15, "max_acceleration": 2}
            | {"start": [[5, 3]]},
        ],
        "formations": [{"points": [[5, 1], [1, 3]], "assign": "in_order", "facing": [3, 0]}],
        "workspace": {"min": [0, 0], "max": [6, 4]},
        "obstacles": [{"type": "box", "center": [3, 1], "size": [0.5, 2]}],
    }
    assert not notes
    assert tomllib.loads(scenario_text(keys, notes, Path("a.toml"))) == keys
    assert yaml.safe_load(scenario_text(keys, notes, Path("a.yaml"))) == keys


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("double_integrator_0", "car_0", r"robots\[1\]: the type 'car_0' is not supported"),
        ("[5, 3, 0, 0]", "[5, 3]", r"robots\[1\].start is \[5, 3\]. Give 4"),
        ("type: box", "type: octomap", "'octomap' is not supported"),
    ],
)
def test_bad_problems(old, new, cause):
    with pytest.raises(FormationError, match=cause):
        dbcbs.to_scenario(yaml.safe_load(PROBLEM.replace(old, new)), "p.yaml")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.data())
def test_any_wrong_value_gives_a_result_or_a_clear_error(data):
    content = data.draw(st.sampled_from([FLEET_1, FLEET_2, PROBLEM]))
    parent = document = yaml.safe_load(content.replace("5e-1", "0.5"))
    while True:
        key = data.draw(
            st.sampled_from(list(parent if type(parent) is dict else range(len(parent))))
        )
        if not (
            parent[key] and isinstance(parent[key], dict | list) and data.draw(st.integers(0, 3))
        ):
            break
        parent = parent[key]
    parent[key] = data.draw(st.sampled_from([None, True, "box", 10**400, [], [[]], {}, {"a": 1}]))
    with suppress(FormationError):
        if content == PROBLEM:
            assert dbcbs.to_scenario(document, "p.yaml")[0]["formations"]
        else:
            assert points_in_document(document, Path("f.yaml")).points.shape[1] == 3


@pytest.mark.parametrize(
    ("kind", "rest", "sides"),
    [
        ("integrator2_3d_v0", [1, 0, 0, 0], [0.5, 0.25, 1]),
        ("unicycle_first_order_0", [0], [0.5, 0.25]),
        ("Unicycle2_v0", [0, 0, 0], [0.5, 0.25]),
    ],
)
def test_a_box_is_flown_as_the_ball_that_encloses_it(tmp_path, kind, rest, sides):
    robots = [{"type": kind, "start": [1, 1, *rest], "goal": [2, 2, *rest]}]
    walls = {"min": [0] * len(sides), "max": [5] * len(sides)}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump({"environment": walls, "robots": robots}))
    scenario = load_scenario(tmp_path / "p.yaml")
    assert 0 <= scenario.roster.radii[0] - math.hypot(*sides) / 2 < 1e-3
    assert "the ball that encloses it" in scenario.notes[0]
    assert ("accelerations are not held" in scenario.notes[-1]) == (kind == "Unicycle2_v0")
    if len(sides) == 2:
        assert scenario.roster.groups[0].model.sampled(0.1).input_max.tolist() == [0.5, 0.5]
