"""Yang et al., III, IV-A and IV-E: minimise f(x) + g(z) subject to S x = z."""

import numpy as np
from numpy.linalg import norm, solve

from support.transcriptions.problems import ALL_H, ALL_Q, NETWORK, STIFFNESS, SUMS, S, transcribes

G, SLOPE, ONE = STIFFNESS * SUMS.T @ SUMS, -SUMS.sum(0), np.eye(len(S))


def start():
    """x, z and the multiplier w, which are equally long here."""
    return np.zeros((3, len(S)))


def best_x(z, w, rho, p=0.0, x=0.0):
    return solve(ALL_H + rho * S.T @ S + p * ONE, S.T @ (rho * z - w) + p * x - ALL_Q)


def best_z(rows, w, rho, q=0.0, z=0.0):
    return solve(G + (rho + q) * ONE, rho * rows + w + q * z - SLOPE)


@transcribes("admm", NETWORK, penalty=0.7)
@transcribes("admm-generalized", NETWORK, penalty=0.7, p=0.3, q=0.2, tau=1.4)
def with_proximal_terms(penalty, p=0.0, q=0.0, tau=1.0):
    x, z, w = start()
    while True:
        x = best_x(z, w, penalty, p, x)
        z = best_z(S @ x, w, penalty, q, z)
        w = w + tau * penalty * (S @ x - z)
        yield x


@transcribes("admm-symmetric", NETWORK, penalty=0.7, r=0.6, s=0.9)
def symmetric(penalty, r, s):
    x, z, w = start()
    while True:
        x = best_x(z, w, penalty)
        half = w + r * penalty * (S @ x - z)
        z = best_z(S @ x, half, penalty)
        w = half + s * penalty * (S @ x - z)
        yield x


@transcribes("admm-fast", NETWORK, penalty=0.2)
def fast(penalty):
    (_, z_hat, w_hat), last, a, bound = start(), start()[1:], 1.0, np.inf
    while True:
        x = best_x(z_hat, w_hat, penalty)
        z = best_z(S @ x, w_hat, penalty)
        new = np.array([z, w_hat + penalty * (S @ x - z)])
        residual = norm(new[1] - w_hat) ** 2 / penalty + penalty * norm(z - z_hat) ** 2
        if residual < 0.999 * bound:
            a, before = (1 + np.sqrt(1 + 4 * a * a)) / 2, a
            (z_hat, w_hat), last, bound = new + (before - 1) / a * (new - last), new, residual
        else:
            z_hat, w_hat = last = last if a > 2 else new
            a, bound = 1.0, bound / 0.999
        yield x


def gradient_steps(x, z, w, rho, alpha, beta, noise=(0.0, 0.0)):
    x = x - alpha * (ALL_H @ x + ALL_Q + noise[0] + S.T @ (w + rho * (S @ x - z)))
    z = z - beta * (G @ z + SLOPE + noise[1] - w - rho * (S @ x - z))
    return x, z, w + rho * (S @ x - z)


@transcribes("admm-linearized", NETWORK, penalty=0.7, alpha=0.05, beta=0.1)
def linearized(penalty, alpha, beta):
    x, z, w = start()
    while True:
        x, z, w = gradient_steps(x, z, w, penalty, alpha, beta)
        yield x


@transcribes("admm-stochastic", NETWORK, penalty=0.7, alpha=0.05, beta=0.1, noise=0.1, seed=4)
def stochastic(penalty, alpha, beta, noise, seed):
    """Iterate k weighs k in the average, and the steps first shrink in round 64."""
    (x, z, w), iterates, random = start(), [], np.random.default_rng(seed)
    for k in range(1, 128):
        share, errors = (1.0 if k < 64 else 0.5**0.5), noise * random.standard_normal((2, len(S)))
        x, z, w = gradient_steps(x, z, w, penalty, share * alpha, share * beta, errors)
        iterates.append(x)
        yield np.average(iterates, axis=0, weights=range(1, k + 1))


@transcribes("admm-two-level", NETWORK, penalty=0.7, growth=1.5, progress=0.4)
def two_level(penalty, growth, progress):
    (x, slack, w), outer, rho, last = start(), np.zeros(len(S)), penalty, np.inf
    while True:
        before = S @ x + slack
        z = best_z(before, w, rho)
        x = best_x(z - slack, w, rho)
        slack = -(outer + w + rho * (S @ x - z)) / (rho / 2 + rho)
        w = w + rho * (S @ x - z + slack)
        if norm([S @ x - z + slack, S @ x + slack - before]) <= 0.1 * norm(slack):
            outer = outer + rho / 2 * slack
            rho *= growth if norm(slack) > progress * last else 1.0
            last, slack, w = norm(slack), 0 * slack, -outer
        yield x
