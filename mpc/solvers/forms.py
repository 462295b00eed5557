"""The four problem forms. A method is written for one, and reformulations supply the rest.

Methods see the agents' variables end to end in one flat vector, and start from ``guess`` and
``dual_guess``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mpc.solvers.functions import Box, Function, numbers
from mpc.solvers.graph import Graph
from mpc.solvers.separable import Separable, block_diagonal


def spectral_norm(matrix: Any) -> float:
    """The largest singular value of a dense or sparse matrix."""
    if not sparse.issparse(matrix):
        return float(np.linalg.norm(matrix, 2)) if matrix.size else 0.0
    if min(matrix.shape) < 100 or not matrix.count_nonzero():
        return spectral_norm(matrix.toarray())
    from scipy.sparse.linalg import svds

    start = np.cos(np.arange(min(matrix.shape)))
    return float(svds(matrix, 1, tol=1e-4, v0=start, return_singular_vectors=False)[0])


def row_weight(matrix: Any) -> float:
    """The mean squared length of the rows that are not zero, or 1 if there are none."""
    squares = np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
    return float(squares[squares > 0].mean()) if squares.any() else 1.0


def _matrix(values: Any, name: str, columns: int | None = None) -> np.ndarray:
    matrix = np.atleast_2d(numbers(values, name, 2))
    if columns not in (None, matrix.shape[1]):
        raise ValueError(f"{name} has {matrix.shape[1]} columns; it needs {columns}")
    return matrix


def _size(size: Any) -> int:
    if not isinstance(size, int | np.integer) or size < 1:
        raise ValueError(f"size is {size!r}; give the number of variables, 1 or more")
    return int(size)


def _checked(function: Any, size: int, name: str, smooth: bool = False) -> Function:
    if not isinstance(function, Function):
        raise ValueError(f"{name} is {function!r}; give a function such as Quadratic or Custom")
    if smooth and function.nonsmooth.terms:
        raise ValueError(f"{name} must be smooth; move its limits and ℓ1 terms to another cost")
    function.check(size, name)
    return function


def _separable(costs: Any, sizes: Any) -> Separable:
    if isinstance(costs, Separable):
        return costs
    if isinstance(costs, Function) or not len(costs) or len(costs) != len(sizes):
        raise ValueError("costs must be a list with one function for each agent")
    names = (f"the cost of agent {agent}" for agent in range(len(costs)))
    return Separable(list(map(_checked, costs, sizes, names)), sizes)


@dataclass
class Agent:
    """An agent with ``size`` variables and the cost f(x) + g(x) + h(matrix @ x), f smooth."""

    size: int
    f: Function = field(default_factory=Function)
    g: Function = field(default_factory=Function)
    h: Function | None = None
    matrix: Any = None

    def __post_init__(self) -> None:
        size = _size(self.size)
        if self.matrix is None:
            self.matrix = np.eye(0 if self.h is None else size, size)
        self.matrix = _matrix(self.matrix, "matrix", size)
        _checked(self.f, size, "f", smooth=True)
        _checked(self.g, size, "g")
        self.outer = _checked(Function() if self.h is None else self.h, len(self.matrix), "h")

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
        self.matrix_i = _matrix(self.matrix_i, f"matrix_i of {name}")
        self.matrix_j = _matrix(self.matrix_j, f"matrix_j of {name}")
        self.size = len(self.matrix_i)
        if len(self.matrix_j) != self.size:
            raise ValueError(f"the two matrices of {name} must have equally many rows")
        if self.cost is not None and np.any(self.target):
            raise ValueError(f"{name} has both a target and a cost; give one of them")
        shared = Box(self.target, self.target) if self.cost is None else self.cost
        self.function = _checked(shared, self.size, f"the cost or target of {name}")


class CompositeProblem:
    """Minimise f(x) + g(x) + h(matrix @ x) over ``size`` variables in one place, f smooth."""

    form: ClassVar[str] = "composite"

    def __init__(
        self,
        size: int,
        f: Function | None = None,
        g: Function | None = None,
        h: Function | None = None,
        matrix: Any = None,
    ) -> None:
        agent = Agent(size, f or Function(), g or Function(), h, matrix)
        outer = Separable([agent.outer], [len(agent.matrix)])
        self._hold(Separable([agent.f], [size]), Separable([agent.g], [size]), outer, agent.matrix)

    @classmethod
    def of_blocks(cls, f: Separable, g: Separable, h: Separable, matrix: Any) -> "CompositeProblem":
        problem = cls.__new__(cls)
        problem._hold(f, g, h, matrix)
        return problem

    def _hold(self, f: Separable, g: Separable, h: Separable, matrix: Any) -> None:
        self.f, self.g, self.h, self.matrix = f, g, h, sparse.csr_array(matrix)
        self.transpose = sparse.csr_array(self.matrix.T)
        self.guess, self.dual_guess = np.zeros(g.size), np.zeros(h.size)

    def unpack(self, x: np.ndarray) -> np.ndarray:
        return x

    def objective(self, x: np.ndarray) -> float:
        return self.f.value(x) + self.g.value(x) + self.h.value(self.matrix @ x)

    def violation(self, x: np.ndarray) -> float:
        return self.h.distance(self.matrix @ x)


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
            stacks[i].append(_matrix(matrix, f"agent {i}'s matrix on its edge to {j}", sizes[i]))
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

    @cached_property
    def row_owner(self) -> np.ndarray:
        """The agent that holds each link's row."""
        return self.graph.owner[self.link_cost.owner]

    def block_norms(self, matrix: Any) -> np.ndarray:
        """The norm of each agent's block of a block-diagonal matrix."""
        rows = sparse.csr_array(matrix)
        return np.array([spectral_norm(rows[at, at].toarray()) for at in self.f.slices])

    def unpack(self, x: np.ndarray) -> list[np.ndarray]:
        return self.f.split(x)

    def _sums(self, x: np.ndarray) -> np.ndarray:
        """The value of each link's rows, both ends added."""
        halves = self.shared @ x
        return halves + halves[self.partner]

    def objective(self, x: np.ndarray) -> float:
        own = self.f.value(x) + self.g.value(x) + self.h.value(self.own @ x)
        return own + self.link_cost.value(self._sums(x)) / 2

    def violation(self, x: np.ndarray) -> float:
        return max(self.h.distance(self.own @ x), self.link_cost.distance(self._sums(x)))


