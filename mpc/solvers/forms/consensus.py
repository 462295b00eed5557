"""Agents that must agree on one vector."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mpc.solvers.forms.checks import checked_costs, checked_size
from mpc.solvers.functions import Function
from mpc.solvers.graph import Graph
from mpc.solvers.separable import Separable


class ConsensusProblem:
    """Minimise Σ costs[i](x) over ``size`` variables, each agent holding an estimate of x.

    ``edges`` says who may talk when there is no coordinator (default: everyone).
    """

    form: ClassVar[str] = "consensus"

    def __init__(self, costs: Sequence[Function] | Separable, size: int, edges: Any = None) -> None:
        self.size, self._edges = checked_size(size), edges
        self.cost = checked_costs(costs, [size] * len(costs) if isinstance(costs, Sequence) else ())
        self.agents = len(self.cost.sizes)
        self.guess = np.zeros((self.agents, size))
        if edges is not None:
            self.graph.require_connected()

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.agents, self._edges)

    def unpack(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(self.agents, self.size)

    def violation(self, x: np.ndarray) -> float:
        return float(np.ptp(self.unpack(x), axis=0).max())
