import json
from dataclasses import replace

import pytest

import formation
from benchmarks import mixed
from benchmarks.mixed.drawing import Case
from benchmarks.mixed.robots import cart
from formation.scenario import json_schema

NEVER_DRAWN = {
    "version": "there is only one",
    "$schema": "it is for editors",
}


def unused(schema, values, path=""):
    """The keys of this part of the schema that none of the values has."""
    tables = [
        table
        for value in values
        for table in (value if isinstance(value, list) else [value])
        if isinstance(table, dict)
    ]
    for key, inner in schema.get("properties", {}).items():
        given = [table[key] for table in tables if key in table]
        if not given:
            yield path + key
        for name in DEFINITIONS:
            if f'"#/$defs/{name}"' in json.dumps(inner):
                yield from unused(DEFINITIONS[name], given, f"{path}{key}.")


SCHEMA = json_schema()
DEFINITIONS = SCHEMA["$defs"]


def test_every_key_of_a_scenario_is_drawn(tmp_path):
    drawn = [mixed.draw(seed, tmp_path).keys for seed in range(300)]
    assert set(unused(SCHEMA, drawn)) == set(NEVER_DRAWN)


def test_a_key_that_is_not_drawn_is_noticed():
    missing = set(unused(SCHEMA, [{"robots": [{"model": {"A": 0}}]}]))
    assert {"dt", "robots.model.B", "formations.motion.time"} <= missing
    assert "robots.model.A" not in missing


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow(keep=3)
def test_a_scenario_of_mixed_keys_arrives(seed):
    assert mixed.outcome(seed) == ("arrived", "")


def test_a_crash_is_an_outcome(monkeypatch):
    monkeypatch.setattr(formation, "simulate", lambda scenario: 1 / 0)
    assert mixed.outcome(0)[0] == "crashed"


@pytest.fixture(scope="module")
def swap():
    """Two robots pass each other 1 m above the ground."""
    keys = {
        "dt": 0.1,
        "robots": [{"start": {"points": [[0, 0, 1], [4, 0, 1]], "count": 2}}],
        "formations": [{"points": [[4, 0, 1], [0, 0, 1]], "assign": "in_order"}],
    }
    return Case(keys, [cart(3, 0, 1, 2)]), formation.simulate(formation.Scenario(**keys))


@pytest.mark.parametrize(
    ("keys", "outcome", "reason"),
    [
        ({}, "arrived", ""),
        ({"ground": 1.1}, "breach", "passes its ground"),
        ({"budget": 0.5}, "breach", "budget"),
        ({"workspace": {"min": [0, -1, 0], "max": [3, 1, 2]}}, "breach", "workspace"),
        ({"robots": [{"start": {"count": 2}, "radius": 0.4}]}, "breach", "0 touches 1"),
        ({"robots": [{"start": {"count": 2}, "max_speed": 0.5}]}, "breach", "max_speed"),
        ({"obstacles": [{"type": "cylinder", "center": [1, 0], "radius": 0.3}]}, "breach", "obst"),
        (
            {"obstacles": [{"type": "polygon", "points": [[2, -1], [3, 1], [2, 1]]}]},
            "breach",
            "obst",
        ),
        (
            {
                "obstacles": [
                    {"type": "map", "cells": ["@"], "resolution": 1, "origin": [2, -0.7, 0.8]}
                ]
            },
            "breach",
            "obst",
        ),
        (
            {
                "obstacles": [
                    {"type": "box", "center": [9, 0, 1], "size": 1, "velocity": [-3, 0, 0]}
                ]
            },
            "contact",
            "obst",
        ),
    ],
)
def test_the_judge_finds_what_a_run_did_not_allow_for(swap, keys, outcome, reason):
    case, run = swap
    found = mixed.judged(case._replace(keys=case.keys | keys), run)
    assert found[0] == outcome
    assert reason in found[1]


def test_the_judge_knows_the_equations_and_the_limits(swap):
    case, run = swap
    assert "leaves its equations" in mixed.judged(case, replace(run, inputs=0 * run.inputs))[1]
    weaker = mixed.judged(case._replace(truths=[cart(3, 0, 0.5, 0.5)]), run)[1]
    assert "input limits" in weaker
    assert "state limits" in weaker
