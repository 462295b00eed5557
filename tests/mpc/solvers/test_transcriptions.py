"""The first iterates of each paper's main algorithms, against its equations written out plainly."""

import numpy as np
import pytest
from numpy.linalg import inv, solve
from scipy.linalg import block_diag
from support.known_problems import RING, random_quadratics

import mpc

N, SIZE, ROWS, ROUNDS = 4, 2, 3, 6
_random = np.random.default_rng(5)
H, Q = zip(*random_quadratics(_random, [SIZE] * N), strict=True)
A, B = _random.normal(size=(N, ROWS, SIZE)), _random.normal(size=ROWS)
COSTS = [mpc.Quadratic(h, q) for h, q in zip(H, Q, strict=True)]
COUPLED = mpc.CoupledProblem(COSTS, A, B, edges=RING)
CONSENSUS = mpc.ConsensusProblem(COSTS, SIZE, RING)
AGENTS, EYE = range(N), np.eye(SIZE)
NEAR = [[(i - 1) % N, (i + 1) % N] for i in AGENTS]
INCIDENCE = np.array([np.eye(N)[max(edge)] - np.eye(N)[min(edge)] for edge in RING]).T


def check(problem, name, iterates, **settings):
    for rounds, expected in zip(range(1, ROUNDS + 1), iterates, strict=False):
        found = mpc.solve(problem, name, rounds=rounds, **settings).x
        np.testing.assert_allclose(found, expected, atol=1e-10)


def parts(x):
    return np.einsum("imn,in->im", A, x)


def local(i, dual, weight, shift, inertia, anchor):
    """argmin f_i + λᵀA_i x + (weight/2)‖A_i x + shift‖² + (inertia/2)‖x − anchor‖²."""
    hessian = H[i] + weight * A[i].T @ A[i] + inertia * EYE
    return solve(hessian, inertia * anchor - Q[i] - A[i].T @ (dual + weight * shift))


def soft(v, by):
    return np.sign(v) * (np.abs(v) - by).clip(0)


@pytest.mark.parametrize("relaxation", [1.0, 1.3])
def test_tripd_algorithm_1(relaxation):
    gamma, sigma, L = 0.1, 0.3, A[0]

    def iterates(x=np.zeros(SIZE), y=np.zeros(ROWS)):  # noqa: B008
        while True:
            y_bar = y + sigma * L @ x - sigma * np.clip(y / sigma + L @ x, 0.1, 0.2)
            x_next = soft(x - gamma * (H[0] @ x + Q[0]) - gamma * L.T @ y_bar, 0.05 * gamma)
            y_next = y_bar + sigma * L @ (x_next - x)
            x, y = x + relaxation * (x_next - x), y + relaxation * (y_next - y)
            yield x

    problem = mpc.CompositeProblem(SIZE, COSTS[0], mpc.L1(0.05), mpc.Box(0.1, 0.2), L)
    check(problem, "tripd-central", iterates(), gamma=gamma, sigma=sigma, relaxation=relaxation)


def test_tripd_algorithm_3():
    tau, sigma, kappa, random = 0.03, 0.4, 0.7, np.random.default_rng(6)
    E = {(i, j): random.normal(size=(1, SIZE)) for i in AGENTS for j in NEAR[i]}

    def iterates():
        x, y, w = np.zeros((N, SIZE)), np.zeros((N, ROWS)), dict.fromkeys(E, 0.0)
        while True:
            w_bar = {
                (i, j): (w[i, j] + w[j, i]) / 2 + kappa / 2 * (E[i, j] @ x[i] + E[j, i] @ x[j] - 1)
                for i, j in E
            }
            x = x.copy()
            for i in AGENTS:
                ahead = y[i] + sigma * A[i] @ x[i]
                y_bar = ahead - sigma * np.clip(ahead / sigma, -0.05, 0.05)
                force = A[i].T @ y_bar + sum(E[i, j].T @ w_bar[i, j] for j in NEAR[i])
                change = soft(x[i] - tau * (H[i] @ x[i] + Q[i] + force), 0.1 * tau) - x[i]
                x[i], y[i] = x[i] + change, y_bar + sigma * A[i] @ change
                w |= {(i, j): w_bar[i, j] + kappa * E[i, j] @ change for j in NEAR[i]}
            yield x

    agents = [mpc.Agent(SIZE, COSTS[i], mpc.L1(0.1), mpc.Box(-0.05, 0.05), A[i]) for i in AGENTS]
    problem = mpc.NetworkProblem(agents, [mpc.Edge(i, j, E[i, j], E[j, i], 1.0) for i, j in RING])
    check(problem, "tripd-scalar", iterates(), tau=tau, sigma=sigma, kappa=kappa)


