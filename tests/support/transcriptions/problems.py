"""Four agents on a ring, in each problem form."""

import numpy as np
from numpy.linalg import solve
from scipy.linalg import block_diag

import mpc
from support.known_problems import RING, random_quadratics

N, SIZE, ROWS = 4, 2, 3
AGENTS, EYE = range(N), np.eye(SIZE)
NEAR = [sorted([(i - 1) % N, (i + 1) % N]) for i in AGENTS]
LINKS = [(i, j) for i in AGENTS for j in NEAR[i]]
INCIDENCE = np.array([np.eye(N)[max(edge)] - np.eye(N)[min(edge)] for edge in RING]).T
LAPLACIAN = INCIDENCE @ INCIDENCE.T
W = np.eye(N) - LAPLACIAN / 3  # Metropolis weights

_random = np.random.default_rng(5)
H, Q = map(np.array, zip(*random_quadratics(_random, [SIZE] * N), strict=True))
A, B = _random.normal(size=(N, ROWS, SIZE)), _random.normal(size=ROWS)
E = {link: _random.normal(size=(1, SIZE)) for link in LINKS}
COSTS = [mpc.Quadratic(h, q) for h, q in zip(H, Q, strict=True)]
COUPLED = mpc.CoupledProblem(COSTS, A, B, edges=RING)
CONSENSUS = mpc.ConsensusProblem(COSTS, SIZE, RING)

# Each edge's row t = E_ij x_i + E_ji x_j costs STIFFNESS t²/2 − t. S x holds both ends' parts of
# every row, and SUMS adds them.
STIFFNESS, ALL_H, ALL_Q = 3.0, block_diag(*H), Q.ravel()
S = np.vstack([np.kron(np.eye(N)[i], E[i, j]) for i, j in LINKS])
SUMS = np.array([[set(link) == set(edge) for link in LINKS] for edge in RING], float)
NETWORK = mpc.NetworkProblem(
    [mpc.Agent(SIZE, cost) for cost in COSTS],
    [mpc.Edge(i, j, E[i, j], E[j, i], cost=mpc.Quadratic(STIFFNESS, -1.0)) for i, j in RING],
)

CASES = []


def transcribes(name, problem, **settings):
    """Marks a function that takes these settings and yields the method's estimates."""

    def register(iterates):
        CASES.append((name, problem, settings, iterates))
        return iterates

    return register


def parts(x):
    return np.einsum("imn,in->im", A, x)


def gradients(x):
    return np.einsum("imn,in->im", H, x) + Q


def local(i, dual, weight, shift, inertia, anchor):
    """argmin f_i + λᵀA_i x + (weight/2)‖A_i x + shift‖² + (inertia/2)‖x − anchor‖²."""
    hessian = H[i] + weight * A[i].T @ A[i] + inertia * EYE
    return solve(hessian, inertia * anchor - Q[i] - A[i].T @ (dual + weight * shift))


def prox(points, step):
    """Of each agent's cost."""
    return np.array([solve(EYE + step * H[i], points[i] - step * Q[i]) for i in AGENTS])


def soft(v, by):
    return np.sign(v) * (np.abs(v) - by).clip(0)


def draws(activation, seed, count=N):
    """Who wakes, round after round."""
    random = np.random.default_rng(seed)
    while True:
        yield random.random(count) < activation
