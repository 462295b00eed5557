"""The three solvers of a control step solve the same problem, from local data alone."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize
from support.flights import box, grid, labelled, ring, scattered

import formation
from mpc.negotiate.choice import staged_solver
from mpc.network.broadcast import LocalFleetNetwork
from mpc.network.local import LocalNetwork, reverse_links
from mpc.staged.condensed import condense


def problem_at(scenario, step):
    """The problem that a flight poses at one of its steps."""
    seen, solver = [], staged_solver("tripd", {})

    class Spy:
        def negotiate(self, problem, network, rounds):
            seen.append(copy.deepcopy(problem))
            return solver.negotiate(problem, network, rounds)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("formation.control.pilot.closed_loop", lambda *_: Spy())
        formation.simulate(scenario)
    rows = seen[step].rows
    return replace(seen[step], rows=rows._replace(previous=np.full_like(rows.previous, -1)))


@pytest.fixture(scope="module")
def crossing():
    """Robots that want to trade places, adjacent to each other, beside an obstacle."""
    keys = {"points": -ring(4, 0.6), "assign": "in_order", "center": "free"}
    obstacles = [box([1.0, 0], [0.4, 2])]
    scenario = formation.Scenario(
        robots={"start": ring(4, 0.6)},
        formations=[keys],
        obstacles=obstacles,
        duration=0.6,
        solver={"horizon": 12},
    )
    return problem_at(scenario, 5)


def solve(problem, name, rounds, network=None, tolerance=1e-10, **settings):
    solver = staged_solver(name, {"tolerance": tolerance, **settings})
    return solver.negotiate(problem, network or LocalFleetNetwork(), rounds).stages.copy()


def row_values(problem, stages):
    """Both sides of every row, added."""
    links, rows, sizes = problem.links, problem.rows, np.diff(problem.links.start)
    moved = stages[links.owner.repeat(sizes), rows.stage, :2]
    own = (rows.normal[:, :2] * moved).sum(axis=1) + rows.offset
    other = np.arange(len(own)) + (links.start[reverse_links(links)] - links.start[:-1]).repeat(
        sizes
    )
    return own + np.where(rows.shared.repeat(sizes), own[other % len(own)], 0)


@pytest.fixture(scope="module")
def reference(crossing):
    stages = solve(crossing, "centralized", 1)
    values, formation_rows = row_values(crossing, stages), crossing.rows.stiffness > 0
    assert (np.abs(values[~formation_rows]) < 1e-7).any(), "no collision row is active"
    assert np.abs(values[formation_rows]).max() > 0.1, "no formation row is active"
    assert np.isclose(stages, crossing.agents.upper, atol=1e-7).any(), "no limit is active"
    return stages


@pytest.mark.parametrize(
    ("name", "settings"), [("tripd", {}), ("tripd", {"local": "osqp"}), ("admm", {})]
)
@pytest.mark.slow(keep=1)
def test_run_to_convergence_they_match_the_centralised_solve(crossing, reference, name, settings):
    assert solve(crossing, name, 20_000, **settings) == pytest.approx(reference, abs=1e-5)


def test_the_centralised_solve_matches_a_general_optimiser():
    problem = problem_at(labelled([[0, 0]], [[3, 1]], duration=0.4, solver={"horizon": 8}), 3)
    part = condense(problem, 0)
    equal = part.lower == part.upper
    answer = minimize(
        lambda u: (u @ part.hessian @ u / 2 + part.gradient @ u, part.hessian @ u + part.gradient),
        np.zeros(16),
        jac=True,
        method="SLSQP",
        constraints=[
            LinearConstraint(part.bounded[k], part.lower[k], part.upper[k]) for k in (equal, ~equal)
        ],
        tol=1e-14,
    )
    assert solve(problem, "centralized", 1)[0, :, 4:].ravel() == pytest.approx(answer.x, abs=1e-5)


def test_the_fused_loop_is_the_exchanged_one(crossing):
    fused, exchanged = LocalFleetNetwork(), LocalNetwork()
    stages = [
        solve(crossing, "tripd", 30, network, tolerance=1e-2) for network in (fused, exchanged)
    ]
    assert np.array_equal(*stages)
    assert fused.traffic == exchanged.traffic


@pytest.mark.parametrize(
    ("name", "settings"), [("tripd", {}), ("tripd", {"local": "osqp"}), ("admm", {})]
)
def test_news_travels_one_link_a_round(name, settings):
    line = grid(5, 1, 3)
    problem = problem_at(labelled(line, line + 0.1, network={"graph": "path"}, duration=0.2), 1)
    changed = copy.deepcopy(problem)
    changed.agents.gradient[0] += 1.0
    changed.rows.offset[: changed.links.start[1]] += 0.2
    for rounds in (1, 2, 3):
        before, after = (solve(each, name, rounds, **settings) for each in (problem, changed))
        assert (before != after).any(axis=(1, 2)).tolist() == [
            robot <= rounds for robot in range(5)
        ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"locl": "osqp"}, "local"), ({"local": "ospq"}, "osqp"), ({"tolerance": "x"}, "tolerance")],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(formation.FormationError, match=message):
        formation.Controller(labelled([[0, 0]], [[1, 0]], solver=settings))


def test_tripd_finds_the_same_plans_when_it_starts_from_another_step(crossing, reference):
    solver = staged_solver("tripd", {"tolerance": 1e-10})
    opposite = replace(
        crossing, agents=crossing.agents._replace(gradient=-crossing.agents.gradient)
    )
    solver.negotiate(opposite, LocalFleetNetwork(), 30)
    stages = solver.negotiate(crossing, LocalFleetNetwork(), 20_000).stages
    assert np.abs(stages - reference).max() < 1e-4


def test_a_large_fleet_in_a_hurry_sends_less_and_gets_as_far(monkeypatch):
    points = scattered(np.random.default_rng(0), 500, 22, 2, 0.4)
    scenario = labelled(points[:250], points[250:], duration=4)
    hurried = formation.simulate(scenario)
    monkeypatch.setattr("mpc.negotiate.tripd._HURRIED", np.inf)
    patient = formation.simulate(scenario)
    to_go = [np.linalg.norm(run.positions - points[250:], axis=-1) for run in (hurried, patient)]
    ours, theirs = ((each[0] - each[-1]).mean() for each in to_go)
    assert ours > 0.98 * theirs > 3
    assert hurried.summary.messages < 0.8 * patient.summary.messages
    assert hurried.summary.min_clearance > 0
