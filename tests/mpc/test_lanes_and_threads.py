"""What kernels are built from: lanes against NumPy, and tasks that each run once and in order."""

import math

import numpy as np
import pytest

from mpc.kernels import threads
from mpc.kernels.compiled import kernel
from mpc.kernels.lanes import LANES, first_lanes, lane, lane_span, lanes_at
from mpc.kernels.threads import claim, claimed, phase_of, spread


@kernel
def in_lanes(a, b, at, results):
    x, y = lanes_at(a, at), lanes_at(b, at)
    computed = x + y, x - y, 2.0 - y, x * y, x / y, x / 3.0, min(x, y), max(x, 0.5), math.sqrt(x)
    for row, values in enumerate(computed):
        for index in range(LANES):
            results[row, index] = lane(values, index)
    less = (x < y) & first_lanes(len(results) - 2)
    return less, lane_span(less)


@pytest.mark.parametrize("at", [0, 1, 5])
def test_lanes_compute_what_numpy_does(at):
    (a, b), results = np.random.default_rng(at).random((2, at + LANES)), np.zeros((9, LANES))
    less, span = in_lanes(a, b, at, results)
    x, y = a[at:], b[at:]
    expected = x + y, x - y, 2 - y, x * y, x / y, x / 3, np.minimum(x, y), x.clip(0.5), np.sqrt(x)
    assert np.array_equal(results, expected)
    holds = np.flatnonzero((x < y)[:7])
    assert less == (2**holds).sum()
    assert span == (holds[0], holds[-1] + 1)


@kernel
def count_turns(board, thread, turns, early):
    while claim(board, thread):
        phase = phase_of(board, thread)
        for robot in claimed(board, thread):
            turns[phase, robot] += 1
            for other in range(turns.shape[1] if phase else 0):
                early[robot] += turns[phase - 1, other] == 0


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize("robots", [1, 32, 33, 700])
def test_each_robot_has_one_turn_in_a_phase_after_all_of_the_last(monkeypatch, count, robots):
    monkeypatch.setattr(threads, "thread_count", lambda _: count)
    for _ in range(20):
        turns, early = np.zeros((5, robots), int), np.zeros(robots, int)
        spread(count_turns, robots, turns, early, phases=5)
        assert (turns == 1).all()
        assert not early.any()
