"""A problem that is solved in one place."""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from mpc.solvers.forms.network import Agent
from mpc.solvers.functions import Function
from mpc.solvers.separable import Separable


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

    def violation(self, x: np.ndarray) -> float:
        return self.h.distance(self.matrix @ x)
