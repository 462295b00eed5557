"""Costs: a quadratic, plus terms that each have a prox or a gradient.

Functions add with ``+`` or ``sum``, scale with ``*`` and ``/``, and take a linear map with
``compose``.
"""

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpc.solvers.subproblem import minimiser
from mpc.solvers.terms import Oracle, Penalty, Sum, Term, add_hessians, as_matrix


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


class Function(Sum):
    """½xᵀHx + qᵀx + Σ terms. With no arguments it is zero."""

    # Makes a NumPy number on the left leave the product to this class.
    __array_ufunc__ = None

    def __add__(self, other: "Function") -> "Function":
        if not isinstance(other, Function):
            return NotImplemented
        hessian = add_hessians(self.hessian, other.hessian)
        return Function(hessian, self.linear + other.linear, self.terms + other.terms)

    def __radd__(self, other: int) -> "Function":
        """``sum`` starts from 0."""
        return self if isinstance(other, Real) and other == 0 else NotImplemented

    def __mul__(self, factor: float) -> "Function":
        if not isinstance(factor, Real):
            return NotImplemented
        if not 0 <= factor < np.inf:
            raise ValueError(f"a factor of {factor} leaves no convex function; give 0 or more")
        terms = [Term(atom.scaled(factor), matrix) for atom, matrix in self.terms]
        return Function(factor * self.hessian, factor * self.linear, terms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Function":
        return self * (1 / divisor)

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
        return self / 2

    @staticmethod
    def _sum(hessian: Any, linear: Any, terms: Iterable[Term]) -> "Function":
        return Function(hessian, linear, terms)

    def prox(self, point: ArrayLike, step: float = 1.0) -> np.ndarray:
        """The x that minimises self(x) + ‖x − point‖² / (2 step)."""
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

        limit = Oracle(project, gradient=None, lipschitz=0.0, value=lambda point: 0.0)
        super().__init__(linear=np.zeros_like(middle), terms=[Term(limit)])


class Custom(Function):
    """Your own function: ``prox(point, step)``, or ``gradient(x)`` and its Lipschitz constant.

    No method needs ``value(x)``, but without it a solution's objective is NaN.
    """

    def __init__(
        self,
        prox: Callable[[np.ndarray, float], np.ndarray] | None = None,
        gradient: Callable[[np.ndarray], np.ndarray] | None = None,
        lipschitz: float = 0.0,
        value: Callable[[np.ndarray], float] | None = None,
    ) -> None:
        if not (callable(prox) or callable(gradient)):
            raise ValueError("a Custom function needs prox(point, step) or gradient(x)")
        if gradient is not None and not 0 < lipschitz < np.inf:
            raise ValueError(f"lipschitz is {lipschitz}; a gradient needs its positive constant")
        if value is not None and not callable(value):
            raise ValueError(f"value is {value!r}; give a function value(x)")
        atom = Oracle(prox, gradient, float(lipschitz), value or (lambda x: np.nan))
        super().__init__(terms=[Term(atom)])