@pytest.mark.parametrize("rho", [0.0, 0.5])
def test_padpd_algorithms_3_and_4(rho):
    eta, M = 0.02, np.hstack(A)

    def iterates():
        x, x_old, y, y_old = np.zeros(N * SIZE), np.zeros(N * SIZE), np.zeros(ROWS), np.zeros(ROWS)
        while True:
            x_hat = x - 2 * eta * M.T @ y - 2 * eta * rho * M.T @ M @ x + eta * M.T @ y_old
            x_hat += eta * rho * M.T @ M @ x_old + eta * rho * M.T @ B
            y, y_old = y + 2 * eta * M @ x - eta * M @ x_old - eta * B, y
            x, x_old = solve(eta * block_diag(*H) + np.eye(len(x)), x_hat - eta * np.hstack(Q)), x
            yield x.reshape(N, SIZE)

    check(COUPLED, "padpd", iterates(), penalty=rho, step_size=eta)


def test_multi_splitting_algorithm_1():
    c = 0.6

    def iterates():
        x, v = np.zeros(SIZE), np.zeros((N, SIZE))
        while True:
            y = np.array([solve(H[i] + EYE / c, (x + c * v[i]) / c - Q[i]) for i in AGENTS])
            w = (x + c * v - y) / c
            x, v = y.mean(0), w - w.mean(0)
            yield y

    check(CONSENSUS, "multi-splitting", iterates(), step_size=c)


def test_thesis_algorithm_1():
    rho, phi = 0.4, 9.0

    def iterates():
        x, dual = np.zeros((N, SIZE)), np.zeros(ROWS)
        while True:
            others = parts(x).sum(0) - parts(x) - B
            x = np.array([local(i, dual, rho, others[i], phi, x[i]) for i in AGENTS])
            dual = dual + rho * (parts(x).sum(0) - B)
            yield x

    check(COUPLED, "proximal-parallel-admm", iterates(), penalty=rho, phi=phi)


def test_thesis_algorithm_2():
    alpha, beta = 0.7, 0.8

    def iterates():
        x, dual = np.zeros((N, SIZE)), np.zeros((N, ROWS))
        while True:
            x_bar, mean = x.clip(-0.2, 0.2), dual.mean(0)
            x_hat, dual_hat = 2 * x_bar - x, 2 * mean - dual
            x_hat = [local(i, dual_hat[i], beta, -B / N, 1 / beta, x_hat[i]) for i in AGENTS]
            dual_hat = dual_hat + beta * (parts(x_hat) - B / N)
            x, dual = x + 2 * alpha * (x_hat - x_bar), dual + 2 * alpha * (dual_hat - mean)
            yield x_bar

    boxed = mpc.CoupledProblem([cost + mpc.Box(-0.2, 0.2) for cost in COSTS], A, B)
    check(boxed, "dual-averaging", iterates(), alpha=alpha, beta=beta)


