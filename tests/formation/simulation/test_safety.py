"""Whatever the fleet, and however few the rounds, separation and every limit hold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.flights import (
    arrives,
    assert_safe,
    box,
    distance_from,
    labelled,
    least_gap,
    ring,
    scattered,
    swap,
)

import dynamics
import formation
from mpc.staged.problem import Outcome

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def random_fleet(random, axes, solver):
    """Two groups of unlike robots, crowded into a box with an obstacle in it."""
    radii, downwash = random.uniform(0.05, 0.25, 2), random.choice([1, 2]) if axes == 3 else 1
    counts, apart = random.integers(1, 8, 2), 2 * radii.max() * downwash
    side = 1.5 + 2 * apart * counts.sum() ** (1 / axes)
    obstacle = box(random.uniform(0, side, axes).tolist(), random.uniform(0.01, 0.8, axes).tolist())

    def points():
        return scattered(
            random,
            counts.sum(),
            side,
            axes,
            apart,
            lambda p: distance_from(obstacle, p) > radii.max(),
        )

    groups = [
        {
            "start": start,
            "radius": radius,
            "downwash": float(downwash),
            "max_velocity": random.uniform(0.3, 4, axes).tolist(),
            "max_acceleration": random.uniform(0.3, 6, axes).tolist(),
            "max_speed": random.uniform(0.3, 6),
        }
        for start, radius in zip(np.split(points(), counts[:1]), radii, strict=True)
    ]
    dt = random.choice([0.05, 0.1, 0.3])
    return {
        "robots": groups,
        "formations": [{"points": points(), "assign": "in_order"}],
        "workspace": {"min": [0] * axes, "max": [side] * axes},
        "obstacles": [obstacle],
        "solver": solver,
        "dt": dt,
        "duration": 50 * dt,
    }


def assert_within_limits(run, keys):
    axes, dt = run.positions.shape[2], keys["dt"]
    velocities = run.states[..., axes:]
    for index, group in enumerate(keys["robots"]):
        own = run.group_of == index
        assert (np.abs(run.inputs[:, own]) <= group["max_acceleration"]).all()
        assert (np.abs(velocities[:, own]) <= np.add(group["max_velocity"], 1e-7)).all()
        assert np.linalg.norm(velocities[:, own], axis=-1).max() <= group["max_speed"] + 1e-7
    assert run.positions.min() >= -1e-6
    assert run.positions.max() <= keys["workspace"]["max"][0] + 1e-6
    moves = velocities[:-1] * dt + run.inputs[:-1] * dt**2 / 2
    assert np.diff(run.positions, axis=0) == pytest.approx(moves, abs=1e-9)


@seeded
@given(
    seed=st.integers(0, 10**6),
    axes=st.sampled_from([2, 3]),
    rounds=st.sampled_from([1, 1, 2, 5, 30]),
    horizon=st.sampled_from([3, 8, 20]),
)
def test_any_fleet_is_safe_after_any_number_of_rounds(seed, axes, rounds, horizon):
    keys = random_fleet(np.random.default_rng(seed), axes, {"rounds": rounds, "horizon": horizon})
    run = formation.simulate(formation.Scenario(**keys))
    assert_safe(run)
    assert_within_limits(run, keys)


class Reckless:
    """A solver that proposes anything at all."""

    def __init__(self, random):
        self.random = random

    def negotiate(self, problem, network, rounds):
        count, horizon, _ = problem.agents.gradient.shape
        size = 10 ** self.random.uniform(-1, 2)
        inputs = size * self.random.normal(size=(count, 1, problem.axes)).repeat(horizon, axis=1)
        inputs[:, horizon // 2 :] *= -1
        inputs[self.random.random(count) < 0.05] = np.nan
        return Outcome(problem.rollout(inputs), 0.0, rounds)


@pytest.mark.parametrize("reckless", [False, True])
@pytest.mark.parametrize(("axes", "dt"), [(2, 0.1), (2, 0.3), (3, 0.2)])
def test_whole_plans_keep_apart_between_their_samples(axes, dt, reckless, monkeypatch):
    """What is flown tests only each plan's first interval."""
    random = np.random.default_rng(axes)
    points = scattered(random, 80, 9 if axes == 2 else 5, axes, 0.65)
    scenario = labelled(points[:40], points[40:], {"downwash": 2}, dt=dt, solver={"rounds": 2})
    if reckless:
        monkeypatch.setattr("formation.control.pilot.closed_loop", lambda *_: Reckless(random))
    controller, model = formation.Controller(scenario), scenario.roster.groups[0].model.sampled(dt)
    states, (one, other), least = controller.start_states, np.triu_indices(40, 1), np.inf
    for _ in range(30):
        states = model.step(states, controller.step(states))
        offsets = (controller.plans[one] - controller.plans[other]) / [1, 1, 2][:axes]
        starts, spans = offsets[:, :-1], np.diff(offsets, axis=1)
        shares = (-np.vecdot(starts, spans) / (np.vecdot(spans, spans) + 1e-30)).clip(0, 1)
        least = min(least, np.linalg.norm(starts + shares[..., None] * spans, axis=-1).min())
    assert 0.3 <= least < 0.36


