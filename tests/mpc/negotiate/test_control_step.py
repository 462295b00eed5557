"""General methods in closed loop, and `formation compare`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT
from support.known_problems import THREE_ROBOTS, best_inputs, staged_step

import formation
from formation.cli import main
from formation.compare import Comparison
from mpc.negotiate.choice import closed_loop
from mpc.network.local import LocalNetwork
from mpc.solvers.catalogue import STAGED, describe

FIVE = str(ROOT / "demos/papers/five.toml")
GENERAL = [method["name"] for method in describe() if method["name"] not in STAGED]
ONE_OF_EACH_FORM = ["admm-symmetric", "tripd-central", "admm-parallel", "consensus-admm"]

pytestmark = pytest.mark.filterwarnings("ignore:.*strongly convex")


def inputs(negotiator, problem, rounds):
    return negotiator.negotiate(problem, LocalNetwork(), rounds).stages[..., 4:].reshape(3, -1)


@pytest.mark.parametrize("name", ONE_OF_EACH_FORM)
@pytest.mark.slow(keep=1)
def test_the_adapter_returns_the_best_inputs(name):
    found = inputs(closed_loop(name, {}, 3), staged_step(), 2500)
    assert found == pytest.approx(best_inputs(), abs=1e-4)


@pytest.mark.parametrize("name", ["admm-symmetric", "admm-parallel"])
@pytest.mark.slow(keep=1)
def test_multipliers_carry_over_to_the_next_step(name):
    problem, warm = staged_step(), closed_loop(name, {}, 3)
    best = warm.negotiate(problem, LocalNetwork(), 3000).stages
    # Pose the same step about its solution: with the right multipliers, nothing is left to change.
    agents, rows = problem.agents, problem.rows
    positions = best[np.repeat(problem.links.owner, np.diff(problem.links.start)), rows.stage, :2]
    again = replace(
        problem,
        agents=agents._replace(
            gradient=agents.gradient + agents.hessian * best,
            lower=agents.lower - best,
            upper=agents.upper - best,
        ),
        rows=rows._replace(
            offset=rows.offset + (rows.normal[:, :2] * positions).sum(1),
            previous=np.arange(len(rows.stage)),
        ),
    )
    assert np.abs(inputs(warm, again, 5)).max() < 1e-4
    assert np.abs(inputs(closed_loop(name, {}, 3), again, 5)).max() > 0.05


def test_a_robot_that_cannot_give_way_is_left_as_it_is():
    problem = staged_step()
    problem.agents.lower[1] = problem.agents.upper[1] = 0.0
    found = inputs(closed_loop("admm-symmetric", {}, 3), problem, 1000)
    central = inputs(closed_loop("centralized", {"tolerance": 1e-8}, 3), problem, 1)
    assert np.abs(found[1]).max() < 1e-6
    assert found == pytest.approx(central, abs=1e-4)


def test_a_diverging_method_warns_and_proposes_no_change():
    with pytest.warns(UserWarning, match="step_size"):
        found = inputs(closed_loop("padpd", {"step_size": 50.0}, 3), staged_step(), 200)
    assert not found.any()


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.slow(keep=12)
def test_every_method_flies_two_robots_past_each_other(name):
    scenario = formation.Scenario(
        dt=0.25,
        robots={"start": [[0, 0], [0.8, 0]]},
        formations=[{"points": [[0.8, 0], [0, 0]], "assign": "in_order"}],
        solver={"name": name, "horizon": 6, "rounds": 15},
    )
    assert formation.simulate(scenario).summary.status == "arrived"


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["compare", FIVE, *map(str, arguments)])
    return ended.value.code, *capsys.readouterr()


def test_compare_prints_json_and_draws(capsys, tmp_path):
    names, plot = ["tripd", "multi-splitting", "admm-discounted", "centralized"], tmp_path / "a.png"
    status, out, _ = command(
        capsys, "--solvers", ",".join(names), "--json", "-o", plot, "--seconds", 60
    )
    trials = json.loads(out)
    assert status == 0 and [trial["name"] for trial in trials] == names
    assert [trial["converged"] for trial in trials] == [True, True, False, True]
    assert [trial["error"] <= 1e-4 for trial in trials] == [True, True, False, True]
    assert trials[1]["messages"] == 2 * 5 * trials[1]["rounds"]
    assert all(trial["seconds"] > 0 for trial in trials)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_compare_takes_the_step_at_which_most_rows_bind():
    scenario = formation.Scenario(**THREE_ROBOTS)
    chosen = Comparison(scenario)
    others = [Comparison(scenario, step=step) for step in range(8)]
    assert chosen.binding_rows == max(other.binding_rows for other in others) > 0
    assert np.array_equal(chosen.problem.rows.offset, others[chosen.step].problem.rows.offset)


@pytest.mark.parametrize("name", ["admm-symmetric", "vu-condat", "dual-decomposition", "padpd"])
def test_study_methods_converge_where_parallel_rows_bind(name):
    scenario = formation.Scenario(**THREE_ROBOTS)
    comparison = Comparison(scenario, tolerance=1e-3, rounds=1500, seconds=np.inf, step=0)
    assert comparison.binding_rows > 5 and comparison.run(name).status == "converged"


def test_compare_shows_what_diverged_and_what_is_too_large(capsys, tmp_path):
    changes = ["robots.start.count=13", "solver.name=vu-condat", "solver.gamma=50"]
    arguments = [f"--set={change}" for change in changes]
    status, out, err = command(
        capsys, "--solvers=vu-condat,extra", "-o", tmp_path / "a.svg", *arguments
    )
    rows = {line.split()[0]: line for line in out.splitlines() if line}
    assert status == 0 and "1/gamma >" in err
    assert "not converged: diverged" in rows["vu-condat"] and "skipped" in rows["extra"]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--solvers=trypd", "did you mean 'tripd'"),
        ("--solvers=,", "is empty"),
        ("--rounds=0", "rounds is 0"),
        ("--step=-1", "step is -1"),
        ("--step=9999", "the flight ends at step"),
        ("--out=plot.txt", "end its name in .png"),
    ],
)
def test_compare_names_bad_options(capsys, option, message):
    status, _, err = command(capsys, option)
    assert status == 2 and message in err
