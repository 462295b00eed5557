"""With default settings, hard cases arrive; and a run that cannot says so."""

import numpy as np
import pytest
from support.flights import arrives, assert_safe, grid, labelled, ring, swap

import formation


@pytest.mark.parametrize("count", [2, 4, 8, 20, 100])
@pytest.mark.slow(keep=2)
def test_exact_swaps_across_a_circle(count):
    arrives(swap(count))


@pytest.mark.parametrize("downwash", [1, 2])
def test_two_robots_trade_heights(downwash):
    arrives(labelled([[0, 0, 1], [0, 0, 2]], [[0, 0, 2], [0, 0, 1]], {"downwash": downwash}))


@pytest.mark.parametrize("seed", range(3))
def test_a_tight_grid_is_shuffled(seed):
    points = grid(7, 7, 0.5)
    arrives(labelled(points, np.random.default_rng(seed).permutation(points), {"radius": 0.175}))


def test_a_single_robot_is_nearly_as_quick_as_its_limits_allow():
    run = arrives(labelled([[0, 0]], [[12, 0]]))
    quickest = 12 / 2 + 2 / 1
    assert quickest - 0.5 <= run.summary.arrival_time <= 1.25 * quickest
    assert np.abs(run.positions[:, 0, 1]).max() < 1e-6


def test_far_from_the_origin_the_flight_is_the_same():
    near, far = (arrives(labelled(ring(4) + at, at - ring(4))) for at in (0, 500_000))
    assert far.positions[:20] - 500_000 == pytest.approx(near.positions[:20], abs=1e-5)


@pytest.mark.parametrize(
    ("size", "robots", "dt"),
    [
        (0.1, {"radius": 0.015}, 0.1),
        (30, {"radius": 3, "max_velocity": 15, "max_acceleration": 4}, 0.1),
        (1, {"max_acceleration": 5}, 0.5),
        (1, {"max_acceleration": 20, "max_velocity": 10}, 0.05),
        (1, {"max_velocity": [2, 0.2]}, 0.1),
        (1, {"max_acceleration": 0.1}, 0.1),
        (1, {}, 0.02),
    ],
)
def test_the_same_tuning_serves_other_scales(size, robots, dt):
    arrives(labelled(size * ring(8), -size * ring(8), robots, dt=dt))


def test_robots_may_start_and_end_touching():
    arrives(labelled(grid(3, 3, 0.3), -grid(3, 3, 0.3, (-3, 0))))


def test_arrived_robots_stay_still():
    keys = {"points": -ring(8), "assign": "in_order", "hold": 10}
    run = arrives(formation.Scenario(robots={"start": ring(8)}, formations=[keys]))
    assert run.times[-1] == pytest.approx(run.summary.arrival_time + 10, abs=0.11)
    assert np.ptp(run.positions[-50:], axis=0).max() < 1e-4
    assert np.abs(run.inputs[-50:]).max() < 1e-3


def test_formations_are_flown_in_turn_and_held():
    stages = [{"shape": "circle", "center": [4, 0], "hold": 2}, {"shape": "line", "center": [0, 4]}]
    scenario = formation.Scenario(robots={"start": grid(2, 3, 1)}, formations=stages)
    run = arrives(scenario)
    off_circle = np.linalg.norm(run.positions[:, :, None] - scenario.stages[0].slots(6), axis=-1)
    assert (off_circle.min(axis=1).max(axis=1) <= 0.05).sum() >= 20
    assert run.positions[-1].mean(axis=0) == pytest.approx([0, 4], abs=0.05)


@pytest.mark.parametrize("center", ["free", "agreed"])
@pytest.mark.parametrize("graph", ["path", "nearest"])
def test_a_shape_without_a_place_forms_where_the_robots_are(center, graph):
    starts = ring(9, 3) + np.array([40, -7])
    keys = {"formations": [{"shape": "arrow", "center": center}], "network": {"graph": graph}}
    scenario = formation.Scenario(robots={"start": starts}, **keys)
    ends = arrives(scenario).positions[-1]
    shape = scenario.stages[0].slots(9)
    misses = np.linalg.norm(
        (ends - ends.mean(axis=0))[:, None] - (shape - shape.mean(axis=0)), axis=-1
    )
    assert misses.min(axis=0).max() <= 0.06
    # An agreed centre is the mean of the starts; a free one is wherever the edges pull them.
    assert np.linalg.norm(ends.mean(axis=0) - [40, -7]) < (0.05 if center == "agreed" else 1)


def test_the_same_scenario_gives_the_same_trajectory():
    keys = {"noise": {"position": 0.005, "wind": 0.1}}
    first, again, other = (formation.simulate(swap(6, seed=seed, **keys)) for seed in (1, 1, 2))
    assert np.array_equal(first.states, again.states)
    assert not np.array_equal(first.states[:20], other.states[:20])


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("seed", range(4))
def test_robots_that_cannot_pass_each_other_stall_and_are_named(seed):
    corridor = {"min": [-2, -0.05], "max": [2, 0.05]}
    ends = [[-1, 0], [1, 0]]
    run = formation.simulate(
        labelled(ends, ends[::-1], {"names": ["a", "b"]}, workspace=corridor, seed=seed)
    )
    short = np.linalg.norm(run.positions[-1] - ends[::-1], axis=1) > 0.05
    assert run.summary.status == "stalled"
    assert run.summary.culprits == np.array(["a", "b"])[short].tolist() != []
    assert_safe(run)


def test_a_run_ends_at_its_duration():
    run = formation.simulate(swap(4, duration=1.5))
    assert (run.summary.status, run.times[-1], run.summary.arrival_time) == ("timeout", 1.5, None)


@pytest.mark.parametrize("when", [0.0, 1.0])
def test_an_interrupted_run_is_whole(when, tmp_path):
    def interrupt(time, duration, share):
        if time >= when:
            raise KeyboardInterrupt

    formation.simulate(swap(4), progress=interrupt).save(tmp_path)
    run = formation.load_run(tmp_path)
    assert run.summary.status == "interrupted"
    assert run.positions == pytest.approx(formation.simulate(swap(4)).positions[: len(run.times)])
