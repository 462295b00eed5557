import json
import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import yaml
from support import ROOT

from formation.errors import FormationError
from formation.scenario import Scenario, load_scenario, parse_overrides

TOML = """
[robots]
start = { shape = "circle", count = 9, spacing = 1.0 }

[[formations]]
shape = "arrow"
center = [8, 0]
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "arrow.toml").write_text(TOML)
    return tmp_path / "arrow.toml"


def test_every_language_gives_the_same_scenario(file):
    for suffix, dump in ((".json", json.dumps), (".yaml", yaml.safe_dump)):
        file.with_suffix(suffix).write_text(dump(tomllib.loads(TOML)))
        assert load_scenario(file.with_suffix(suffix)).to_dict() == load_scenario(file).to_dict()


def test_settings_from_the_command_line(file):
    settings = [
        "solver.rounds=10",
        "solver.local = osqp",
        "formations.0.center=[1, 2]",
        "formations[0].text=a=b",
        'formations.1={shape="grid"}',
        "formations.hold=.5",
        "robots.0.start.count=4",
        "duration=null",
    ]
    scenario = load_scenario(file, parse_overrides(settings))
    assert (scenario.solver.rounds, scenario.solver.settings) == (10, {"local": "osqp"})
    assert [(stage.label, stage.hold) for stage in scenario.stages] == [("a=b", 0.5), ("grid", 0.5)]
    assert scenario.stages[0].center.tolist() == [1, 2] and len(scenario.roster.names) == 4


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("rounds", "write key=value"),
        ("a..b=1", "this is not a key"),
        ("formations.5.hold=1", "there is no 5"),
        ("formations.0.shape.x=1", "which has no keys"),
        ("robots.radios=1", "arrow.toml: robots.radios: unknown key; did you mean 'radius'"),
        ("robots.start.file=gone.csv", "robots.start.file: .*gone.csv"),
    ],
)
def test_bad_settings(file, setting, message):
    with pytest.raises(FormationError, match=message):
        load_scenario(file, parse_overrides([setting]))


def test_files_are_found_beside_the_scenario_and_inlined(file):
    fleet, logo = file.with_name("fleet.csv"), file.with_name("logo.svg")
    fleet.write_text(
        "Name,x_m,y_m,z_m,Red,Green,Blue\n" + "".join(f"d{i},{i},0,0,{i},0,9\n" for i in range(6))
    )
    logo.write_text('<svg xmlns="http://www.w3.org/2000/svg"><circle r="500"/></svg>')
    scenario = load_scenario(
        file,
        {
            "robots.start": {"file": fleet.name, "count": 5},
            "formations.0": {"file": logo.name, "center": [0, 0, 3]},
            "events": [{"time": 1, "fail": "d2"}],
        },
    )
    keys = json.loads(json.dumps(scenario.to_dict()))
    fleet.unlink()
    logo.unlink()
    for copy in (scenario, Scenario(**keys)):
        assert copy.roster.names == ["d0", "d1", "d2", "d3", "d4"]
        assert copy.roster.colors[3].tolist() == [3, 0, 9]
        for count in (5, 4):
            slots = copy.stages[0].slots(count)
            assert (slots == scenario.stages[0].slots(count)).all()
            radius = np.linalg.norm(slots - [0, 0, 3], axis=1)
            assert radius == pytest.approx(0.5 / np.sin(np.pi / count), rel=1e-2)


def test_another_tools_problem_loads_with_its_headings(tmp_path):
    robot = {"type": "unicycle_first_order_0_sphere", "start": [1, 1, 2], "goal": [3, 3, 0]}
    problem = {"environment": {"min": [0, 0], "max": [5, 5]}, "robots": [robot]}
    (tmp_path / "problem.yaml").write_text(yaml.safe_dump(problem))
    scenario = load_scenario(tmp_path / "problem.yaml")
    assert scenario.roster.headings.tolist() == [2]
    assert np.ravel(scenario.to_dict()["formations"][0]["facing"]).tolist() == [0]


@pytest.mark.parametrize("text", ["crazyflies: [{id: 1}]", "robots: {cf1: {}}\nrobot_types: {}"])
def test_a_fleet_file_given_as_a_scenario_is_told_where_it_belongs(tmp_path, text):
    (tmp_path / "fleet.yaml").write_text(text)
    with pytest.raises(FormationError, match=re.escape('start = { file = "fleet.yaml" }')):
        load_scenario(tmp_path / "fleet.yaml")


def test_a_small_fleet_needs_no_heavy_library(file):
    code = f"""
import sys
from formation.mission.assignment import assign
from formation.graphs import formation_edges
from formation.scenario import load_scenario
scenario = load_scenario({str(file)!r})
slots = scenario.stages[0].slots(9)
formation_edges("nearest", slots, assign(scenario.roster.starts, slots) >= 0)
print(*sorted({{"scipy", "networkx", "numba", "yaml"}} & set(sys.modules)), end="")
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""


def test_the_examples_in_the_reference_are_valid():
    page = (ROOT / "docs" / "scenario.md").read_text("utf-8")
    examples = re.findall("```toml\n(.*?)```", page, re.DOTALL)
    assert len(examples) >= 2
    assert all(Scenario(**tomllib.loads(example)).stages for example in examples)
