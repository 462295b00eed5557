import numpy as np
import pytest

from benchmarks import judge
from benchmarks.accuracy import Rung, cheapest
from benchmarks.report import Target


def flown(starts, accelerations, dt, velocities=0.0):
    accelerations = np.array(accelerations, float)
    gained = np.concatenate([0 * accelerations[:1], dt * accelerations.cumsum(axis=0)])
    velocities = velocities + gained
    moves = dt * (velocities[1:] + velocities[:-1]) / 2
    positions = starts + np.concatenate([0 * moves[:1], moves.cumsum(axis=0)])
    return judge.Motion(dt, positions, velocities, accelerations)


def dash(push, seconds):
    """One robot, from rest to rest along x."""
    half = [[[push, 0]]] * round(seconds / 0.2)
    return flown(np.zeros(2), np.concatenate([half, np.negative(half)]), 0.1)


@pytest.mark.parametrize(("push", "seconds"), [(0.25, 4.0), (4.0, 1.0)])
def test_a_dash_of_one_metre_takes_the_same_scaled_time_however_fast_it_was_flown(push, seconds):
    motion = dash(push, seconds)
    stretch = judge.time_stretch(motion, acceleration=1, speed=2)
    assert stretch * seconds == pytest.approx(2)
    settled = stretch * judge.settling_time(motion, [[1, 0]], 0.05)
    assert 0 <= settled - (2 - np.sqrt(2 * 0.05)) <= stretch * 0.01


def test_the_speed_limit_scales_a_long_dash():
    assert judge.time_stretch(dash(1, 12), acceleration=1, speed=2) == pytest.approx(6 / 2)


def test_flying_through_the_goal_is_not_settling():
    assert np.isnan(judge.settling_time(dash(1, 2), [[0.5, 0]], 0.05))


def test_a_pass_between_two_samples_is_seen_and_its_height_is_halved():
    starts, velocities = np.array([[-1, 0, 0], [1, 0, 0.4]]), np.array([[2, 0, 0], [-2, 0, 0]])
    motion = flown(starts, np.zeros((1, 2, 3)), 1.0, velocities)
    assert judge.least_distance(motion, downwash=2) == pytest.approx(0.2)


def test_an_arc_that_returns_to_its_start_is_seen():
    motion = flown(np.array([[0, 0], [1, 0]]), [[[-4, 0], [0, 0]]], 1.0, np.array([[2, 0], [0, 0]]))
    assert judge.least_distance(motion) == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_least_distance_is_that_of_dense_sampling(seed):
    random = np.random.default_rng(seed)
    motion = flown(random.uniform(0, 4, (8, 3)), random.normal(size=(6, 8, 3)), 0.5)
    points = judge.positions_between(motion, 2000)
    first, second = np.triu_indices(8, 1)
    sampled = np.linalg.norm(points[:, first] - points[:, second], axis=-1).min()
    assert -1e-12 <= sampled - judge.least_distance(motion) < 1e-5


def test_a_target_without_a_figure_is_never_met():
    verdicts = [Target("", value, at_most=5).verdict for value in (5, 5.01, np.nan, None)]
    assert verdicts == ["met", "MISSED", "MISSED", "not run"]
    assert Target("", 199, at_least=200).verdict == "MISSED"


def test_equal_accuracy_takes_the_quickest_setting_that_is_exact_enough():
    ladder = [Rung("rough", 9, 1), Rung("slow", 2, 8), Rung("quick", 1, 5)]
    assert cheapest(ladder, 3).setting == "quick"
    assert cheapest(ladder, 0.5) is None
