"""Yang et al., IV-B and IV-C. The Lagrangian is quadratic, so a block's turn is a Newton step."""

import numpy as np
from numpy.linalg import solve
from scipy.linalg import block_diag

import mpc
from support.known_problems import random_quadratics
from support.transcriptions.problems import (
    AGENTS,
    COSTS,
    COUPLED,
    EYE,
    LAPLACIAN,
    NEAR,
    ROWS,
    SIZE,
    A,
    B,
    H,
    N,
    W,
    draws,
    gradients,
    local,
    parts,
    transcribes,
)

((G, SLOPE),) = random_quadratics(np.random.default_rng(7), [N * SIZE])
JOINT = mpc.CoupledProblem(COSTS, A, B, joint=mpc.Quadratic(G, SLOPE))
GRAM, OWN_G = A.mT @ A, np.einsum("imin->imn", G.reshape(N, SIZE, N, SIZE))
ALL_AT_ONCE, IN_TURN, HALVES = [[0, 1, 2, 3]], [[0], [1], [2], [3]], [[0, 1], [2, 3]]


def start():
    return np.zeros((N, SIZE)), np.zeros(ROWS)


def residual(x):
    return parts(x).sum(0) - B


def sweep(x, dual, rho, groups, curvature, joint=False):
    x = x.copy()
    for group in groups:
        slope = gradients(x) + (dual + rho * residual(x)) @ A
        slope += joint * (G @ x.ravel() + SLOPE).reshape(N, SIZE)
        for i in group:
            x[i] -= solve(curvature[i], slope[i])
    return x


def plain(rho, groups, curvature, joint=False, tau=1.0, discount=0.0):
    x, dual = start()
    while True:
        x = sweep(x, dual, rho, groups, curvature, joint)
        dual = (1 - discount) * dual + tau * rho * residual(x)
        yield x


@transcribes("admm-gauss-seidel", JOINT, penalty=0.6)
@transcribes("admm-semi-proximal", JOINT, penalty=0.6, proximal=0.5, tau=1.3)
def gauss_seidel(penalty, proximal=0.0, tau=1.0):
    return plain(penalty, IN_TURN, H + OWN_G + penalty * GRAM + proximal * EYE, True, tau)


@transcribes("admm-proximal-jacobian", COUPLED, penalty=0.6, proximal=2.0, tau=0.9)
@transcribes("admm-discounted", COUPLED, penalty=0.6, proximal=2.0, tau=0.9, discount=0.1)
def jacobian(penalty, proximal, **dual_step):
    return plain(penalty, ALL_AT_ONCE, H + (penalty + proximal) * GRAM, **dual_step)


@transcribes("admm-blockwise", COUPLED, penalty=0.6, proximal=0.7)
def blockwise(penalty, proximal):
    return plain(penalty, HALVES, H + (penalty + proximal) * GRAM)


@transcribes("admm-majorized", JOINT, penalty=0.6, lipschitz=9.0)
def majorized(penalty, lipschitz):
    return plain(penalty, ALL_AT_ONCE, lipschitz * EYE + N * penalty * GRAM, joint=True)


@transcribes("admm-bregman", JOINT, penalty=0.6, kernel=mpc.Quadratic([1.0, 2.0], [3.0, 4.0]))
def bregman(penalty, kernel):
    return plain(penalty, IN_TURN, H + OWN_G + penalty * GRAM + np.diag(kernel.hessian), True)


@transcribes("admm-proximal-linearized", JOINT, penalty=0.6, proximal=20.0)
def proximal_linearized(penalty, proximal):
    return plain(penalty, [[0, 1, 2], [3]], [*(H[:3] + proximal * EYE), proximal * EYE], True)


@transcribes("admm-flexible", JOINT, penalty=0.6, activation=0.4, period=2, seed=1)
def flexible(penalty, activation, period, seed):
    (x, dual), slept = start(), np.zeros(N)
    for drawn in draws(activation, seed):
        awake = drawn | (slept >= period)
        x = sweep(x, dual, penalty, np.argwhere(awake), H + OWN_G + penalty * GRAM, joint=True)
        dual, slept = dual + penalty * residual(x), np.where(awake, 0, slept + 1)
        yield x


