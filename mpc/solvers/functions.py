"""Costs: a quadratic, plus terms that each have a prox or a gradient.

Functions add with ``+`` and take a linear map with ``compose``. Constant terms are dropped.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


def numbers(values: Any, name: str, most_axes: int, infinite: bool = False) -> np.ndarray:
    """The values as an array of floats, or an error that names them."""
    try:
        array = np.asarray(values.toarray() if hasattr(values, "toarray") else values, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers, not {values!r}") from None
    if array.ndim > most_axes:
        raise ValueError(f"{name} has shape {array.shape}; give it at most {most_axes} axes")
    if np.isnan(array).any() or (not infinite and np.isinf(array).any()):
        raise ValueError(f"{name} holds NaN or infinity; give finite numbers")
    return array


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

    def columns(self, size: int) -> list[np.ndarray]:
        return [np.broadcast_to(part, size) for part in (self.lower, self.upper, self.price)]


@dataclass(frozen=True)
class Oracle:
    """A function known only through its prox, its gradient, or both."""

    prox: Callable[[np.ndarray, float], np.ndarray] | None
    gradient: Callable[[np.ndarray], np.ndarray] | None = None
    lipschitz: float = 0.0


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


class Function:
    """½xᵀHx + qᵀx + Σ terms. With no arguments it is zero."""

    def __init__(self, hessian: Any = 0.0, linear: Any = 0.0, terms: Iterable[Term] = ()) -> None:
        self.hessian = np.asarray(hessian, float)
        self.linear = np.asarray(linear, float)
        self.terms = tuple(terms)

    def __add__(self, other: "Function") -> "Function":
        if not isinstance(other, Function):
            return NotImplemented
        hessian = add_hessians(self.hessian, other.hessian)
        return Function(hessian, self.linear + other.linear, self.terms + other.terms)

    def compose(self, matrix: Any) -> "Function":
        """The function x ↦ self(matrix @ x)."""
        matrix = np.atleast_2d(numbers(matrix, "the matrix", 2))
        self.check(len(matrix), "the composed function")
        hessian: Any = 0.0
        if self.hessian.any():
            hessian = matrix.T @ as_matrix(self.hessian, len(matrix)) @ matrix
        terms = [Term(atom, matrix if by is None else by @ matrix) for atom, by in self.terms]
        return Function(hessian, np.broadcast_to(self.linear, len(matrix)) @ matrix, terms)

    def halved(self) -> "Function":
        """Half of this function, for a cost that two agents share."""
        terms = [Term(_halved(atom), matrix) for atom, matrix in self.terms]
        return Function(self.hessian / 2, self.linear / 2, terms)

    @property
    def smooth(self) -> "Function":
        return Function(self.hessian, self.linear, [t for t in self.terms if t.is_smooth])

    @property
    def nonsmooth(self) -> "Function":
        return Function(terms=[term for term in self.terms if not term.is_smooth])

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

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """The gradient of the smooth part."""
        total = (self.hessian @ x if self.hessian.ndim == 2 else self.hessian * x) + self.linear
        for term in self.terms:
            if term.is_smooth:
                atom, by = term
                total = total + (atom.gradient(x) if by is None else by.T @ atom.gradient(by @ x))
        return total

    def prox(self, point: ArrayLike, step: float = 1.0) -> np.ndarray:
        """The x that minimises self(x) + ‖x − point‖² / (2 step)."""
        from mpc.solvers.subproblem import minimiser

        point = np.atleast_1d(numbers(point, "the point", 1))
        self.check(len(point), "the function")
        if not 0 < step < np.inf:
            raise ValueError(f"step is {step}; give a positive number")
        return minimiser(self, np.full(len(point), 1 / step))(point / step)

    def check(self, size: int, name: str) -> None:
        """Refuse a function that does not take ``size`` numbers."""
        found = {*self.hessian.shape, *self.linear.shape}
        for atom, matrix in self.terms:
            if matrix is not None:
                found.add(matrix.shape[1])
            elif isinstance(atom, Penalty):
                found.update(atom.lower.shape + atom.upper.shape + atom.price.shape)
        if found - {size}:
            raise ValueError(f"{name} takes {max(found - {size})} numbers, but is given {size}")


def _halved(atom: Any) -> Any:
    if isinstance(atom, Penalty):
        return Penalty(atom.lower, atom.upper, atom.price / 2)
    return Oracle(
        atom.prox and (lambda point, step: atom.prox(point, step / 2)),
        atom.gradient and (lambda x: atom.gradient(x) / 2),
        atom.lipschitz / 2,
    )


class Quadratic(Function):
    """½xᵀHx + qᵀx, with H a number, a diagonal or a positive semidefinite matrix."""

    def __init__(self, hessian: ArrayLike, linear: ArrayLike = 0.0) -> None:
        matrix = spectrum = numbers(hessian, "hessian", 2)
        if matrix.ndim == 2:
            if matrix.shape[0] != matrix.shape[1]:
                raise ValueError(f"hessian has shape {matrix.shape}; give a square matrix")
            matrix = (matrix + matrix.T) / 2
            spectrum = np.linalg.eigvalsh(matrix)
        if spectrum.size and spectrum.min() < -1e-9 * np.abs(spectrum).max():
            raise ValueError(f"hessian has the eigenvalue {spectrum.min():g}; none may be negative")
        super().__init__(matrix, numbers(linear, "linear", 1))


class Box(Function):
    """The limits lower ≤ x ≤ upper; with a finite ``price``, that cost per unit beyond them."""

    def __init__(
        self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, price: ArrayLike = np.inf
    ) -> None:
        given = {"lower": lower, "upper": upper, "price": price}
        low, high, cost = (numbers(value, name, 1, infinite=True) for name, value in given.items())
        if (low > high).any() or np.isposinf(low).any() or np.isneginf(high).any():
            raise ValueError(f"no number lies between lower {low} and upper {high}")
        if (cost < 0).any():
            raise ValueError(f"a price or weight of {cost.min():g} is negative; give 0 or more")
        super().__init__(terms=[Term(Penalty(low, high, cost))])


class L1(Box):
    """weight × ‖x − center‖₁."""

    def __init__(self, weight: ArrayLike = 1.0, center: ArrayLike = 0.0) -> None:
        super().__init__(center, center, weight)


class Ball(Function):
    """The limit ‖x − center‖ ≤ radius."""

    def __init__(self, radius: float, center: ArrayLike = 0.0) -> None:
        middle = numbers(center, "center", 1)
        if numbers(radius, "radius", 0) < 0:
            raise ValueError(f"radius is {radius}; give 0 or more")

        def project(point: np.ndarray, step: float) -> np.ndarray:
            length = np.linalg.norm(point - middle)
            return point if length <= radius else middle + (point - middle) * (radius / length)

        super().__init__(linear=np.zeros_like(middle), terms=[Term(Oracle(project))])


class Custom(Function):
    """Your own function: ``prox(point, step)``, or ``gradient(x)`` and its Lipschitz constant."""

    def __init__(
        self,
        prox: Callable[[np.ndarray, float], np.ndarray] | None = None,
        gradient: Callable[[np.ndarray], np.ndarray] | None = None,
        lipschitz: float = 0.0,
    ) -> None:
        if not (callable(prox) or callable(gradient)):
            raise ValueError("a Custom function needs prox(point, step) or gradient(x)")
        if gradient is not None and not 0 < lipschitz < np.inf:
            raise ValueError(f"lipschitz is {lipschitz}; a gradient needs its positive constant")
        super().__init__(terms=[Term(Oracle(prox, gradient, float(lipschitz)))])
