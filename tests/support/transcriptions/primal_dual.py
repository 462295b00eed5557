"""The papers of Latafat, Freris and Patrinos, of Alaviani and Kelkar, and of Wei."""

import numpy as np
from numpy.linalg import solve

import mpc
from support.known_problems import RING
from support.transcriptions.problems import (
    AGENTS,
    ALL_H,
    ALL_Q,
    CONSENSUS,
    COSTS,
    COUPLED,
    EYE,
    LINKS,
    NEAR,
    NETWORK,
    ROWS,
    SIZE,
    STIFFNESS,
    SUMS,
    A,
    B,
    E,
    H,
    N,
    Q,
    S,
    W,
    draws,
    gradients,
    parts,
    prox,
    soft,
    transcribes,
)

L = A[0]
COMPOSITE = mpc.CompositeProblem(SIZE, COSTS[0], mpc.L1(0.05), mpc.Box(0.1, 0.2), L)
EDGES = [mpc.Edge(i, j, E[i, j], E[j, i], 1.0) for i, j in RING]


def network(g):
    agents = [mpc.Agent(SIZE, COSTS[i], g, mpc.Box(-0.05, 0.05), A[i]) for i in AGENTS]
    return mpc.NetworkProblem(agents, EDGES)


def dual_step(y, x, sigma):
    return y + sigma * L @ x - sigma * np.clip(y / sigma + L @ x, 0.1, 0.2)


def primal_step(x, y, gamma):
    return soft(x - gamma * (H[0] @ x + Q[0]) - gamma * L.T @ y, 0.05 * gamma)


@transcribes("tripd-central", COMPOSITE, gamma=0.1, sigma=0.3, relaxation=1.0)
@transcribes("tripd-central", COMPOSITE, gamma=0.1, sigma=0.3, relaxation=1.3)
@transcribes("tripd-block", COMPOSITE, gamma=0.1, sigma=0.3, activation=0.4, seed=2)
def tripd_algorithms_1_and_2(gamma, sigma, relaxation=1.0, activation=1.0, seed=0):
    """Each number is a block of its own."""
    x, y = np.zeros(SIZE), np.zeros(ROWS)
    for drawn in draws(activation, seed, SIZE + ROWS):
        y_bar = dual_step(y, x, sigma)
        x_next = primal_step(x, y_bar, gamma)
        y_next = y_bar + sigma * L @ (x_next - x)
        x = np.where(drawn[:SIZE], x + relaxation * (x_next - x), x)
        y = np.where(drawn[SIZE:], y + relaxation * (y_next - y), y)
        yield x


@transcribes("vu-condat", COMPOSITE, gamma=0.1, sigma=0.3)
def vu_condat(gamma, sigma):
    x, y = np.zeros(SIZE), np.zeros(ROWS)
    while True:
        x, before = primal_step(x, y, gamma), x
        y = dual_step(y, 2 * x - before, sigma)
        yield x


@transcribes("tripd-scalar", network(mpc.L1(0.1)), tau=0.03, sigma=0.4, kappa=0.7)
@transcribes("tripd", network(mpc.Quadratic(0.0)), sigma=0.4, kappa=0.7)
@transcribes("tripd-osqp", network(mpc.Quadratic(0.0)), sigma=0.4, kappa=0.7)
@transcribes("tripd-async", network(mpc.Quadratic(0.0)), sigma=0.4, kappa=0.7, activation=0.5)
def tripd_algorithm_3(sigma, kappa, tau=None, activation=1.0):
    x, y, w = np.zeros((N, SIZE)), np.zeros((N, ROWS)), dict.fromkeys(LINKS, 0.0)
    floor = 1e-3 * ALL_H.diagonal().mean() * EYE
    for awake in draws(activation, seed=0):
        w_bar = {
            (i, j): (w[i, j] + w[j, i]) / 2 + kappa / 2 * (E[i, j] @ x[i] + E[j, i] @ x[j] - 1)
            for i, j in LINKS
        }
        for i in np.flatnonzero(awake):
            ahead = y[i] + sigma * A[i] @ x[i]
            y_bar = ahead - sigma * np.clip(ahead / sigma, -0.05, 0.05)
            force = gradients(x)[i] + A[i].T @ y_bar + sum(E[i, j].T @ w_bar[i, j] for j in NEAR[i])
            if tau:
                change = soft(x[i] - tau * force, 0.1 * tau) - x[i]
            else:
                least = sigma * A[i].T @ A[i] + kappa * sum(E[i, j].T @ E[i, j] for j in NEAR[i])
                change = -solve(H[i] + least / 0.99 + floor, force)
            x[i], y[i] = x[i] + change, y_bar + sigma * A[i] @ change
            w |= {(i, j): w_bar[i, j] + kappa * E[i, j] @ change for j in NEAR[i]}
        yield x


