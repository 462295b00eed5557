"""The commands that simulate."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from support.consumers import fly_pieces, fly_show, separation

from formation.cli import simulate
from formation.run import DATA, PICTURES, load_run

PLUGIN = """
import dynamics
dynamics.register("slider", dynamics.LinearModel(
    [[0, 0], [0, 0]], [[1, 0], [0, 1]], position=[0, 1], max_input=1.0, continuous=True))
"""


def saved(folder):
    return {path.name for path in Path(folder).iterdir()}


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_a_run_writes_everything_and_the_next_leaves_no_old_pictures(formation):
    outcome = formation("run swap.toml")
    assert outcome.status == 0 and "2 robots arrived safely" in outcome.out
    assert saved("out/swap") == {*DATA, *PICTURES}
    assert formation("run swap.toml --no-animation --quiet --solver admm") == (0, "", "")
    assert saved("out/swap") == set(DATA) and summary("out/swap")["solver"] == "admm"


def test_a_run_that_does_not_arrive_is_status_1_with_its_robots_named(formation):
    outcome = formation("run swap.toml --out short --set duration=0.5 --no-animation --quiet")
    assert (outcome.status, summary("short")["status"]) == (1, "timeout")
    assert "timeout" in outcome.err and "[bold]a" in outcome.err


def test_progress_is_drawn_on_a_terminal(formation, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(os, "environ", {"TERM": "xterm"})
    outcome = formation("run swap.toml --no-animation")
    assert outcome.status == 0 and "100% in place" in outcome.err


def test_check_builds_the_controller_and_writes_nothing(formation):
    assert formation("check swap.toml").out == "swap.toml is valid: 2 robots, 1 formation.\n"
    for option in ("--solver tripdd", "--set solver.nonsense=1"):
        outcome = formation(f"check swap.toml {option}")
        assert outcome.status == 2 and "swap.toml" in outcome.err
    assert saved(".") == {"swap.toml"}


def test_a_demo_loads_the_plug_in_beside_it(formation, monkeypatch):
    monkeypatch.setattr(simulate, "DEMOS", Path.cwd())
    Path("own.py").write_text(PLUGIN)
    scenario = Path("swap.toml").read_text().replace("[robots]", '[robots]\nmodel = "slider"')
    Path("own.toml").write_text('title = "My own"' + scenario)
    assert formation("demo --list").out.startswith("own   My own\nswap\n")
    assert "Did you mean 'own'?" in formation("demo owm").err
    assert formation("demo own --no-animation").status == 0
    assert load_run("out/own").states.shape[2] == 2


def test_a_take_off_exports_to_both_consumers(formation):
    Path("up.toml").write_text(
        "robots = {start = {shape = 'grid', count = 9, spacing = 0.5, center = [0, 0, 0]}}\n"
        "formations = [{shape = 'sphere', spacing = 0.5, center = [0, 0, 2]}]\n"
    )
    for line in (
        "run up.toml -o up --no-animation --set robots.downwash=1.5",
        "export up --to crazyswarm",
        "export up --to skybrush",
    ):
        assert formation(line).status == 0
    pieces = [f"up/crazyswarm/{robot}.csv" for robot in range(9)]
    assert np.abs(fly_pieces(pieces, 2)).max() <= 1
    for flown in (fly_pieces(pieces), fly_show("up/skybrush.zip")):
        assert separation(flown, downwash=1.5) >= 0.3
        assert flown[-1] == pytest.approx(load_run("up").positions[-1], abs=1e-4)
