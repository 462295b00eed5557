"""The Riccati recursion against a dense solve with an exact final rest."""

import math

import numpy as np
import pytest
from scipy import linalg

from mpc.kernels.compiled import kernel
from mpc.staged.problem import Dynamics
from mpc.staged.riccati import Upcoming, any_shape, factorise, minimise, unrolled_shape

HORIZON, AXES, ORDER = 40, 2, 3


@kernel
def solve(A, B, rest, diagonal, blocks, gains, force, shape):
    factorise(A, B, rest, diagonal, blocks, gains, shape)
    minimise(A, B, gains, force, shape, Upcoming((), ()))


def triple_integrator(dt):
    A = linalg.expm(dt * np.eye(ORDER, k=1))
    B = [[dt ** (ORDER - row) / math.factorial(ORDER - row)] for row in range(ORDER)]
    return np.kron(A, np.eye(AXES)), np.kron(B, np.eye(AXES))


def dense_minimiser(A, B, rest, diagonal, blocks, force):
    n, m = B.shape
    state, stages = np.zeros((n, HORIZON * m)), []
    for inputs in np.eye(HORIZON * m).reshape(HORIZON, m, -1):
        state = A @ state + B @ inputs
        stages += [state, inputs]
    resting = np.vstack(stages) @ linalg.null_space(rest @ state)
    weight = np.diag(diagonal) + linalg.block_diag(*(np.pad(b, (0, n + m - AXES)) for b in blocks))
    return resting @ np.linalg.solve(resting.T @ weight @ resting, resting.T @ force)


@pytest.mark.parametrize("shape_of", [any_shape, unrolled_shape])
@pytest.mark.parametrize("dt", [0.01, 0.1, 1.0])
def test_the_minimiser_is_the_dense_one(shape_of, dt):
    random, (A, B) = np.random.default_rng(0), triple_integrator(dt)
    n, m = B.shape
    rest = np.diag(np.arange(n) >= AXES).astype(float)
    diagonal = 10 ** random.uniform(-3, 2, HORIZON * (n + m))
    normals = random.normal(size=(HORIZON, AXES))
    blocks = 1e3 * normals[:, :, None] * normals[:, None]
    force = random.normal(size=len(diagonal))
    expected = dense_minimiser(A, B, rest, diagonal, blocks, force)

    As, Bs = np.tile(A, (1, HORIZON, 1, 1)), np.tile(B, (1, HORIZON, 1, 1))
    shape = shape_of(Dynamics(np.zeros(1, int), As, Bs, rest[None], True), AXES)
    gains = np.zeros(HORIZON * m * (n + m))
    solve(As.ravel(), Bs.ravel(), rest, diagonal, blocks.ravel(), gains, force, shape)
    assert np.abs(force - expected).max() < 1e-4 * np.abs(expected).max()
