"""Refuses, by name, the arguments from which no problem can be built."""

from typing import Any

import numpy as np

from mpc.solvers.functions import Function, numbers
from mpc.solvers.separable import Separable


def checked_matrix(values: Any, name: str, columns: int | None = None) -> np.ndarray:
    matrix = np.atleast_2d(numbers(values, name, 2))
    if columns not in (None, matrix.shape[1]):
        raise ValueError(f"{name} has {matrix.shape[1]} columns; it needs {columns}")
    return matrix


def checked_size(size: Any) -> int:
    if not isinstance(size, int | np.integer) or size < 1:
        raise ValueError(f"size is {size!r}; give the number of variables, 1 or more")
    return int(size)


def checked_function(function: Any, size: int, name: str, smooth: bool = False) -> Function:
    if not isinstance(function, Function):
        raise ValueError(f"{name} is {function!r}; give a function such as Quadratic or Custom")
    if smooth and function.nonsmooth.terms:
        raise ValueError(f"{name} must be smooth; move its limits and ℓ1 terms to another cost")
    function.check(size, name)
    return function


def checked_costs(costs: Any, sizes: Any) -> Separable:
    if isinstance(costs, Separable):
        return costs
    if isinstance(costs, Function) or not len(costs) or len(costs) != len(sizes):
        raise ValueError("costs must be a list with one function for each agent")
    names = (f"the cost of agent {agent}" for agent in range(len(costs)))
    return Separable(list(map(checked_function, costs, sizes, names)), sizes)