@pytest.mark.parametrize(
    ("name", "K"),
    [
        ("dual-consensus-laplacian", INCIDENCE @ INCIDENCE.T),
        ("dual-consensus-incidence", INCIDENCE),
    ],
)
def test_thesis_algorithms_4_and_5(name, K):
    v, sigma, gamma = 0.5, 0.2, 0.15

    def iterates():
        x, dual, y = np.zeros((N, SIZE)), np.zeros((N, ROWS)), np.zeros((N, ROWS))
        while True:
            shift = K @ y - B / N
            x = np.array([local(i, dual[i], sigma, shift[i], v, x[i]) for i in AGENTS])
            dual, old = dual + sigma * (parts(x) + shift), dual
            y = y + gamma * (K.T @ old - 2 * K.T @ dual)
            yield x

    check(COUPLED, name, iterates(), weight=1.0, v=v, sigma=sigma, gamma=gamma)


def test_thesis_algorithm_7():
    v, sigma, gamma, V = 9.0, 0.1, 0.3, INCIDENCE

    def iterates():
        x, dual, y = np.zeros((N, SIZE)), np.zeros((N, ROWS)), np.zeros((N, ROWS))
        while True:
            own = parts(x) - B / N
            price = dual + 2 * sigma * (own + V @ y)
            x = np.array([local(i, price[i], 0.0, 0.0, v, x[i]) for i in AGENTS])
            dual, y = (
                dual + sigma * (own + V @ y),
                y - gamma * V.T @ dual - 2 * gamma * sigma * (V.T @ own + V.T @ V @ y),
            )
            yield x

    check(
        COUPLED, "dual-consensus-one-round", iterates(), weight=1.0, v=v, sigma=sigma, gamma=gamma
    )


def test_survey_classic_admm():
    """The edge constraint x_i = x_j, with a copy z of the common value as the second block."""
    rho = 0.7

    def iterates():
        z = {frozenset(edge): np.zeros(SIZE) for edge in RING}
        w = {(i, edge): np.zeros(SIZE) for edge in z for i in edge}
        while True:
            pulls = [sum(rho * z[e] - w[i, e] for e in z if i in e) for i in AGENTS]
            x = [solve(H[i] + 2 * rho * EYE, pulls[i] - Q[i]) for i in AGENTS]
            z = {e: sum(x[i] + w[i, e] / rho for i in e) / 2 for e in z}
            w = {(i, e): w[i, e] + rho * (x[i] - z[e]) for i, e in w}
            yield x

    check(CONSENSUS, "admm", iterates(), penalty=rho)


def test_survey_gaussian_back_substitution():
    rho, alpha, later = 0.6, 0.8, np.hstack(A[1:])
    lower = np.kron(np.tri(N - 1), np.ones((SIZE, SIZE))) * (later.T @ later)
    M = block_diag(rho * lower, np.eye(ROWS) / rho)
    D = block_diag(*(rho * a.T @ a for a in A[1:]), np.eye(ROWS) / rho)

    def iterates():
        v = np.zeros((N - 1) * SIZE + ROWS)
        while True:
            x, dual = np.vstack([np.zeros(SIZE), v[:-ROWS].reshape(-1, SIZE)]), v[-ROWS:]
            for i in AGENTS:
                x[i] = local(i, dual, rho, parts(x).sum(0) - parts(x)[i] - B, 0.0, 0.0)
            predicted = np.concatenate([x[1:].ravel(), dual + rho * (parts(x).sum(0) - B)])
            v = v + solve(inv(D) @ M.T, alpha * (predicted - v))
            yield x

    check(COUPLED, "admm-back-substitution", iterates(), penalty=rho, alpha=alpha)


def test_survey_consensus_admm():
    rho = 0.4

    def iterates():
        x, dual = np.zeros((N, SIZE)), np.zeros((N, SIZE))
        while True:
            pulls = [2 * rho * sum((x[i] + x[j]) / 2 for j in NEAR[i]) for i in AGENTS]
            x = np.array([solve(H[i] + 4 * rho * EYE, pulls[i] - Q[i] - dual[i]) for i in AGENTS])
            dual = dual + rho * np.array([sum(x[i] - x[j] for j in NEAR[i]) for i in AGENTS])
            yield x

    check(CONSENSUS, "consensus-admm", iterates(), penalty=rho)
