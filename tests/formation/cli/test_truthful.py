"""What `check` and `run` say of robots that do not get there."""

import json
from pathlib import Path

import pytest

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
