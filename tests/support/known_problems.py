"""Small problems whose answers come from algebra or from scipy's SLSQP, not from our solvers."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import mpc
from mpc.negotiate.control_step import as_network
from mpc.network.base import Links
from mpc.staged.problem import Agents, Dynamics, Rows, StagedProblem

RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
# The keys of a scenario whose first steps have many nearly parallel collision rows that bind.
THREE_ROBOTS = {
    "robots": {"start": [[0, 0], [0.6, 0], [0, 0.7]], "radius": 0.175},
    "formations": [{"points": [[1, 1], [0, 1], [1, 0]], "assign": "in_order"}],
}


class Known(NamedTuple):
    problem: object
    answer: np.ndarray


def slsqp(cost, size, equal=None, at_least_zero=None, bounds=None):
    given = {"eq": equal, "ineq": at_least_zero}
    constraints = [{"type": kind, "fun": fun} for kind, fun in given.items() if fun]
    options = {"ftol": 1e-15, "maxiter": 1000}
    return minimize(
        cost, np.zeros(size), method="SLSQP", jac="3-point", bounds=bounds,
        constraints=constraints, options=options,
    ).x  # fmt: skip


def random_quadratics(random, sizes):
    roots = [np.eye(size) + 0.25 * random.normal(size=(size, size)) for size in sizes]
    return [(root.T @ root, random.normal(size=len(root))) for root in roots]


def value(quadratics, parts):
    return sum(x @ H @ x / 2 + q @ x for (H, q), x in zip(quadratics, parts, strict=True))


@cache
def exchange():
    """Coupled, with equalities, a target that is not zero, and blocks of unequal size."""
    random, sizes = np.random.default_rng(1), [2, 3, 2, 3]
    quadratics = random_quadratics(random, sizes)
    matrices, target = [random.normal(size=(2, size)) for size in sizes], np.array([1.0, -2.0])
    costs = [mpc.Quadratic(*pair) + mpc.Box(-0.6, 0.6) for pair in quadratics]
    answer = slsqp(
        lambda x: value(quadratics, np.split(x, np.cumsum(sizes)[:-1])),
        sum(sizes),
        equal=lambda x: np.hstack(matrices) @ x - target,
        bounds=[(-0.6, 0.6)] * sum(sizes),
    )
    assert np.isclose(np.abs(answer), 0.6).any()
    return Known(mpc.CoupledProblem(costs, matrices, target, edges=RING), answer)


@cache
def allocation():
    """Coupled, with one inequality that binds and one that does not."""
    wishes = np.array([[3.0, 1.0], [2.0, 0.5], [0.2, 1.0]])
    costs = [mpc.Quadratic(1.0, -wish) + mpc.Box(lower=0.0) for wish in wishes]
    problem = mpc.CoupledProblem(costs, [np.eye(2)] * 3, [3.0, 4.0], inequality=True)
    return Known(problem, np.array([2.0, 1.0, 1.0, 0.5, 0.0, 1.0]))


@cache
def dispatch():
    """Coupled and badly scaled: 850 MW from three plants, whose marginal costs end equal."""
    curvature, slope = 2 * np.array([0.001562, 0.00194, 0.00482]), np.array([7.92, 7.85, 7.97])
    limits = [mpc.Box(150, 600), mpc.Box(100, 400), mpc.Box(50, 200)]
    costs = [
        mpc.Quadratic(*plant) + box for *plant, box in zip(curvature, slope, limits, strict=True)
    ]
    price = (850 + (slope / curvature).sum()) / (1 / curvature).sum()
    return Known(mpc.CoupledProblem(costs, [[[1.0]]] * 3, 850.0), (price - slope) / curvature)


@cache
def sparse_mean():
    """Consensus with an ℓ1 term: the answer is a soft threshold of the weighted mean."""
    points = np.array([[2, 1, -1], [3, -1, -2], [0, 2, 1], [1, 1, -3]])
    weights = np.array([1.0, 2.0, 0.5, 1.5])
    costs = [mpc.Quadratic(w, -w * p) + mpc.L1(1.0) for w, p in zip(weights, points, strict=True)]
    total = weights @ points
    answer = np.sign(total) * (np.abs(total) - 4).clip(0) / weights.sum()
    assert 0 < np.count_nonzero(answer) < 3
    return Known(mpc.ConsensusProblem(costs, 3, RING), np.tile(answer, 4))


@cache
def ball_projection():
    """Composite, with functions known only through a prox or a gradient."""
    point = np.array([3.0, 4.0])
    f = mpc.Custom(gradient=lambda x: x - point, lipschitz=1.0)
    return Known(mpc.CompositeProblem(2, f=f, g=mpc.Ball(1.0)), point / 5)


@cache
def levelling():
    """Network, with a target on one edge, an ℓ1 cost on the other, and rows under h."""
    agents = [
        mpc.Agent(1, mpc.Quadratic(1.0, -4.0), h=mpc.Box(upper=3.0), matrix=[[2.0]]),
        mpc.Agent(1, mpc.Quadratic(1.0, -1.0)),
        mpc.Agent(1, mpc.Quadratic(1.0, 2.0)),
    ]
    edges = [
        mpc.Edge(1, 0, [[-1.0]], [[1.0]], 1.0),
        mpc.Edge(1, 2, [[1]], [[-1]], cost=mpc.L1(0.5)),
    ]
    return Known(mpc.NetworkProblem(agents, edges), np.array([1.5, 0.5, -1.5]))


HORIZON, DT, LIMIT, GAP, STIFFNESS, PRICE = 4, 0.5, 0.6, 0.7, 0.5, 30.0
STARTS = np.array([[0.0, 0.0], [1.0, 0.2], [2.0, -0.1]])
GOALS = np.array([[0.9, 0.1], [0.8, 0.3], [0.4, 0.4]])
PAIRS, OFFSET = [(0, 1), (1, 2)], np.array([-0.5, 0.0])


def staged_step():
    """Three planar robots in a row that want the same spot, with rows between them."""
    A = np.kron([[1, DT], [0, 1]], np.eye(2))
    B = np.kron([[DT**2 / 2], [DT]], np.eye(2))
    dynamics = Dynamics(
        np.zeros(3, int),
        np.tile(A, (1, HORIZON, 1, 1)),
        np.tile(B, (1, HORIZON, 1, 1)),
        np.diag([0.0, 0, 1, 1])[None],
        constant=True,
    )
    shape = (3, HORIZON, 6)
    gradient = np.zeros(shape)
    gradient[..., :2] = (STARTS - GOALS)[:, None]
    upper = np.broadcast_to([np.inf] * 4 + [LIMIT] * 2, shape).copy()
    hessian = np.broadcast_to([1, 1, 0, 0, 0.1, 0.1], shape).copy()
    agents = Agents(hessian, gradient, -upper, upper, np.zeros((3, 4)), np.ones((3, 6)))
    ends, table = [(0, 1), (1, 0), (1, 2), (2, 1)], []
    for i, j in ends:
        sign = 1.0 if i < j else -1.0
        for stage in range(HORIZON):
            table += [
                (stage, sign, 0, sign * STARTS[i, 0] - OFFSET[0] / 2, STIFFNESS),
                (stage, 0, sign, sign * STARTS[i, 1] - OFFSET[1] / 2, STIFFNESS),
                (stage, -sign, 0, -sign * STARTS[i, 0] - GAP / 2, 0),
            ]
    stage, x, y, offset, stiffness = np.array(table).T.copy()
    rows = Rows(
        np.array([0, 1, 3, 4]),
        np.ones(4, bool),
        stage.astype(np.int32),
        np.column_stack([x, y, 0 * x]),
        offset,
        stiffness,
        np.ones(len(x)),
        np.full(len(x), -1, np.int32),
    )
    links = Links(*np.array(ends).T.copy(), 3 * HORIZON * np.arange(5))
    return StagedProblem(np.arange(3), dynamics, agents, links, rows, 2, PRICE, 1.0)


@cache
def best_inputs():
    """The same step, written from the physics."""

    def positions(flat):
        u = flat.reshape(3, HORIZON, 2)
        return STARTS[:, None] + DT**2 * np.cumsum(np.cumsum(u, 1) - u / 2, 1)

    def cost(flat):
        p = positions(flat)
        springs = sum(np.square(p[i] - p[j] - OFFSET).sum() for i, j in PAIRS)
        return (np.square(p - GOALS[:, None]).sum() + 0.1 * flat @ flat + STIFFNESS * springs) / 2

    def clearance(flat):
        return np.diff(positions(flat)[..., 0], axis=0).ravel() - GAP

    def speed(flat):
        return flat.reshape(3, HORIZON, 2).sum(1).ravel()

    inputs = slsqp(cost, 6 * HORIZON, speed, clearance, [(-LIMIT, LIMIT)] * (6 * HORIZON))
    assert np.isclose(np.abs(inputs), LIMIT).any() and np.isclose(clearance(inputs), 0).any()
    return inputs.reshape(3, -1)


@cache
def formation_step():
    """A control step in which input limits and collision rows bind."""
    step = as_network(staged_step())
    return Known(step.problem, np.linalg.solve(step.bases, best_inputs()[..., None]).ravel())


KNOWN = [exchange, allocation, sparse_mean, ball_projection, levelling, formation_step]
