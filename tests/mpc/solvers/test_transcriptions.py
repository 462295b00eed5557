"""The first iterates of every method, against its equations written out plainly."""

import numpy as np
import pytest
from support.transcriptions import CASES

import mpc
from mpc.solvers.entries import BUILT_IN

# Enough for restarts, outer updates and shrinking steps to come into play.
ROUNDS = 70


def test_every_iterative_method_has_a_transcription():
    assert {name for name, *_ in CASES} == {known.name for known in BUILT_IN} - {"centralized"}


@pytest.mark.parametrize(
    ("name", "problem", "settings", "iterates"), CASES, ids=[name for name, *_ in CASES]
)
def test_first_iterates(name, problem, settings, iterates):
    expected = iterates(**settings)

    def distance(x):
        return np.abs(np.hstack(x) - np.ravel(next(expected))).max() + 1e-30

    solution = mpc.solve(problem, name, rounds=ROUNDS, reference=distance, tolerance=0, **settings)
    assert solution.rounds >= 40 and solution.history.error.max() < 1e-9
