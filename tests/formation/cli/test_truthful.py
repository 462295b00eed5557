"""What `check`, `run` and `node` say of robots that do not get there."""

import json
from pathlib import Path

import pytest

from formation import Scenario
from formation.cli.node import left_to_the_operator

LEFT, RIGHT, BOTH_SIDES = [[2, 0], [2, 1]], [[10, 0], [10, 1]], [[0, 0], [11, 0]]


def walled(start, formations, wall=20):
    keys = {
        "robots": {"start": start},
        "formations": [{"points": points} for points in formations],
        "workspace": {"min": [-1, -2], "max": [12, 3]},
        "obstacles": [{"type": "box", "center": [5, 0], "size": [1, wall]}],
    }
    Path("walled.json").write_text(json.dumps(keys))
    return "check walled.json"


def test_check_names_a_later_formation_behind_a_wall(formation):
    outcome = formation(walled([[0, 0], [0, 1]], [LEFT, LEFT, RIGHT]))
    assert outcome.status == 2
    assert "formations.2: no path leads any robot to the slot at [10.0, 0.0]" in outcome.err


@pytest.mark.parametrize(
    "world",
    [(LEFT, [LEFT, RIGHT], 3), (BOTH_SIDES, [BOTH_SIDES, BOTH_SIDES[::-1]])],
    ids=["a way round", "a robot on each side"],
)
def test_check_passes_later_slots_that_some_robot_can_reach(formation, world):
    assert formation(walled(*world)).status == 0


def test_a_robot_that_failed_is_not_said_to_have_arrived(formation):
    keys = {
        "robots": {"start": [[0, 0], [0, 3], [0, 6]]},
        "formations": [{"shape": "line", "center": [3, 3]}],
        "events": [{"time": 0.2, "fail": "2"}],
    }
    Path("wreck.json").write_text(json.dumps(keys))
    first = formation("run wreck.json --no-animation").out.splitlines()[0]
    assert first.startswith("2 robots arrived safely") and first.endswith("1 failed on the way.")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({}, None),
        ({"formations": [{"shape": "line"}, {"shape": "home"}]}, "later formations"),
        ({"formations": [{"shape": "line", "leader": "0"}]}, "has a leader"),
        ({"formations": [{"shape": "line", "velocity": [1, 0, 0]}]}, "moves"),
        ({"events": [{"time": 1, "fail": "0"}]}, "events"),
        ({"ground": 0}, "take-off"),
    ],
)
def test_a_node_tells_what_it_will_not_do_without_orders(keys, named):
    plain = {"robots": {"start": [[0, 0, 0], [2, 0, 0]]}, "formations": [{"shape": "line"}]}
    notes = left_to_the_operator(Scenario(**plain | keys))
    assert [named in note for note in notes] == ([True] if named else [])
