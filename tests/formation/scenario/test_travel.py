"""The keys that move a shape: what is refused, and what is noted."""

import re

import pytest

from formation import FormationError, Scenario

SQUARE = [[0, 0], [1, 0], [0, 1], [1, 1]]
SPIN = [{"time": 10, "heading": 1}]


def square(robots=(), **keys):
    return Scenario(
        robots={"start": SQUARE, "names": list("abcd"), **dict(robots)},
        formations=[{"points": SQUARE, **keys}],
        workspace={"min": [-9, -9], "max": [9, 9]},
    )


@pytest.mark.parametrize(
    ("keys", "key", "remedy"),
    [
        ({"motion": [{"time": 5}, {"time": 3}]}, "motion.1.time", "in order"),
        ({"motion": [{"time": 5}, {"time": 5}]}, "motion.1.time", "later time"),
        ({"motion": [{"heading": 1}]}, "motion.0.time", "add it"),
        ({"motion": []}, "motion", "at least one keyframe"),
        ({"motion": [{"time": 0, "scale": 2}]}, "motion", "later time"),
        ({"motion": [{"time": 1, "size": 2}]}, "motion.0.size", "'scale'"),
        ({"motion": [{"time": 1, "scale": 0}]}, "motion.0.scale", "above 0"),
        ({"motion": [{"time": 1, "scale": 0.2}, {"time": 2, "scale": 1}]}, "motion.0.scale", "0.3"),
        ({"motion": [{"time": 50, "scale": 30}]}, "motion", "widen the workspace"),
        ({"motion": [{"time": 9, "center": [1, 2, 3]}]}, "motion.0.center", "every point two"),
        (
            {"center": [1, 1], "motion": [{"time": 0, "center": [2, 2]}, *SPIN]},
            "motion.0.center",
            "remove",
        ),
        ({"leader": "e"}, "leader", "no robot is named 'e'"),
        ({"leader": "a", "center": [1, 1]}, "center", "remove"),
        ({"leader": "a", "speed": 1}, "speed", "needs a path"),
        ({"leader": "a", "together": True}, "leader", "remove one"),
        ({"leader": "a", "velocity": [1, 0]}, "leader", "remove one"),
        ({"path": [[1, 1]], "motion": SPIN}, "motion", "remove one"),
        ({"path": [[1, 1]], "velocity": [1, 0]}, "velocity", "remove one"),
        ({"together": True, "center": "free"}, "center", "remove one"),
        ({"velocity": [2, 0]}, "velocity", "max_velocity"),
        ({"velocity": [1, 0, 0]}, "velocity", "every point two"),
        ({"facing": 1}, "facing", "unicycle"),
    ],
)
def test_bad_keys_are_named_with_a_remedy(keys, key, remedy):
    with pytest.raises(FormationError, match=rf"formations\.0\.{key}\b.*{re.escape(remedy)}"):
        square(**keys)


def test_a_facing_is_one_for_all_or_one_for_each():
    assert square({"model": "unicycle"}, facing=2).stages[0].facing.tolist() == [2] * 4
    with pytest.raises(FormationError, match="2 angles for 4 slots"):
        square({"model": "unicycle"}, facing=[1, 2])


def test_the_least_scale_that_is_named_is_taken():
    assert square(motion=[{"time": 9, "scale": 0.3}]).notes == []


def test_each_axis_has_its_own_limit():
    square({"max_velocity": [5, 1]}, velocity=[4, 0.5])
    with pytest.raises(FormationError, match="limit that way is 1 m/s"):
        square({"max_velocity": [5, 1]}, velocity=[0, 1.5])


def test_a_motion_that_is_too_fast_is_noted():
    assert square(motion=SPIN).notes == []
    (note,) = square(motion=[{"time": 1, "heading": 6}]).notes
    assert "formations.0.motion" in note and "instead of 1 s" in note


def test_the_keys_survive_a_round_trip():
    keys = square(motion=[{"time": 4, "center": [2, 2]}, {"time": 9, "scale": 2}]).to_dict()
    assert Scenario(**keys).to_dict() == keys
