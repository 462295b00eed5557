"""The default solver flies whatever one centralised OSQP solve flies."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from support.flights import arrives, swap

import dynamics
import formation


def chain(random, order):
    """A position, its velocity, and lags or further integrators before the input."""
    A, B = np.eye(order, k=1), np.eye(order)[:, -1:]
    A[1, 1] = -random.choice([0, random.uniform(0, 1)])
    for state in range(2, order):
        pole = random.uniform(3, 15)
        A[state, state] = -pole * (random.random() < 0.8)
        (A[state, state + 1 :] if state < order - 1 else B[state])[:1] = pole
    return A, B


def random_model(random):
    """4 to 14 states, with mixed inputs, and every unit but the metre scaled by up to 1000."""
    orders = random.integers(2, 8, 2)
    A, B = (block_diag(*parts) for parts in zip(*(chain(random, k) for k in orders), strict=True))
    B = B @ (np.eye(2) + random.uniform(-0.5, 0.5, (2, 2)))
    position = [0, int(orders[0])]
    units, input_units = 10 ** random.uniform(-3, 3, len(A)), 10 ** random.uniform(-3, 3, 2)
    limits = random.uniform(1, 4, len(A))
    units[position], limits[position] = 1.0, np.inf
    return dynamics.LinearModel(
        units[:, None] * A / units,
        units[:, None] * B / input_units,
        continuous=True,
        position=position,
        max_input=random.uniform(1, 3, 2) * input_units,
        max_state=limits * units,
    )


@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.slow(keep=2)
def test_the_default_arrives_at_most_a_quarter_later(seed):
    robots = {"model": random_model(np.random.default_rng(seed))}
    central = formation.simulate(swap(3, robots, solver={"name": "centralized"})).summary
    assert central.status == "arrived"
    assert arrives(swap(3, robots)).summary.arrival_time <= 1.25 * central.arrival_time
