import re
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from support import ROOT
from support.known_problems import exchange, sparse_mean

import mpc
from mpc.negotiate.choice import closed_loop
from mpc.solvers import catalogue

ONE, DOCS = mpc.Quadratic(1.0), ROOT / "docs"


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("tripd-scalar", {"tau": 5.0}),
        ("tripd-central", {"gamma": 5.0}),
        ("vu-condat", {"relaxation": 2.5}),
        ("dual-decomposition", {"step_size": 50.0}),
        ("padpd", {"step_size": 1.0}),
        ("padpd-distributed", {"step_size": 0.3}),
        ("extra", {"step_size": 2.0}),
        ("proximal-parallel-admm", {"phi": 0.01}),
        ("dual-averaging", {"alpha": 1.0}),
        ("dual-consensus-laplacian", {"weight": 1.0, "sigma": 0.3}),
        ("dual-consensus-incidence", {"weight": 1.0, "gamma": 0.6}),
        ("dual-consensus-one-round", {"v": 0.01}),
        ("dual-consensus-async", {"eta": 0.9}),
        ("admm-symmetric", {"r": 1.0, "s": 1.0}),
        ("admm-fast", {"restart": False}),
        ("admm-generalized", {"tau": 1.7}),
        ("admm-linearized", {"alpha": 9.0}),
        ("admm-proximal-jacobian", {"proximal": 0.0}),
        ("admm-jacobian-corrected", {"alpha": 0.9}),
        ("adal", {"tau": 0.9}),
        ("admm-blockwise", {"proximal": 0.0}),
        ("admm-back-substitution", {"alpha": 1.5}),
        ("admm-majorized", {"lipschitz": 0.01}),
        ("consensus-inexact", {"tau": 0.01}),
    ],
)
def test_a_setting_that_breaks_the_condition_draws_a_warning_that_states_it(name, settings):
    with pytest.warns(
        mpc.ConvergenceWarning, match=f"^{name} may not converge: it needs .*"
    ) as said:
        mpc.solve(sparse_mean().problem, name, rounds=1, **settings)
    assert any(key in str(said[0].message) for key in settings)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: mpc.solve(exchange().problem, "tripdd"), "did you mean 'tripd'"),
        (lambda: mpc.solve(exchange().problem, "admm", penalti=1), "did you mean 'penalty'"),
        (lambda: mpc.solve(exchange().problem, "admm", penalty=-1), "penalty is -1; give a number"),
        (lambda: mpc.solve(exchange().problem, "admm", penalty="big"), "penalty is 'big'"),
        (lambda: mpc.solve(exchange().problem, "admm", penalty=np.nan), "penalty is nan"),
        (lambda: mpc.solve(exchange().problem, "tripd", activation=2), "at most 1"),
        (lambda: mpc.solve(exchange().problem, "tripd", sigma=[1, 2]), "holds 2 numbers; give 4"),
        (lambda: mpc.solve(exchange().problem, "tripd", seed=0.5), "whole number"),
        (lambda: mpc.solve(exchange().problem, rounds=0), "rounds is 0"),
        (lambda: mpc.solve(exchange().problem, guess=[1, 2]), "guess holds 2 numbers"),
        (lambda: mpc.solve("problem"), "not a problem"),
        (lambda: mpc.solve(mpc.CoupledProblem([ONE], [[[1]]], 1, joint=ONE)), "joint cost"),
        (lambda: mpc.Quadratic([[1, 0], [0, -1]]), "eigenvalue -1"),
        (lambda: mpc.Quadratic(1, np.nan), "linear holds NaN"),
        (lambda: mpc.Box(2, 1), "no number lies between"),
        (lambda: mpc.Custom(gradient=np.sin), "lipschitz"),
        (lambda: mpc.Agent(2, f=mpc.L1()), "f must be smooth"),
        (lambda: mpc.Agent(2, g=mpc.Box([0, 0, 0])), "g takes 3 numbers, but is given 2"),
        (lambda: mpc.ConsensusProblem([ONE] * 3, 1, [(0, 1)]), "agent 0 to agent 2"),
        (lambda: mpc.ConsensusProblem([ONE] * 2, 1, [(0, 2)]), r"edge \[0, 2\]"),
        (lambda: mpc.ConsensusProblem([ONE, abs], 1), "cost of agent 1"),
        (lambda: mpc.CoupledProblem([ONE] * 2, [np.eye(2), np.eye(3)], 0), "differ in rows"),
        (lambda: mpc.register("admm", mpc.Method, "network"), "built-in"),
        (lambda: mpc.register("mine", mpc.Method, "netwrk"), "did you mean 'network'"),
        (lambda: closed_loop("consensus-admm", {}, 500), "at most 12 robots"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


def test_contradictory_constraints_are_not_called_converged():
    problem = mpc.CoupledProblem([ONE + mpc.Box(0, 1)] * 2, [[[1]], [[1]]], target=5.0)
    assert not mpc.solve(problem, "admm-parallel", rounds=500).converged
    with pytest.raises(ValueError, match="no solution"):
        mpc.solve(problem, "centralized")


def test_names_match_in_any_letter_case():
    assert mpc.solve(sparse_mean().problem, "TriPD-OSQP").converged


def test_messages_are_counted_link_by_link():
    solution = mpc.solve(sparse_mean().problem, "admm", rounds=5)
    assert solution.history.messages.tolist() == [8, 16, 24, 32, 40]
    assert solution.bytes == 40 * (24 + 3 * 8)


def test_listing_the_methods_loads_none_of_them():
    code = "import sys, mpc.solvers.catalogue as c; c.describe(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@mock.patch.dict(catalogue.KNOWN)
def test_the_code_in_the_docs_runs():
    names = {"__name__": __name__}
    for block in re.findall(
        r"```python\n(.*?)```", (DOCS / "methods-api.md").read_text("utf-8"), re.S
    ):
        exec(block, names)
    assert np.hstack(names["shares"].x) == pytest.approx([2, 1, 0], abs=1e-5)
    assert np.hstack(names["mine"].x) == pytest.approx(np.full(3, 1.75), abs=1e-5)
    assert catalogue.describe()[-1]["name"] == "averaged-gradient"


def test_the_reference_table_lists_every_method():
    listed = re.findall(r"^\| `([a-z-]+)` \|", (DOCS / "solvers.md").read_text("utf-8"), re.M)
    assert {method["name"] for method in catalogue.describe()} <= set(listed)
