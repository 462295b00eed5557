"""The eight algorithms of Hou's thesis."""

import numpy as np
from numpy.linalg import solve
from scipy.linalg import block_diag

import mpc
from support.known_problems import RING
from support.transcriptions.problems import (
    AGENTS,
    ALL_H,
    ALL_Q,
    COSTS,
    COUPLED,
    INCIDENCE,
    LAPLACIAN,
    ROWS,
    SIZE,
    A,
    B,
    N,
    draws,
    local,
    parts,
    transcribes,
)

LIMIT = 0.2
BOXED = mpc.CoupledProblem([cost + mpc.Box(-LIMIT, LIMIT) for cost in COSTS], A, B, edges=RING)
STEPS = {"weight": 1.0, "v": 0.5, "sigma": 0.2, "gamma": 0.15}
SHORT_STEPS = {"weight": 1.0, "v": 9.0, "sigma": 0.1, "gamma": 0.3}


@transcribes("proximal-parallel-admm", COUPLED, penalty=0.4, phi=9.0)
def algorithm_1(penalty, phi):
    x, dual = np.zeros((N, SIZE)), np.zeros(ROWS)
    while True:
        others = parts(x).sum(0) - parts(x) - B
        x = np.array([local(i, dual, penalty, others[i], phi, x[i]) for i in AGENTS])
        dual = dual + penalty * (parts(x).sum(0) - B)
        yield x


@transcribes("dual-averaging", BOXED, alpha=0.7, beta=0.8)
def algorithm_2(alpha, beta):
    x, dual = np.zeros((N, SIZE)), np.zeros((N, ROWS))
    while True:
        x_bar, mean = x.clip(-LIMIT, LIMIT), dual.mean(0)
        x_hat, dual_hat = 2 * x_bar - x, 2 * mean - dual
        x_hat = [local(i, dual_hat[i], beta, -B / N, 1 / beta, x_hat[i]) for i in AGENTS]
        dual_hat = dual_hat + beta * (parts(x_hat) - B / N)
        x, dual = x + 2 * alpha * (x_hat - x_bar), dual + 2 * alpha * (dual_hat - mean)
        yield x_bar


@transcribes("dual-averaging-swapped", BOXED, alpha=0.7, beta=0.8)
def algorithm_3(alpha, beta):
    x, dual = np.zeros((N, SIZE)), np.zeros((N, ROWS))
    while True:
        x_bar = np.array([local(i, dual[i], beta, -B / N, 1 / beta, x[i]) for i in AGENTS])
        dual_bar = dual + beta * (parts(x_bar) - B / N)
        x_hat, mean = (2 * x_bar - x).clip(-LIMIT, LIMIT), (2 * dual_bar - dual).mean(0)
        x, dual = x + 2 * alpha * (x_hat - x_bar), dual + 2 * alpha * (mean - dual_bar)
        yield x_bar


@transcribes("dual-consensus-laplacian", COUPLED, **STEPS)
def algorithm_4(weight, v, sigma, gamma, graph=LAPLACIAN):
    x, dual, y, K = np.zeros((N, SIZE)), np.zeros((N, ROWS)), np.zeros((N, ROWS)), weight * graph
    while True:
        shift = K @ y - B / N
        x = np.array([local(i, dual[i], sigma, shift[i], v, x[i]) for i in AGENTS])
        dual, old = dual + sigma * (parts(x) + shift), dual
        y = y + gamma * (K.T @ old - 2 * K.T @ dual)
        yield x


@transcribes("dual-consensus-incidence", COUPLED, **STEPS)
def algorithm_5(**steps):
    return algorithm_4(**steps, graph=INCIDENCE)


@transcribes("dual-consensus-splitting", BOXED, alpha=0.7, **STEPS)
def algorithm_6(alpha, weight, v, sigma, gamma):
    """Douglas-Rachford on z = (x, λ, y), with the resolvents (P + T)⁻¹P of two operators T."""
    n, m, M = N * SIZE, N * ROWS, block_diag(*A)
    K, one = np.kron(weight * LAPLACIAN / 2, np.eye(ROWS)), np.eye(m)
    P = block_diag(v * np.eye(n), np.block([[one / sigma, K], [K, one / gamma]]))
    flows = block_diag(np.zeros((n, n)), np.block([[0 * K, -K], [K, 0 * K]]))
    costs = block_diag(np.block([[ALL_H, M.T], [-M, 0 * K]]), 0 * K)
    constant = np.concatenate([ALL_Q, np.tile(B / N, N), np.zeros(m)])
    z = np.zeros(n + 2 * m)
    while True:
        first = solve(P + flows + costs, P @ z - constant)
        second = solve(P + flows, P @ (2 * first - z))
        second[:n] = second[:n].clip(-LIMIT, LIMIT)
        z = z + 2 * alpha * (second - first)
        yield first[:n]


@transcribes("dual-consensus-one-round", COUPLED, **SHORT_STEPS)
def algorithm_7(weight, v, sigma, gamma):
    x, dual, y, V = (
        np.zeros((N, SIZE)),
        np.zeros((N, ROWS)),
        np.zeros((N, ROWS)),
        weight * INCIDENCE,
    )
    while True:
        own = parts(x) - B / N
        price = dual + 2 * sigma * (own + V @ y)
        x = np.array([local(i, price[i], 0.0, 0.0, v, x[i]) for i in AGENTS])
        dual, y = (
            dual + sigma * (own + V @ y),
            y - gamma * V.T @ dual - 2 * gamma * sigma * (V.T @ own + V.T @ V @ y),
        )
        yield x


@transcribes("dual-consensus-async", COUPLED, eta=0.2, activation=0.6, seed=3, **SHORT_STEPS)
def algorithm_8(eta, activation, seed, weight, v, sigma, gamma):
    """An edge's lower agent keeps its flow. Agents send before they read, so prices are old."""
    x, dual, y, V = (
        np.zeros((N, SIZE)),
        np.zeros((N, ROWS)),
        np.zeros((N, ROWS)),
        weight * INCIDENCE,
    )
    keeps, told, sending = (V < 0)[..., None], np.zeros((N, ROWS)), np.ones(N, bool)
    heard_y = y.copy()
    for awake in draws(activation, seed):
        as_known = np.einsum("ie,ier->ir", V, np.where(keeps, y, heard_y))
        told[sending] = (dual + 2 * sigma * (parts(x) - B / N + as_known))[sending]
        heard_y, ascent = y.copy(), sigma * (parts(x) - B / N + V @ y)
        price, sending = dual + 2 * ascent, awake
        for i in np.flatnonzero(awake):
            x[i] += eta * (local(i, price[i], 0.0, 0.0, v, x[i]) - x[i])
            dual[i] += eta * ascent[i]
            for e in np.flatnonzero(keeps[i]):
                y[e] -= eta * gamma * weight * (told[max(RING[e])] - price[i])
        yield x
