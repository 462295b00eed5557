"""Safety when messages do not arrive, by any pattern; and progress past a silent robot."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.fleets import RADIUS, journey_keys, least_gap

from formation import Scenario
from formation.simulation.loop import fly
from formation.supervisor import Supervisor
from mpc.network.silence import Rules, Stillness
from mpc.network.stand_ins import enclosing_edges


def flown(keys, outage):
    supervisor = Supervisor(Scenario(**keys))
    supervisor.pilots.planner.network.radio.outage = outage
    return fly(supervisor)


def crowd(random, count, spacing):
    side = int(np.ceil(np.sqrt(count)))
    return spacing * np.array(np.divmod(random.permutation(side**2)[:count], side)).T


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(2, 7),
    spacing=st.sampled_from([0.3001, 0.305, 0.32, 0.4, 1.0]),
    loss=st.sampled_from([0.0, 0.5, 0.8, 0.95, 1.0]),
    cut=st.sampled_from([0.0, 0.2, 0.5]),
    spell=st.sampled_from([1, 7, 45, 1000]),
    rounds=st.sampled_from([1, 3, 10]),
)
def test_no_pattern_of_loss_breaks_the_separation(seed, count, spacing, loss, cut, spell, rounds):
    random = np.random.default_rng(seed)
    starts, goals = crowd(random, count, spacing), crowd(random, count, 0.5) - 0.3
    # Each direction of each link is down for whole spells, independently of the other.
    down = random.random((200, count, count)) < cut
    keys = journey_keys(starts, goals, seed=seed, duration=14, solver={"rounds": rounds})
    run = flown(
        keys | {"network": {"loss": loss, "delay": 1}},
        lambda step, senders, receivers: down[step // spell, senders, receivers],
    )
    if len(run.times) > 1:
        assert least_gap(run) >= -1e-9
    assert np.abs(run.inputs).max() <= 1


@pytest.mark.parametrize(("gap", "turn"), [(1e-4, 0.0), (1e-3, 0.3), (0.01, -0.3)])
@pytest.mark.slow(keep=1)
def test_robots_that_touch_and_never_hear_each_other_slide_past_safely(gap, turn):
    starts = np.array([[0, 0], [2 * RADIUS + gap, 0]])
    goals = starts[::-1] + np.array([[turn, 1], [turn, 1.5]])
    run = flown(journey_keys(starts, goals, duration=25, network={"loss": 1}), None)
    assert least_gap(run) >= -1e-9
    assert np.linalg.norm(run.positions[-1] - starts, axis=1).max() > 0.01


@pytest.mark.parametrize("start", [-8.0, -2 * RADIUS - 0.002])
def test_a_robot_gets_round_a_dead_one_even_from_touching_it(start):
    keys = journey_keys([[start, 0], [0, 0]], [[2, 0], [0, 0]], network={"delay": 1})
    keys["events"] = [{"time": 0.1, "fail": "1"}]
    run = flown(keys, lambda step, senders, receivers: (senders == 1) | (receivers == 1))
    assert run.summary.status == "arrived" and least_gap(run) >= 0


def test_within_a_stand_in_a_robot_nears_no_place_that_the_silent_one_may_hold():
    keys = journey_keys([[-0.303, 0], [0, 0]], [[2, -1], [0, 0]], network={"loss": 1}, duration=5)
    supervisor = Supervisor(Scenario(**keys))
    inflation = supervisor.pilots.planner.network.monitor.rules.inflation
    angles = np.linspace(0, 2 * np.pi, 72)
    places, plans = inflation * np.c_[np.cos(angles), np.sin(angles)], []
    fly(supervisor, lambda *_: plans.append(supervisor.pilots.tracks[0, :, :2].copy()))
    first = next(plan for plan in plans if np.ptp(plan, axis=0).any())
    assert ((first - first[0]) @ (first[0] - places).T >= -1e-9).all()


def test_a_robot_that_hears_nothing_from_a_moving_neighbour_keeps_its_plan():
    keys = journey_keys([[0, 0], [1, 0]], [[0, 3], [1, 3]], duration=2, network={"delay": 1})
    run = flown(keys, lambda step, senders, receivers: receivers == 0)
    moved = np.linalg.norm(run.positions[-1] - run.positions[0], axis=1)
    assert moved[0] == 0 and moved[1] > 1


def test_a_parked_robot_s_plan_stays_within_the_inflation_when_it_sets_off():
    keys = journey_keys([[0, 0], [1, 0]], [[0, 0], [1, 0]], network={"delay": 1})
    keys["formations"] = [keys["formations"][0] | {"hold": 5}, {"points": [[0, 4], [1, 4]]}]
    supervisor, excursions = Supervisor(Scenario(**keys)), []
    monitor = supervisor.pilots.planner.network.monitor

    def look(*_):
        if monitor._stillness.parked[0]:
            offsets = supervisor.pilots.tracks[1, :, :2].copy() - monitor._stillness.anchors[0, :2]
            excursions.append(np.linalg.norm(offsets, axis=1).max())

    assert fly(supervisor, look).summary.status == "arrived"
    assert 0 < max(excursions) <= monitor.rules.inflation


def test_each_observer_must_itself_have_watched_for_two_horizons():
    stillness, place = Stillness(Rules(3, 2, 1, 5, 0.01, 0.02, 0.04, 0.05)), np.zeros((2, 3))
    for step in range(8):
        keys = np.array([7, 9] if step >= 4 else [7])
        stillness.note(step, keys, place[: len(keys)])
    assert stillness.parked.tolist() == [True, False]
    stillness.note(9, keys, place)
    assert not stillness.parked.any()


@pytest.mark.parametrize("axes", [2, 3])
def test_a_move_that_the_guards_allow_nears_no_point_that_a_silent_robot_may_hold(axes):
    random, used = np.random.default_rng(0), np.arange(3) < axes
    for _ in range(50):
        points = (0.3 * random.normal(size=3) + 0.02 * random.normal(size=(3, 3))) * used
        if (edges := enclosing_edges(points, 0.03, axes)) is None:
            continue
        moves, nudges = random.normal(size=(2, 500, 3)) * used
        nudges *= 0.03 / np.linalg.norm(nudges, axis=1, keepdims=True)
        allowed = moves[(moves @ edges.T >= 0).all(axis=1)]
        assert len(allowed) and ((points[:, None] + nudges) @ allowed.T >= -1e-12).all()
