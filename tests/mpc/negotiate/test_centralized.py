"""The reference solver of a control step, on models that change and in awkward units."""

from dataclasses import replace

import numpy as np
import pytest
from support.known_problems import best_inputs, staged_step

from mpc.negotiate.centralized import Centralized
from mpc.negotiate.local_qp import ADMM
from mpc.network.local import LocalNetwork


def solve(solver, problem, rounds=1):
    return solver.negotiate(problem, LocalNetwork(), rounds)


def in_units(problem, units):
    """The same problem, with each entry of a stage multiplied by its number in ``units``."""
    dynamics, agents, of_states = problem.dynamics, problem.agents, units[:4, None]
    return replace(
        problem,
        dynamics=dynamics._replace(
            A=of_states * dynamics.A / units[:4],
            B=of_states * dynamics.B / units[4:],
            rest=of_states * dynamics.rest / units[:4],
        ),
        agents=agents._replace(
            hessian=agents.hessian / units**2,
            gradient=agents.gradient / units,
            lower=agents.lower * units,
            upper=agents.upper * units,
            rest_offset=agents.rest_offset * units[:4],
        ),
    )


def test_units_change_neither_the_answer_nor_the_work():
    units = np.array([1, 1, 1e4, 1e-3, 1e-5, 300])
    plain, awkward = (
        solve(Centralized(1e-8), problem)
        for problem in (staged_step(), in_units(staged_step(), units))
    )
    assert (awkward.stages / units)[..., 4:].reshape(3, -1) == pytest.approx(
        best_inputs(), abs=1e-5
    )
    assert awkward.rounds == pytest.approx(plain.rounds, rel=0.1)


def test_models_that_vary_by_robot_stage_and_step():
    made, solver, random = staged_step(), Centralized(1e-9), np.random.default_rng(0)
    for _ in range(2):
        A, B = (part.repeat(3, axis=0) for part in made.dynamics[1:3])
        dynamics = made.dynamics._replace(
            model_of=np.arange(3),
            A=A + 0.05 * random.normal(size=A.shape),
            B=B + 0.05 * random.normal(size=B.shape),
            rest=made.dynamics.rest * np.array([1.0, 2.0, 0.0])[:, None, None],
            constant=False,
        )
        offset = np.array([[0, 0, 0.1, -0.1], [0, 0, 0.05, 0.2], [0, 0, 0, 0]])
        problem = replace(made, dynamics=dynamics, agents=made.agents._replace(rest_offset=offset))
        stages = solve(solver, problem).stages
        assert stages[:2, -1, 2:4] == pytest.approx(-offset[:2, 2:] / [[1], [2]], abs=1e-6)
        assert stages == pytest.approx(solve(ADMM(1e-9), problem, 600).stages, abs=1e-4)
