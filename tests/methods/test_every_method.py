import numpy as np
import pytest
from methods.known_problems import KNOWN

import mpc
from mpc.solvers.catalogue import describe

EXACT = [method["name"] for method in describe() if method["exact"]]

pytestmark = pytest.mark.filterwarnings("error::mpc.ConvergenceWarning")


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.__name__)
@pytest.mark.parametrize("name", EXACT)
def test_reaches_the_known_answer_with_default_settings(name, known):
    problem, answer = known()
    solution = mpc.solve(problem, name, reference=answer, tolerance=1e-5, rounds=50_000)
    assert solution.converged
    assert np.linalg.norm(np.hstack(solution.x) - answer) <= 1e-4 * np.linalg.norm(answer)
