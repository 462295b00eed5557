"""Courses, against finite differences of the slots that they give."""

import numpy as np
import pytest
from support.flights import grid

import dynamics
from formation.coordinates import spatial
from formation.poses import keyframes, paths
from formation.poses.pace import Pace
from formation.poses.pose import posed

PACE = Pace.of([dynamics.registry.build("double_integrator", dimension=2).sampled(0.1)], 0.3)
OFFSETS = spatial(grid(4, 4, 1))


def through(*frames):
    table = np.array([[0, 0, 0, 0, 0, 1], *frames], float)
    return keyframes.through(keyframes.Keyframes(table[:, 0], table[:, 1:]), OFFSETS, PACE)


def flown(course, dt=0.25):
    """The slots' velocities and accelerations, at the course's own pace."""
    rates = course.rates
    times = np.append(0, (2 * np.diff(course.marks) / (rates[1:] + rates[:-1])).cumsum())
    progress = np.interp(np.arange(0, times[-1], dt), times, course.marks)
    slots = posed(OFFSETS, course.poses_at(progress))
    return np.diff(slots, axis=1) / dt, np.diff(slots, 2, axis=1) / dt**2


@pytest.mark.parametrize("seed", range(6))
def test_no_slot_is_asked_for_more_than_its_limits(seed):
    random = np.random.default_rng(seed)
    times, points = random.uniform(0.5, 6, 4).cumsum(), random.uniform(-8, 8, (4, 2))
    frames = np.c_[times, points, np.zeros(4), random.uniform(-6, 6, 4), random.uniform(0.5, 2, 4)]
    for course in (through(*frames), paths.along(spatial(points), True, 1.5, OFFSETS, PACE)):
        velocities, accelerations = flown(course)
        assert 1 < np.abs(velocities).max() <= 2
        assert np.abs(accelerations).max() <= 1


def test_a_motion_passes_its_keyframes_on_time_without_stopping():
    frames = [[10, 4, 0, 0, 0, 1], [20, 4, 4, 0, 0, 1], [30, 0, 4, 0, 0, 1]]
    course = through(*frames)
    assert course.seconds == pytest.approx(30, abs=0.01)
    assert course.poses_at(np.array([10, 20, 30])) == pytest.approx(np.array(frames)[:, 1:])
    assert np.linalg.norm(flown(course)[0], axis=-1)[:, 8:-8].min() > 0.15


def test_a_scale_never_overshoots_and_a_pose_that_is_held_stays():
    course = through(
        [5, 0, 0, 0, 0, 0.99], [10, 1, 0, 0, 1, 0.5], [15, 1, 0, 0, 1, 0.5], [20, 0, 0, 0, 0, 2]
    )
    assert course.poses[:, 4].min() == pytest.approx(0.5)
    assert np.ptp(course.poses[(course.marks >= 10) & (course.marks <= 15)], axis=0).max() < 1e-12
