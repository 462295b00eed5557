"""How the stages of a time-invariant agent give way to forces, as tables."""

import numpy as np


def free_response(A: np.ndarray, B: np.ndarray, weight: np.ndarray, horizon: int) -> np.ndarray:
    """(entry, entry): the minimiser of ½ zᵀ diag(weight) z − z[e], for each entry e.

    A Riccati recursion, which unlike a condensed inverse stays exact for an unstable model.
    """
    n, m = B.shape
    forces = np.eye(horizon * (n + m)).reshape(horizon, n + m, -1)
    P, pull, laws = np.zeros((n, n)), np.zeros_like(forces[0, :n]), []
    for force in forces[::-1]:
        P, pull = P + np.diag(weight[:n]), pull + force[:n]
        inverse = np.linalg.inv(np.diag(weight[n:]) + B.T @ P @ B)
        gain, push = inverse @ B.T @ P @ A, force[n:] + B.T @ pull
        laws.append((gain, inverse @ push))
        P, pull = A.T @ P @ (A - B @ gain), A.T @ pull - gain.T @ push
        P = (P + P.T) / 2
    state, stages = np.zeros_like(pull), []
    for gain, ahead in laws[::-1]:
        held = ahead - gain @ state
        state = A @ state + B @ held
        stages += [state, held]
    return np.vstack(stages)


def ending_at_rest(free: np.ndarray, rest: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The response that keeps rest · x_H at zero, and what removes a unit of each of its rows."""
    last = slice(len(free) - width, len(free) - width + len(rest))
    to_push, at_end = free[:, last] @ rest.T, rest @ free[last]
    inverse = np.linalg.pinv(rest @ to_push[last] + 1e-18 * np.eye(len(rest)), 1e-12)
    to_rest = to_push @ inverse
    return np.ascontiguousarray((free - to_rest @ at_end).T), np.ascontiguousarray(to_rest.T)