@transcribes("dual-decomposition", NETWORK, step_size=0.05, decay=0.0)
@transcribes("dual-decomposition", NETWORK, step_size=0.05, decay=0.5)
def dual_decomposition(step_size, decay):
    """Proximal ascent, with the conjugate (λ + 1)² / (2 STIFFNESS) of an edge's cost."""
    prices = np.zeros(len(RING))
    for k in range(1, 1000):
        x, size = solve(ALL_H, -ALL_Q - S.T @ SUMS.T @ prices), step_size / k**decay
        prices = (prices + size * SUMS @ S @ x - size / STIFFNESS) / (1 + size / STIFFNESS)
        yield x


@transcribes("dual-decomposition", COUPLED, step_size=0.01)
def dual_decomposition_by_exact_diffusion(step_size):
    prices, before, ascent_before = np.zeros((3, N, ROWS))
    while True:
        x = np.array([solve(H[i], -Q[i] - A[i].T @ prices[i]) for i in AGENTS])
        ascent = step_size * (parts(x) - B / N)
        sent = 2 * prices - before + ascent - ascent_before
        prices, before, ascent_before = (sent + W @ sent) / 2, prices, ascent
        yield x


@transcribes("padpd", COUPLED, penalty=0.0, step_size=0.02)
@transcribes("padpd", COUPLED, penalty=0.5, step_size=0.02)
def padpd_algorithms_3_and_4(penalty, step_size):
    rho, eta, M = penalty, step_size, np.hstack(A)
    x, x_old, y, y_old = np.zeros(N * SIZE), np.zeros(N * SIZE), np.zeros(ROWS), np.zeros(ROWS)
    while True:
        x_hat = x - 2 * eta * M.T @ y - 2 * eta * rho * M.T @ M @ x + eta * M.T @ y_old
        x_hat += eta * rho * M.T @ M @ x_old + eta * rho * M.T @ B
        y, y_old = y + 2 * eta * M @ x - eta * M @ x_old - eta * B, y
        x, x_old = prox(x_hat.reshape(N, SIZE), eta).ravel(), x
        yield x


@transcribes("padpd-distributed", CONSENSUS, step_size=0.2)
def padpd_algorithm_5(step_size):
    (x, x_old, y, y_old), K = np.zeros((4, N, SIZE)), step_size * (np.eye(N) - W)
    while True:
        x_next = prox(x - 2 * K @ y + K @ y_old, step_size)
        x, x_old, y, y_old = x_next, x, y + 2 * K @ x - K @ x_old, y
        yield x


@transcribes("multi-splitting", CONSENSUS, step_size=0.6)
def multi_splitting_algorithm_1(step_size):
    x, v = np.zeros(SIZE), np.zeros((N, SIZE))
    while True:
        y = prox(x + step_size * v, step_size)
        w = (x + step_size * v - y) / step_size
        x, v = y.mean(0), w - w.mean(0)
        yield y


@transcribes("dgd", CONSENSUS, step_size=0.1)
def dgd(step_size):
    x = np.zeros((N, SIZE))
    while True:
        x = W @ x - step_size * gradients(x)
        yield x


@transcribes("extra", CONSENSUS, step_size=0.1)
def extra(step_size):
    old = np.zeros((N, SIZE))
    x = W @ old - step_size * gradients(old)
    while True:
        yield x
        x, old = x + W @ x - (old + W @ old) / 2 - step_size * (gradients(x) - gradients(old)), x