class CoupledProblem:
    """Minimise Σ costs[i](x_i) + joint(x) subject to Σ matrices[i] @ x_i = target.

    With ``inequality`` the sum may also be less. ``edges`` says who may talk when there is no
    coordinator (default: everyone). ``joint`` is a smooth function of all variables end to end.
    """

    form: ClassVar[str] = "coupled"

    def __init__(
        self,
        costs: Sequence[Function] | Separable,
        matrices: Any,
        target: ArrayLike,
        inequality: bool = False,
        edges: Any = None,
        joint: Function | None = None,
    ) -> None:
        if isinstance(matrices, np.ndarray) and matrices.ndim == 3:
            self.matrices: Any = numbers(matrices, "matrices", 3)
        else:
            self.matrices = [_matrix(m, f"the matrix of agent {i}") for i, m in enumerate(matrices)]
        self.cost = _separable(costs, [matrix.shape[1] for matrix in self.matrices])
        self.agents, self.rows = len(self.matrices), len(self.matrices[0])
        goal = numbers(target, "target", 1)
        heights = {*map(len, self.matrices), *goal.shape}
        if len(heights) > 1:
            raise ValueError(f"the matrices and the target differ in rows: {sorted(heights)}")
        self.target = np.broadcast_to(goal, self.rows)
        self.inequality, self._edges = bool(inequality), edges
        self.joint = joint and _checked(joint, self.cost.size, "joint", smooth=True)
        self.blocks = block_diagonal(self.matrices)
        self._transpose = sparse.csr_array(self.blocks.T)
        self.guess, self.dual_guess = np.zeros(self.cost.size), np.zeros(self.rows)
        if edges is not None:
            self.graph.require_connected()

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.agents, self._edges)

    @cached_property
    def gram(self) -> sparse.csr_array:
        """The block-diagonal matrix of the A_iᵀA_i."""
        return self._transpose @ self.blocks

    @cached_property
    def norms(self) -> np.ndarray:
        """‖A_i‖ for each agent."""
        return np.array([spectral_norm(m[m.any(axis=1)]) for m in self.matrices])

    @cached_property
    def penalty(self) -> float:
        """A penalty ρ that weighs the coupling about as much as the costs."""
        return self.cost.scale / row_weight(self.blocks)

    def apply(self, x: np.ndarray) -> np.ndarray:
        """A_i x_i, one row per agent."""
        return (self.blocks @ x).reshape(self.agents, self.rows)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        """A_i x_i − b_i, where each agent takes an equal share b_i of the target."""
        return self.apply(x) - self.target / self.agents

    def adjoint(self, dual: np.ndarray) -> np.ndarray:
        """The A_iᵀλ_i end to end, for one row of multipliers per agent."""
        return self._transpose @ dual.ravel()

    def first_duals(self) -> np.ndarray:
        """The multipliers to start from, one row per agent."""
        return np.broadcast_to(self.dual_guess, (self.agents, self.rows)).copy()

    def metric(self, penalty: Any, proximal: Any = 0.0) -> sparse.csr_array:
        """The blocks ρ_i A_iᵀA_i + φ_i I, for ``cost.minimiser``."""
        weights, diagonal = (self.cost.spread(value).astype(float) for value in (penalty, proximal))
        return sparse.diags_array(weights) @ self.gram + sparse.diags_array(diagonal)

    def unpack(self, x: np.ndarray) -> list[np.ndarray]:
        return self.cost.split(x)

    def objective(self, x: np.ndarray) -> float:
        return self.cost.value(x) + (self.joint.value(x) if self.joint else 0.0)

    def violation(self, x: np.ndarray) -> float:
        excess = self.residuals(x).sum(0)
        return float((excess if self.inequality else np.abs(excess)).max(initial=0))


class ConsensusProblem:
    """Minimise Σ costs[i](x) over ``size`` variables, each agent holding an estimate of x.

    ``edges`` says who may talk when there is no coordinator (default: everyone).
    """

    form: ClassVar[str] = "consensus"

    def __init__(self, costs: Sequence[Function] | Separable, size: int, edges: Any = None) -> None:
        self.size, self._edges = _size(size), edges
        self.cost = _separable(costs, [size] * len(costs) if isinstance(costs, Sequence) else ())
        self.agents = len(self.cost.sizes)
        self.guess = np.zeros((self.agents, size))
        if edges is not None:
            self.graph.require_connected()

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.agents, self._edges)

    def unpack(self, x: np.ndarray) -> np.ndarray:
        return x.reshape(self.agents, self.size)

    def objective(self, x: np.ndarray) -> float:
        return self.cost.value(x)

    def violation(self, x: np.ndarray) -> float:
        return float(np.ptp(self.unpack(x), axis=0).max())


Problem = CompositeProblem | NetworkProblem | CoupledProblem | ConsensusProblem
