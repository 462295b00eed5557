"""The local problem of nearly every method: minimise f(x) + ½xᵀMx − vᵀx for many v."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from mpc.solvers.active_set import ActiveSet
from mpc.solvers.terms import Penalty, Sum, Term, add_hessians, as_matrix

Solver = Callable[[np.ndarray], np.ndarray]

_INNER_TOLERANCE = 1e-11
_INNER_ROUNDS = 2000


@dataclass(frozen=True)
class Affine:
    """A minimiser that is affine in v. Those of many agents join into one product."""

    matrix: Any
    offset: np.ndarray

    def __call__(self, pull: np.ndarray) -> np.ndarray:
        return self.matrix @ pull + self.offset


def minimiser(function: Sum, metric: np.ndarray) -> Solver:
    """The map from v to the minimiser. ``metric`` is M, or its diagonal.

    It is a formula where there is one, an exact QP solve for limits and ℓ1 terms, and else an
    inner iteration. It starts from its last answer, so each agent needs its own.
    """
    size, linear, terms = len(metric), function.linear, function.terms
    hessian = add_hessians(function.hessian, metric)
    if hessian.ndim == 2 and np.count_nonzero(hessian) == np.count_nonzero(hessian.diagonal()):
        hessian = hessian.diagonal()
    if hessian.ndim == 1 and (hessian > 0).all():
        step = 1 / hessian
        if not terms:
            return lambda pull: (pull - linear) * step
        atom, matrix = terms[0]
        if len(terms) == 1 and matrix is None and atom.prox is not None:
            if isinstance(atom, Penalty):
                return lambda pull: atom.prox((pull - linear) * step, step)
            if size and np.ptp(step) == 0:
                return lambda pull: np.asarray(atom.prox((pull - linear) * step, step[0]), float)
    if any(term.is_smooth for term in terms):
        return _by_gradient_steps(function, metric)
    hessian = as_matrix(hessian, size)
    inverse = _inverse(hessian)
    if inverse is None:
        return _by_proximal_points(function, metric, 1e-6 * (hessian.diagonal().max() or 1.0))
    if not all(isinstance(term.atom, Penalty) for term in terms):
        return _by_splitting(hessian, linear, terms)
    rows, lower, upper, price = penalised_rows(terms, size)
    if (lower == upper).all() and np.isinf(price).all():
        response = inverse @ rows.T
        gain = response @ np.linalg.pinv(rows @ response, hermitian=True)
        matrix = inverse - gain @ response.T
        return Affine(matrix, gain @ lower - matrix @ np.broadcast_to(linear, size))
    program = ActiveSet(inverse, rows, lower, upper, price)
    return lambda pull: program(pull - linear)


def penalised_rows(terms: tuple[Term, ...], size: int) -> list[np.ndarray]:
    """The rows of these penalties, then their lower bounds, upper bounds and prices."""
    blocks = [term.rows(size) for term in terms]
    limits = [term.atom.columns(len(rows)) for term, rows in zip(terms, blocks, strict=True)]
    return [np.vstack([np.empty((0, size)), *blocks]), *np.hstack([np.empty((3, 0)), *limits])]


def _inverse(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse of a clearly positive definite matrix, else None."""
    factor, failed = lapack.dpotrf(matrix)
    if failed or factor.diagonal().min() ** 2 < 1e-10 * matrix.diagonal().max():
        return None
    upper = np.triu(lapack.dpotri(factor)[0])
    return upper + np.triu(upper, 1).T


def _settled(new: np.ndarray, old: np.ndarray) -> bool:
    # Written so that NaN ends an inner loop at once.
    return not np.abs(new - old).max() > _INNER_TOLERANCE * (1 + np.abs(new).max())


def _by_proximal_points(function: Sum, metric: np.ndarray, weight: float) -> Solver:
    """Without strong convexity, take long proximal steps from the last answer."""
    inner = minimiser(function, add_hessians(metric, np.asarray(weight)))
    last = np.zeros(len(metric))

    def solve(pull: np.ndarray) -> np.ndarray:
        nonlocal last
        for _ in range(2):
            last = inner(pull + weight * last)
        return last

    return solve


def _by_gradient_steps(function: Sum, metric: np.ndarray) -> Solver:
    """Accelerated steps on the terms that have a gradient, with all the rest solved exactly."""
    smooth = Sum(terms=function.smooth.terms)
    rest = Sum(function.hessian, function.linear, function.nonsmooth.terms)
    weight = smooth.curvature[1] or 1.0
    inner = minimiser(rest, add_hessians(metric, np.asarray(weight)))
    x = np.zeros(len(metric))

    def solve(pull: np.ndarray) -> np.ndarray:
        nonlocal x
        ahead, streak = x, 0
        for _ in range(_INNER_ROUNDS):
            before, x = x, inner(pull + weight * ahead - smooth.gradient(ahead))
            if _settled(x, ahead):
                break
            streak = 0 if (ahead - x) @ (x - before) > 0 else streak + 1
            ahead = x + streak / (streak + 3) * (x - before)
        return x

    return solve


def _by_splitting(hessian: np.ndarray, linear: np.ndarray, terms: tuple[Term, ...]) -> Solver:
    """An inner ADMM, with one copy of its argument for each term."""
    blocks = [term.rows(len(hessian)) for term in terms]
    rows = np.vstack(blocks)
    ends = np.cumsum([len(block) for block in blocks])
    parts = [
        (term.atom.prox, slice(end - len(block), end))
        for term, block, end in zip(terms, blocks, ends, strict=True)
    ]
    spectrum = np.linalg.eigvalsh(hessian)
    stiffness = max(spectrum[0], 1e-2 * spectrum[-1]) * spectrum[-1]
    penalty = np.sqrt(stiffness) / (np.square(rows).sum(1).max(initial=0) or 1.0)
    inverse = np.linalg.inv(hessian + penalty * rows.T @ rows)
    copies, shifted = np.zeros(len(rows)), np.zeros(len(rows))

    def solve(pull: np.ndarray) -> np.ndarray:
        nonlocal copies, shifted
        for _ in range(_INNER_ROUNDS):
            x = inverse @ (pull - linear + penalty * (2 * copies - shifted) @ rows)
            before, shifted = shifted, shifted + rows @ x - copies
            copies = np.concatenate([prox(shifted[part], 1 / penalty) for prox, part in parts])
            if _settled(shifted, before):
                break
        return x

    return solve