@settings(seeded, max_examples=25)
@given(seed=st.integers(0, 10**6), axes=st.sampled_from([2, 3]))
def test_safety_does_not_rest_on_the_solver(seed, axes):
    random = np.random.default_rng(seed)
    keys = random_fleet(random, axes, {})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("formation.control.pilot.closed_loop", lambda *_: Reckless(random))
        run = formation.simulate(formation.Scenario(**keys))
    assert np.ptp(run.positions, axis=0).max() > 0.05
    assert_safe(run)
    assert_within_limits(run, keys)


@settings(seeded, max_examples=25)
@given(seed=st.integers(0, 10**6), rounds=st.sampled_from([1, 30]), dt=st.sampled_from([0.1, 0.3]))
def test_robots_that_start_touching_never_overlap(seed, rounds, dt):
    random = np.random.default_rng(seed)
    packed = 0.3 * np.array([[i + j % 2 / 2, j * 3**0.5 / 2] for i in range(3) for j in range(3)])
    goals = scattered(random, 9, 3, 2, 0.4) - 1
    keys = {"solver": {"rounds": rounds}, "dt": dt, "duration": 30 * dt}
    assert_safe(formation.simulate(labelled(packed * (1 + 1e-12), goals, **keys)))


def test_the_reported_clearance_is_the_true_one():
    run = formation.simulate(swap(8))
    assert run.summary.min_clearance == pytest.approx(least_gap(run), abs=5e-4)


def test_a_breach_is_reported():
    bullet = {"type": "ball", "center": [-20, 0], "radius": 1, "velocity": [40, 0]}
    run = formation.simulate(labelled([[0, 0], [0, 5]], [[1, 0], [1, 5]], obstacles=[bullet]))
    assert (run.summary.status, run.summary.culprits) == ("unsafe", ["0"])
    assert run.summary.min_clearance < -0.5


def test_a_long_period_with_inputs_that_rest_above_zero():
    thrusters = dynamics.LinearModel(
        np.eye(4, k=2),
        np.eye(4)[:, 2:],
        continuous=True,
        position=[0, 1],
        min_input=1,
        max_input=2,
        rest_input=[1.5, 1.5],
    )
    opposed = dynamics.LinearModel(
        np.eye(4, k=2),
        np.eye(4)[:, 2:] @ np.kron(np.eye(2), [1, -1]),
        continuous=True,
        position=[0, 1],
        min_input=1,
        max_input=2,
        max_state=2,
    )
    for model in (thrusters, opposed):
        arrives(swap(6, {"model": model}, dt=0.5))


def test_a_very_unstable_model_stays_within_its_limits():
    A = np.eye(4, k=2) + np.diag([0, 0, 15, 15])
    model = dynamics.LinearModel(
        A, np.eye(4)[:, 2:], continuous=True, position=[0, 1], max_input=40, max_state=1.5
    )
    run = formation.simulate(swap(4, {"model": model}, duration=8))
    assert run.summary.status != "unsafe"
    assert np.abs(run.states[..., 2:]).max() <= 1.5 + 1e-3


def test_feedback_counts_against_the_budget():
    run = formation.simulate(labelled(ring(2), 2 * ring(2), budget=1.5, noise={"wind": 0.1}))
    assert np.abs(run.inputs).sum(axis=(1, 2)).max() <= 1.5 + 1e-6


@pytest.mark.parametrize(
    "keys",
    [{"robots": {"max_speed": 0.02}}, {"robots": {"max_acceleration": 0.1}}, {"budget": 0.3}],
)
def test_noise_that_feedback_could_not_hold_within_the_limits_is_refused(keys):
    with pytest.raises(formation.FormationError, match="lower the noise"):
        formation.Controller(swap(2, noise={"wind": 0.1}, **keys))


def test_a_budget_bounds_the_summed_effort_of_every_step():
    free, frugal = (
        formation.simulate(labelled(ring(4), 2 * ring(4), **keys)) for keys in ({}, {"budget": 1.5})
    )
    assert np.abs(free.inputs).sum(axis=(1, 2)).max() > 3
    assert np.abs(frugal.inputs).sum(axis=(1, 2)).max() <= 1.5 + 1e-6
    assert frugal.summary.status == "arrived"
