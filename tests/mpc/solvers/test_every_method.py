import warnings

import numpy as np
import pytest
from support.known_problems import (
    KNOWN,
    RING,
    exchange,
    formation_step,
    random_quadratics,
    sparse_mean,
)

import mpc
from mpc.network.local import LocalNetwork
from mpc.network.radio import RadioNetwork
from mpc.solvers.catalogue import describe

METHODS = {method["name"]: method for method in describe()}
EXACT = [name for name, method in METHODS.items() if method["exact"]]
DISTRIBUTED = [name for name, method in METHODS.items() if method["form"] != "composite"]
# Flexible ADMM lets agents sleep, but needs the messages of those awake.
TOLERATE_DELAY = sorted(
    {name for name in METHODS if METHODS[name]["asynchronous"]} - {"admm-flexible"}
)
TAKE_A_JOINT_COST = [
    *(name for name, method in METHODS.items() if "IV-C" in method["source"]),
    *(name for name, method in METHODS.items() if method["form"] == "composite"),
    "admm-semi-proximal",
]

pytestmark = pytest.mark.filterwarnings("error::mpc.ConvergenceWarning")


def error(solution, answer):
    return np.linalg.norm(np.hstack(solution.x) - answer) / np.linalg.norm(answer)


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.__name__)
@pytest.mark.parametrize("name", EXACT)
@pytest.mark.slow(keep=60)
def test_reaches_the_known_answer_with_default_settings(name, known):
    problem, answer = known()
    with warnings.catch_warnings():
        if known is formation_step and METHODS[name]["assumptions"] == "strongly convex":
            # A collision row's cost is flat where the robots are apart. They converge all the same.
            warnings.filterwarnings("ignore", ".*strongly convex")
        solution = mpc.solve(problem, name, reference=answer, tolerance=9e-5, rounds=60_000)
    assert error(solution, answer) <= 1e-4


@pytest.mark.parametrize("name", EXACT)
def test_stops_by_itself_at_the_answer(name):
    problem, answer = sparse_mean()
    solution = mpc.solve(problem, name, tolerance=1e-7)
    assert solution.converged
    assert error(solution, answer) <= 1e-5


@pytest.mark.parametrize("name", TAKE_A_JOINT_COST)
@pytest.mark.parametrize("by_gradient", [False, True])
def test_joint_cost(name, by_gradient):
    random = np.random.default_rng(3)
    ((hessian, linear),) = random_quadratics(random, [6])
    rows = random.normal(size=(2, 6))
    conditions = np.block([[hessian + np.eye(6), rows.T], [rows, np.zeros((2, 2))]])
    answer = np.linalg.solve(conditions, [*-linear, 1, 1])[:6]
    joint = mpc.Quadratic(hessian, linear)
    if by_gradient:
        joint = mpc.Custom(gradient=joint.gradient, lipschitz=np.linalg.norm(hessian, 2))
    problem = mpc.CoupledProblem([mpc.Quadratic(1.0)] * 3, np.hsplit(rows, 3), 1.0, joint=joint)
    assert error(mpc.solve(problem, name), answer) <= 1e-5


@pytest.mark.parametrize("name", sorted(METHODS.keys() - TAKE_A_JOINT_COST))
def test_any_other_method_refuses_a_joint_cost_by_name(name):
    problem = mpc.CoupledProblem([mpc.Quadratic(1.0)], [[[1.0]]], 1.0, joint=mpc.Quadratic(1.0))
    with pytest.raises(ValueError, match=f"^{name} cannot handle a joint cost"):
        mpc.solve(problem, name)


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.__name__)
@pytest.mark.parametrize(
    ("name", "settings"),
    [("dgd", {"step_size": 0.004}), ("admm-stochastic", {}), ("admm-discounted", {})],
)
@pytest.mark.slow(keep=4)
def test_an_inexact_method_comes_near_on_every_form(name, settings, known):
    problem, answer = known()
    solution = mpc.solve(problem, name, reference=answer, tolerance=0.05, **settings)
    assert error(solution, answer) <= 0.05


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.__name__)
def test_dual_decomposition_is_exact_on_strongly_convex_costs(known):
    problem, answer = known()
    solution = mpc.solve(problem, "dual-decomposition", reference=answer, tolerance=9e-5)
    assert error(solution, answer) <= 1e-4


@pytest.mark.parametrize("known", [sparse_mean, formation_step])
@pytest.mark.slow
def test_the_bias_of_dgd_shrinks_with_its_step(known):
    problem, answer = known()
    coarse, fine = (
        mpc.solve(problem, "dgd", step_size=size, tolerance=1e-6) for size in (0.01, 0.0025)
    )
    assert coarse.status == "inexact"
    assert error(fine, answer) < 0.5 * error(coarse, answer)


@pytest.mark.parametrize("known", [exchange, formation_step])
def test_the_bias_of_discounted_admm_shrinks_with_its_discount(known):
    problem, answer = known()
    coarse, fine = (
        mpc.solve(problem, "admm-discounted", discount=share, tolerance=1e-6)
        for share in (1e-3, 1e-4)
    )
    assert error(fine, answer) < 0.2 * error(coarse, answer) < 0.01


@pytest.mark.parametrize("known", [sparse_mean, formation_step])
@pytest.mark.slow
def test_stochastic_admm_gains_at_least_the_root_of_the_rounds(known):
    problem, answer = known()
    solution = mpc.solve(problem, "admm-stochastic", noise=0.1, reference=answer, rounds=6400)
    errors = solution.history.error
    assert errors[-1] < errors[99] / 4
    assert errors[-1] < 1e-2


@pytest.mark.parametrize("name", TOLERATE_DELAY)
def test_asynchronous_methods_converge_on_a_bad_radio(name):
    problem, answer = sparse_mean()
    radio = RadioNetwork(loss=0.3, delay=2, activation=0.7)
    assert (
        error(mpc.solve(problem, name, reference=answer, tolerance=1e-5, network=radio), answer)
        < 1e-4
    )


def test_a_synchronous_method_warns_of_a_bad_radio():
    with pytest.warns(mpc.ConvergenceWarning, match="every message to arrive"):
        mpc.solve(sparse_mean().problem, "extra", rounds=1, network=RadioNetwork(loss=0.1))


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_an_agent_learns_of_others_through_its_own_messages_alone(name):
    def last_estimate(slope_of_others, network):
        costs = [mpc.Quadratic(1.0, slope_of_others)] * 3 + [mpc.Quadratic(1.0, [1.0, -1.0])]
        problem = mpc.ConsensusProblem(costs, 2, RING)
        with warnings.catch_warnings(action="ignore", category=mpc.ConvergenceWarning):
            return mpc.solve(problem, name, rounds=19, network=network).x[3]

    only_it_is_deaf = RadioNetwork(outage=lambda step, senders, receivers: receivers == 3)
    alone = last_estimate(1.0, RadioNetwork(loss=1.0))
    assert np.array_equal(last_estimate(5.0, only_it_is_deaf), alone)
    assert not np.allclose(last_estimate(1.0, None), last_estimate(5.0, None))


@pytest.mark.parametrize("name", DISTRIBUTED)
def test_only_methods_that_say_so_talk_to_a_coordinator(name):
    nodes = set()

    class Watched(LocalNetwork):
        def open(self, links):
            nodes.update(links.owner.tolist())
            return super().open(links)

    assert mpc.solve(sparse_mean().problem, name, rounds=3, network=Watched()).messages > 0
    assert (4 in nodes) == METHODS[name]["needs_coordinator"]
