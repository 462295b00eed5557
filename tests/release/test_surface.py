"""A program written against any release keeps working."""

import json
from pathlib import Path

import numpy as np
import pytest
from release import surface

import dynamics
import formation

RECORDS = sorted(Path(__file__).parent.glob("surface_*.json"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text("utf-8"))


def breaks(old, new):
    """The arguments for which a call that fitted ``old`` could fail, or mean another thing."""
    old, new = ([line.split(" ", 2) for line in lines] for lines in (old, new))
    now, found = {name: (kind, default) for name, kind, default in new}, []
    for index, (name, kind, default) in enumerate(old):
        new_kind, new_default = now.pop(name, (None, None))
        same_place = "POSITIONAL" not in kind or (index < len(new) and new[index][0] == name)
        same_way = new_kind in (kind, "POSITIONAL_OR_KEYWORD")
        if not (same_place and same_way and default in (new_default, surface.REQUIRED)):
            found.append(name)
    added = [name for name, (kind, default) in now.items() if default == surface.REQUIRED]
    return found + [name for name in added if not now[name][0].startswith("VAR")]


def test_released_names_take_their_released_arguments(released):
    today = surface.names()
    assert not released["names"].keys() - today.keys()
    found = {name: breaks(old, today[name]) for name, old in released["names"].items()}
    assert not {name: arguments for name, arguments in found.items() if arguments}


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, c=0, *, d=2, e=3: 0, []),
        (lambda a, c=0, b=1, *, d=2: 0, ["b"]),
        (lambda a, b=5, *, d=2: 0, ["b"]),
        (lambda a, b=1: 0, ["d"]),
        (lambda a, b=1, *, d=2, e: 0, ["e"]),
    ],
)
def test_the_guard_tells_a_break_from_an_addition(changed, broken):
    old = surface.arguments(lambda a, b=1, *, d=2: 0)
    assert breaks(old, surface.arguments(changed)) == broken


def test_released_commands_keep_their_flags(released):
    today = surface.commands()
    for command, flags in released["commands"].items():
        assert set(flags) <= set(today[command]), command


def test_released_keys_defaults_solvers_models_and_demos_stay(released):
    for subject, today in surface.lists().items():
        assert not set(released[subject]) - set(today), subject


def test_released_objects_keep_their_attributes():
    model = dynamics.LinearModel(np.eye(2), np.eye(2), position=[0, 1], max_input=1)
    keys = {"robots": {"start": [[0, 0]], "model": model}, "formations": {"points": [[1, 0]]}}
    limits = "input_min input_max state_min state_max max_speed rest_input"
    layout = f"n_states n_inputs position velocity heading A B drift {limits}"
    for value, attributes in (
        (model, f"{layout} continuous"),
        (model.sampled(0.1), f"{layout} dt step linearize between rest_states cruise_speed"),
        (formation.Scenario(**keys), "dt duration tolerance dimension notes roster stages solver"),
        (formation.Scenario(**keys), "ground cruise"),
    ):
        assert [name for name in attributes.split() if not hasattr(value, name)] == []
