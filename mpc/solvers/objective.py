"""The cost of a problem of any form at a point. Limits count for nothing."""

import numpy as np

from mpc.solvers.forms import CompositeProblem, CoupledProblem, NetworkProblem, Problem
from mpc.solvers.forms.network import link_sums


def objective(problem: Problem, x: np.ndarray) -> float:
    if isinstance(problem, CompositeProblem):
        return problem.f.value(x) + problem.g.value(x) + problem.h.value(problem.matrix @ x)
    if isinstance(problem, NetworkProblem):
        own = problem.f.value(x) + problem.g.value(x) + problem.h.value(problem.own @ x)
        # Both ends of an edge hold its cost.
        return own + problem.link_cost.value(link_sums(problem, x)) / 2
    joint = problem.joint if isinstance(problem, CoupledProblem) else None
    return problem.cost.value(x) + (joint.value(x) if joint else 0.0)