@transcribes("admm-jacobian-corrected", COUPLED, penalty=0.6, alpha=0.2)
def corrected(penalty, alpha):
    x, dual = start()
    while True:
        predicted = sweep(x, dual, penalty, ALL_AT_ONCE, H + penalty * GRAM)
        x, dual = x + alpha * (predicted - x), dual + alpha * penalty * residual(predicted)
        yield x


@transcribes("adal", COUPLED, penalty=0.6, tau=0.2)
def adal(penalty, tau):
    x, dual = start()
    while True:
        x = x + tau * (sweep(x, dual, penalty, ALL_AT_ONCE, H + penalty * GRAM) - x)
        dual = dual + tau * penalty * residual(x)
        yield x


@transcribes("admm-blockwise-symmetric", COUPLED, penalty=0.6, proximal=0.7, r=0.5, s=0.9)
def blockwise_symmetric(penalty, proximal, r, s):
    x, dual = start()
    while True:
        for group, share in zip(HALVES, (r, s), strict=True):
            x = sweep(x, dual, penalty, [group], H + (penalty + proximal) * GRAM)
            dual = dual + share * penalty * residual(x)
        yield x


@transcribes("admm-back-substitution", COUPLED, penalty=0.6, alpha=0.8)
@transcribes("admm-blockwise-back-substitution", COUPLED, penalty=0.6, alpha=0.8, proximal=0.7)
def back_substitution(penalty, alpha, proximal=0.0):
    groups = [[0, 1], [2], [3]] if proximal else IN_TURN
    turn = np.repeat([number for number, group in enumerate(groups) for _ in group], SIZE)
    D = block_diag(*(penalty + proximal) * GRAM)
    upper = penalty * np.hstack(A).T @ np.hstack(A) * ((turn[:, None] > 0) & (turn[:, None] < turn))
    x, dual = start()
    while True:
        predicted = sweep(x, dual, penalty, groups, H + (penalty + proximal) * GRAM)
        x = x + solve(D + upper, alpha * D @ (predicted - x).ravel()).reshape(N, SIZE)
        dual = dual + alpha * penalty * residual(predicted)
        yield predicted


@transcribes("admm-parallel", COUPLED, penalty=0.6)
def parallel(penalty):
    x, dual = start()
    while True:
        shift = residual(x) / N - parts(x)
        x = np.array([local(i, dual, penalty, shift[i], 0.0, 0.0) for i in AGENTS])
        dual = dual + penalty * residual(x) / N
        yield x


@transcribes("admm-tracking", COUPLED, penalty=0.6)
def tracking(penalty):
    x, dual, mixing = np.zeros((N, SIZE)), np.zeros((N, ROWS)), (np.eye(N) + W) / 2
    tracked = parts(x) - B / N
    while True:
        dual, shift = mixing @ dual, mixing @ tracked - parts(x)
        x = np.array([local(i, dual[i], penalty, shift[i], 0.0, 0.0) for i in AGENTS])
        tracked = shift + parts(x)
        dual = dual + penalty * tracked
        yield x


@transcribes("admm-dual-consensus", COUPLED, penalty=0.6)
@transcribes("admm-dual-consensus-inexact", COUPLED, penalty=0.6, tau=9.0)
def dual_consensus(penalty, tau=None):
    x, (dual, p), weight = np.zeros((N, SIZE)), np.zeros((2, N, ROWS)), 1 / (2 * penalty * 2)
    while True:
        pairs = np.array([sum(dual[i] + dual[j] for j in NEAR[i]) for i in AGENTS])
        shift = penalty * pairs - p - B / N
        if tau:
            x = x - (gradients(x) + weight * np.einsum("imn,im->in", A, parts(x) + shift)) / tau
        else:
            x = np.array([local(i, 0.0, weight, shift[i], 0.0, 0.0) for i in AGENTS])
        dual = weight * (parts(x) + shift)
        p = p + penalty * LAPLACIAN @ dual
        yield x
