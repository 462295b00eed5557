"""What costs are made of: a quadratic, and terms that each have a prox or a gradient."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


def as_matrix(hessian: np.ndarray, size: int) -> np.ndarray:
    """Spell out a number or a diagonal as a full matrix."""
    return hessian if hessian.ndim == 2 else np.diag(np.broadcast_to(hessian, size))


def add_hessians(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if first.ndim < 2 and second.ndim < 2:
        return first + second
    size = len(first if first.ndim == 2 else second)
    return as_matrix(first, size) + as_matrix(second, size)


@dataclass(frozen=True)
class Penalty:
    """Σ price × the distance of each entry from its interval. An infinite price is a limit."""

    lower: np.ndarray
    upper: np.ndarray
    price: np.ndarray

    def prox(self, point: np.ndarray, step: Any) -> np.ndarray:
        excess = point - np.minimum(np.maximum(point, self.lower), self.upper)
        reach = step * self.price
        return point - np.minimum(np.maximum(excess, -reach), reach)

    def value(self, point: np.ndarray) -> float:
        excess = np.abs(point - np.clip(point, self.lower, self.upper))
        return float((np.where(np.isinf(self.price), 0.0, self.price) * excess).sum())

    def scaled(self, factor: float) -> "Penalty":
        """A limit stays one, even with a factor of 0."""
        return Penalty(
            self.lower, self.upper, self.price * np.where(np.isinf(self.price), 1, factor)
        )

    def columns(self, size: int) -> list[np.ndarray]:
        return [np.broadcast_to(part, size) for part in (self.lower, self.upper, self.price)]


@dataclass(frozen=True)
class Oracle:
    """A function known only through its prox, its gradient, or both."""

    prox: Callable[[np.ndarray, float], np.ndarray] | None
    gradient: Callable[[np.ndarray], np.ndarray] | None
    lipschitz: float
    value: Callable[[np.ndarray], float]

    def scaled(self, factor: float) -> "Oracle":
        prox, gradient, value = self.prox, self.gradient, self.value
        return Oracle(
            prox and (lambda point, step: prox(point, step * factor)),
            gradient and (lambda x: factor * np.asarray(gradient(x))),
            factor * self.lipschitz,
            lambda x: factor * value(x),
        )


class Term(NamedTuple):
    """``atom(matrix @ x)``, or ``atom(x)`` where there is no matrix."""

    atom: Any
    matrix: Any = None

    @property
    def is_smooth(self) -> bool:
        return isinstance(self.atom, Oracle) and self.atom.gradient is not None

    def rows(self, size: int) -> np.ndarray:
        if self.matrix is None:
            return np.eye(size)
        return self.matrix.toarray() if hasattr(self.matrix, "toarray") else self.matrix


class Sum:
    """½xᵀHx + qᵀx + Σ terms, as the data that a minimiser reads."""

    def __init__(self, hessian: Any = 0.0, linear: Any = 0.0, terms: Iterable[Term] = ()) -> None:
        self.hessian = np.asarray(hessian, float)
        self.linear = np.asarray(linear, float)
        self.terms = tuple(terms)

    @staticmethod
    def _sum(hessian: Any, linear: Any, terms: Iterable[Term]) -> "Sum":
        return Sum(hessian, linear, terms)

    @property
    def smooth(self) -> Any:
        return self._sum(self.hessian, self.linear, [t for t in self.terms if t.is_smooth])

    @property
    def nonsmooth(self) -> Any:
        return self._sum(0.0, 0.0, [term for term in self.terms if not term.is_smooth])

    @property
    def is_elementwise(self) -> bool:
        plain = all(isinstance(atom, Penalty) and by is None for atom, by in self.terms)
        return self.hessian.ndim < 2 and len(self.terms) <= 1 and plain

    @property
    def curvature(self) -> tuple[float, float]:
        """The least and the greatest curvature of the smooth part."""
        spectrum = np.linalg.eigvalsh(self.hessian) if self.hessian.ndim == 2 else self.hessian
        extra = sum(
            term.atom.lipschitz * np.linalg.norm(term.rows(1), 2) ** 2 for term in self.smooth.terms
        )
        if not spectrum.size:
            return 0.0, 0.0
        return max(float(spectrum.min()), 0.0), float(spectrum.max() + extra)

    def value(self, x: Any) -> float:
        """The cost at x. Limits count for nothing, whether x keeps them or not."""
        x = np.atleast_1d(np.asarray(x, float))
        curved = self.hessian @ x if self.hessian.ndim == 2 else self.hessian * x
        terms = (atom.value(x if by is None else by @ x) for atom, by in self.terms)
        return float(x @ (curved / 2 + self.linear) + sum(map(np.sum, terms)))

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """The gradient of the smooth part."""
        total = (self.hessian @ x if self.hessian.ndim == 2 else self.hessian * x) + self.linear
        for term in self.terms:
            if term.is_smooth:
                atom, by = term
                total = total + (atom.gradient(x) if by is None else by.T @ atom.gradient(by @ x))
        return total
