"""A sum of functions of separate blocks of one flat vector: one block to an agent or a link."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mpc.solvers.functions import Function
from mpc.solvers.subproblem import Affine, Solver, minimiser
from mpc.solvers.terms import Penalty, Term, as_matrix

_NO_PENALTY = Penalty(np.array(-np.inf), np.array(np.inf), np.array(0.0))


def block_diagonal(blocks: Any) -> sparse.csr_array:
    if isinstance(blocks, np.ndarray) and blocks.ndim == 3:
        count, rows, columns = blocks.shape
        block, row, column = np.nonzero(blocks)
        places = (block * rows + row, block * columns + column)
        return sparse.csr_array(
            (blocks[block, row, column], places), shape=(count * rows, count * columns)
        )
    matrix = sparse.csr_array(sparse.block_diag(blocks) if len(blocks) else (0, 0))
    matrix.eliminate_zeros()
    return matrix


class Separable:
    """Σ f_i(x_i), with the blocks x_i end to end.

    Give one function per block, or one elementwise function of the whole vector. Arguments may
    be flat or hold one block to a row, and results come back in the same shape.
    """

    def __init__(self, functions: Sequence[Function] | Function, sizes: Any) -> None:
        self.sizes = np.asarray(sizes, int)
        self.start = np.concatenate([[0], np.cumsum(self.sizes)])
        self.owner = np.repeat(np.arange(len(self.sizes)), self.sizes)
        self.size = len(self.owner)
        # Elementwise functions join into one, which needs no loop over the blocks.
        self.whole: Function | None = None
        if isinstance(functions, Function):
            self.whole = functions
        else:
            self.functions = list(functions)
            if all(function.is_elementwise for function in functions):
                tables = map(_table, functions, self.sizes)
                self.whole = _from_table(np.hstack([np.empty((5, 0)), *tables]))

    @cached_property
    def slices(self) -> list[slice]:
        return list(map(slice, self.start[:-1], self.start[1:]))

    @cached_property
    def functions(self) -> list[Function]:
        assert self.whole is not None
        table = _table(self.whole, self.size)
        return [_from_table(table[:, block]) for block in self.slices]

    @cached_property
    def smooth(self) -> "Separable":
        parts = self.whole.smooth if self.whole else [f.smooth for f in self.functions]
        return Separable(parts, self.sizes)

    @cached_property
    def nonsmooth(self) -> "Separable":
        parts = self.whole.nonsmooth if self.whole else [f.nonsmooth for f in self.functions]
        return Separable(parts, self.sizes)

    @cached_property
    def _curvature(self) -> np.ndarray:
        return np.array([function.curvature for function in self.functions]).reshape(-1, 2).T

    @property
    def convexity(self) -> np.ndarray:
        """Each block's modulus of strong convexity."""
        return self._curvature[0]

    @property
    def lipschitz(self) -> np.ndarray:
        """The Lipschitz constant of the gradient of each block's smooth part."""
        return self._curvature[1]

    @cached_property
    def scale(self) -> float:
        """A typical curvature, from which methods take their default penalties."""
        if self.whole:
            return float(np.mean(self.whole.hessian)) if self.whole.hessian.any() else 1.0
        unknown = sum(term.atom.lipschitz for f in self.functions for term in f.smooth.terms)
        return float(self.hessian.diagonal().mean() + unknown / len(self.sizes) / 2) or 1.0

    @cached_property
    def hessian(self) -> sparse.csr_array:
        """The matrix of the quadratic part."""
        pairs = zip(self.functions, self.sizes, strict=True)
        return block_diagonal([as_matrix(function.hessian, size) for function, size in pairs])

    @cached_property
    def linear(self) -> np.ndarray:
        parts = map(np.broadcast_to, (f.linear for f in self.functions), self.sizes)
        return np.concatenate([np.empty(0), *parts])

    @cached_property
    def _is_quadratic(self) -> bool:
        return not any(function.smooth.terms for function in self.functions)

    def spread(self, values: Any) -> np.ndarray:
        """One number, or one per block, repeated for every entry of the flat vector."""
        return np.broadcast_to(values, len(self.sizes))[self.owner]

    def split(self, x: np.ndarray) -> list[np.ndarray]:
        return np.split(x.ravel(), self.start[1:-1])

    def value(self, x: np.ndarray) -> float:
        if self.whole:
            return self.whole.value(x.ravel())
        return sum(map(Function.value, self.functions, self.split(x)))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """The gradient of the smooth part."""
        if self.whole:
            flat = self.whole.gradient(x.ravel())
        elif self._is_quadratic:
            flat = self.hessian @ x.ravel() + self.linear
        else:
            flat = np.concatenate(list(map(Function.gradient, self.functions, self.split(x))))
        return flat.reshape(x.shape)

    def block_minimisers(self, metric: Any) -> list[Solver]:
        """As ``minimiser``, but one solver for each block, for methods that take turns."""
        if sparse.issparse(metric):
            rows = sparse.csr_array(metric)
            metrics = [rows[block, block].toarray() for block in self.slices]
        else:
            metrics = self.split(self.spread(metric).astype(float))
        return list(map(minimiser, self.functions, metrics))

    def minimiser(self, metric: Any) -> Solver:
        """The map from v to the x that minimises Σ f_i(x_i) + ½xᵀMx − vᵀx.

        M is a sparse block-diagonal matrix, or one number, or one number per block.
        """
        if self.whole:
            diagonal = metric.diagonal() if sparse.issparse(metric) else self.spread(metric)
            plain = not sparse.issparse(metric) or (
                metric.count_nonzero() == np.count_nonzero(diagonal)
            )
            if plain and (diagonal + self.whole.hessian > 0).all():
                solve = minimiser(self.whole, diagonal)
                return lambda pull: solve(pull.ravel()).reshape(pull.shape)
        blocks = self.block_minimisers(metric)
        affine = [block for block in blocks if isinstance(block, Affine)]
        if len(affine) == len(blocks) > 1:
            matrices, offsets = [a.matrix for a in affine], [a.offset for a in affine]
            joined = Affine(block_diagonal(matrices), np.concatenate(offsets))
            return lambda pull: joined(pull.ravel()).reshape(pull.shape)
        solvers = list(zip(blocks, self.slices, strict=True))

        def solve_each(pull: np.ndarray) -> np.ndarray:
            flat = pull.ravel()
            return np.concatenate([solve(flat[at]) for solve, at in solvers]).reshape(pull.shape)

        return solve_each

    def prox(self, step: Any) -> Solver:
        """The proximal map, for one step or one per block."""
        solve, weight = self.minimiser(1 / np.asarray(step, float)), 1 / self.spread(step)
        return lambda point: solve(point.ravel() * weight).reshape(point.shape)

    def conjugate_prox(self, step: Any) -> Callable[[np.ndarray], np.ndarray]:
        """The proximal map of the conjugate, by Moreau's identity."""
        solve, weight = self.minimiser(step), self.spread(step)
        return lambda point: point - weight * solve(point)

    def distance(self, x: np.ndarray) -> float:
        """How far x lies outside the limits, in its worst entry."""
        return float(np.abs(self.nonsmooth.prox(1e-12)(x) - x).max(initial=0))

    def joined(self) -> Function:
        """The same sum as a single function of the flat vector."""
        if self.whole:
            return self.whole
        if len(self.sizes) == 1:
            return self.functions[0]
        pick = sparse.eye_array(self.size, format="csr")
        terms = [
            Term(atom, pick[block] if matrix is None else sparse.csr_array(matrix) @ pick[block])
            for function, block in zip(self.functions, self.slices, strict=True)
            for atom, matrix in function.terms
        ]
        return Function(self.hessian.toarray(), self.linear, terms)


def _table(function: Function, size: int) -> np.ndarray:
    """An elementwise function as five rows: curvature, slope, lower, upper and price."""
    penalty = function.terms[0].atom if function.terms else _NO_PENALTY
    table = np.empty((5, size))
    table[0], table[1] = function.hessian, function.linear
    table[2], table[3], table[4] = penalty.lower, penalty.upper, penalty.price
    return table


def _from_table(table: np.ndarray) -> Function:
    return Function(table[0], table[1], [Term(Penalty(*table[2:]))] if table[4].any() else [])
