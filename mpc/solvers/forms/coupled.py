"""Agents whose variables meet in one linear constraint."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mpc.solvers.forms.checks import checked_costs, checked_function, checked_matrix
from mpc.solvers.functions import Function, numbers
from mpc.solvers.graph import Graph
from mpc.solvers.norms import row_weight, spectral_norm
from mpc.solvers.separable import Separable, block_diagonal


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
            self.matrices = [
                checked_matrix(m, f"the matrix of agent {i}") for i, m in enumerate(matrices)
            ]
        self.cost = checked_costs(costs, [matrix.shape[1] for matrix in self.matrices])
        self.agents, self.rows = len(self.matrices), len(self.matrices[0])
        goal = numbers(target, "target", 1)
        heights = {*map(len, self.matrices), *goal.shape}
        if len(heights) > 1:
            raise ValueError(f"the matrices and the target differ in rows: {sorted(heights)}")
        self.target = np.broadcast_to(goal, self.rows)
        self.inequality, self._edges = bool(inequality), edges
        self.joint = joint and checked_function(joint, self.cost.size, "joint", smooth=True)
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

    def violation(self, x: np.ndarray) -> float:
        excess = self.residuals(x).sum(0)
        return float((excess if self.inequality else np.abs(excess)).max(initial=0))
