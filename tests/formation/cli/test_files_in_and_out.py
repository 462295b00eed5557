"""The commands that simulate nothing."""

import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from support.consumers import load_pieces, load_show
from support.made_runs import dash, driven, passing

from formation.cli import COMMANDS
from formation.scenario import load_scenario

PROBLEM = """
environment: {min: [0, 0], max: [5, 5], obstacles: []}
robots:
  - {type: unicycle_first_order_0_sphere, start: [1, 1, 0.5], goal: [4, 1, 0]}
  - {type: unicycle_first_order_0_sphere, start: [4, 3, 3], goal: [1, 3, 0]}
"""


def test_help_loads_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "formation", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pydantic", "rich", "matplotlib", "yaml"}
    assert all(command.__name__ in done.stdout for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(formation, command):
    outcome = formation(f"{command.__name__} --help")
    assert outcome.status == 0 and command.__doc__.split()[0] in outcome.out


def test_version_solvers_and_schema(formation):
    assert formation("--version").out == f"formation-control {version('formation-control')}\n"
    methods = json.loads(formation("solvers --json").out)
    assert {"name", "source", "needs_coordinator", "asynchronous"} <= set(methods[0])
    listed = [line.split()[0] for line in formation("solvers").out.splitlines()[1:]]
    assert listed == [method["name"] for method in methods] and "tripd" in listed
    assert "robots" in json.loads(formation("schema").out)["required"]


@pytest.mark.parametrize("name", ["a.toml", "a.yaml", "a.json"])
def test_a_converted_problem_is_the_same_scenario(formation, name):
    Path("p.yaml").write_text(PROBLEM)
    outcome = formation(f"convert p.yaml -o {name}")
    assert outcome.status == 0 and "facing" in load_scenario(name).to_dict()["formations"][0]
    assert load_scenario(name).to_dict() == load_scenario("p.yaml").to_dict()


def test_exports_go_beside_the_run_or_where_asked(formation):
    passing().save("run")
    outcome = formation("export run --to crazyswarm --height 2")
    assert outcome.status == 0 and "slowed by a factor of 1.0" in outcome.out
    assert load_pieces("run/crazyswarm/1.csv")[0, [1, 9, 17]].tolist() == [1, 0.35, 2]
    assert "--height" in formation("export run/run.npz --to skybrush -o a/show.zip").err
    assert load_show("a/show.zip")["1.csv"][0, 1:4].tolist() == [1, 0.35, 1]


@pytest.mark.parametrize(
    ("name", "mark"),
    [("a.gif", b"GIF8"), ("a.mp4", b"ftyp"), ("a.html", b"<html"), ("a.png", b"PNG")],
)
def test_animate_writes_what_the_suffix_names(formation, name, mark):
    driven([[0, 0]], dash([[1, 0]], 2)).save("run")
    assert formation(f"animate run -o new/{name}").status == 0
    assert mark in Path("new", name).read_bytes()[:100]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run nothing.toml", "nothing.toml: no such file"),
        ("run swap.toml --set robots.radious=1", "'radius'"),
        ("run swap.toml --set dt", "key=value"),
        ("run swap.toml --out swap.toml/below", "cannot be written"),
        ("run swap.toml --plugin nothing.py", "nothing.py"),
        ("run swap.toml --transport pigeon", "pigeon"),
        ("animate .", "no saved run"),
        ("animate swap.toml", "not a saved run"),
        ("animate run -o a.avi", ".mp4"),
        ("export run --to skybrush --height -1", "--height is -1"),
        ("export run --to skybrush -o run/run.npz", "belongs to a saved run"),
        ("export run --to crazyswarm -o swap.toml", "cannot be written"),
        ("convert swap.toml", "not a db-CBS"),
        ("convert shared.yaml -o a.toml", "shared.yaml"),
        ("convert p.yaml -o p.yaml", "replace the problem"),
        ("convert p.yaml -o p.txt", ".toml"),
    ],
)
def test_bad_input_is_status_2_with_its_cause_and_changes_nothing(formation, line, cause):
    passing().save("run")
    Path("p.yaml").write_text(PROBLEM)
    Path("shared.yaml").write_text(PROBLEM.replace("[1, 3, 0]", "[4, 1, 0]"))
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*.*")}
    outcome = formation(line)
    assert (outcome.status, outcome.out) == (2, "") and cause in outcome.err
    assert before == {path: path.stat().st_mtime_ns for path in Path().rglob("*.*")}


def test_text_from_the_user_cannot_steer_the_terminal(formation):
    assert "\\x1b[2J[red]a.toml" in formation("check", "\x1b[2J[red]a.toml").err
