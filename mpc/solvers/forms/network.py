"""Agents with costs of their own, and rows that pairs of them share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mpc.solvers.forms.checks import checked_function, checked_matrix, checked_size
from mpc.solvers.functions import Box, Function
from mpc.solvers.graph import Graph
from mpc.solvers.norms import spectral_norm
from mpc.solvers.separable import Separable, block_diagonal


@dataclass
class Agent:
    """An agent with ``size`` variables and the cost f(x) + g(x) + h(matrix @ x), f smooth."""

    size: int
    f: Function = field(default_factory=Function)
    g: Function = field(default_factory=Function)
    h: Function | None = None
    matrix: Any = None

    def __post_init__(self) -> None:
        size = checked_size(self.size)
        if self.matrix is None:
            self.matrix = np.eye(0 if self.h is None else size, size)
        self.matrix = checked_matrix(self.matrix, "matrix", size)
        checked_function(self.f, size, "f", smooth=True)
        checked_function(self.g, size, "g")
        self.outer = checked_function(
            Function() if self.h is None else self.h, len(self.matrix), "h"
        )

    @property
    def cost(self) -> Function:
        plain = np.array_equal(self.matrix, np.eye(self.size))
        return self.f + self.g + (self.outer if plain else self.outer.compose(self.matrix))


@dataclass
class Edge:
    """Rows z = matrix_i @ x_i + matrix_j @ x_j that two agents share.

    They carry ``cost(z)``; without a cost they must equal ``target``.
    """

    i: int
    j: int
    matrix_i: Any
    matrix_j: Any
    target: ArrayLike = 0.0
    cost: Function | None = None

    def __post_init__(self) -> None:
        name = f"edge ({self.i}, {self.j})"
        self.matrix_i = checked_matrix(self.matrix_i, f"matrix_i of {name}")
        self.matrix_j = checked_matrix(self.matrix_j, f"matrix_j of {name}")
        self.size = len(self.matrix_i)
        if len(self.matrix_j) != self.size:
            raise ValueError(f"the two matrices of {name} must have equally many rows")
        if self.cost is not None and np.any(self.target):
            raise ValueError(f"{name} has both a target and a cost; give one of them")
        shared = Box(self.target, self.target) if self.cost is None else self.cost
        self.function = checked_function(shared, self.size, f"the cost or target of {name}")


class NetworkProblem:
    """Minimise the agents' costs plus the costs of the rows shared along edges.

    ``own @ x`` are the rows under h. ``shared @ x`` are each link's rows, as far as the link's
    owner contributes to them. The multipliers are those of the own rows, then of the links' rows.
    """

    form: ClassVar[str] = "network"

    def __init__(self, agents: Sequence[Agent], edges: Sequence[Edge] = ()) -> None:
        self.agents, self.edges = list(agents), list(edges)
        if not self.agents or not all(isinstance(agent, Agent) for agent in self.agents):
            raise ValueError("agents must be a list of one or more Agent")
        if not all(isinstance(edge, Edge) for edge in self.edges):
            raise ValueError("edges must be a list of Edge")
        self.graph = Graph(len(self.agents), [(edge.i, edge.j) for edge in self.edges])
        if len(self.graph.owner) != 2 * len(self.edges):
            raise ValueError("two edges join the same agents; stack their rows in one edge")
        sizes = [agent.size for agent in self.agents]
        self.f = Separable([agent.f for agent in self.agents], sizes)
        self.g = Separable([agent.g for agent in self.agents], sizes)
        matrices = [agent.matrix for agent in self.agents]
        self.h = Separable([agent.outer for agent in self.agents], [len(m) for m in matrices])
        self.own = block_diagonal(matrices)
        ends = {(edge.i, edge.j): (edge, edge.matrix_i) for edge in self.edges}
        ends |= {(edge.j, edge.i): (edge, edge.matrix_j) for edge in self.edges}
        stacks: list[list[np.ndarray]] = [[np.empty((0, size))] for size in sizes]
        for (i, j), (_, matrix) in sorted(ends.items()):
            stacks[i].append(
                checked_matrix(matrix, f"agent {i}'s matrix on its edge to {j}", sizes[i])
            )
        self.shared = block_diagonal([np.vstack(stack) for stack in stacks])
        by_link = [ends[link][0] for link in sorted(ends)]
        self.link_cost = Separable([e.function for e in by_link], [e.size for e in by_link])
        self.guess = np.zeros(self.f.size)
        self.dual_guess = np.zeros(self.h.size + self.link_cost.size)

    @cached_property
    def cost(self) -> Separable:
        """Each agent's whole own cost."""
        return Separable([agent.cost for agent in self.agents], self.f.sizes)

    @cached_property
    def partner(self) -> np.ndarray:
        """For each link's row, the same row at the link's other end."""
        start = self.link_cost.start
        shift = start[self.graph.reverse] - start[:-1]
        return np.arange(self.link_cost.size) + shift[self.link_cost.owner]

    def block_norms(self, matrix: Any) -> np.ndarray:
        """The norm of each agent's block of a block-diagonal matrix."""
        rows = sparse.csr_array(matrix)
        return np.array([spectral_norm(rows[at, at].toarray()) for at in self.f.slices])

    def unpack(self, x: np.ndarray) -> list[np.ndarray]:
        return self.f.split(x)

    def violation(self, x: np.ndarray) -> float:
        return max(self.h.distance(self.own @ x), self.link_cost.distance(link_sums(self, x)))


def link_sums(problem: NetworkProblem, x: np.ndarray) -> np.ndarray:
    """The value of each link's rows, both ends added."""
    halves = problem.shared @ x
    return halves + halves[problem.partner]


def row_owners(problem: NetworkProblem) -> np.ndarray:
    """The agent that holds each link's row."""
    return problem.graph.owner[problem.link_cost.owner]
