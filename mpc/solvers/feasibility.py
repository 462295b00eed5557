"""Whether a problem's limits can all be kept, judged apart from its costs and from any method.

A method that is stuck looks the same whether its prices have yet to climb or can never suffice.
So the sum of squared distances from the limits is minimised: it reaches 0 only if they agree.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mpc.solvers.forms import ConsensusProblem, Problem
from mpc.solvers.reformulate import reformulate
from mpc.solvers.separable import Separable
from mpc.solvers.terms import Penalty

# With a step this small, a prox only projects on where its function is finite.
_NO_STEP = 1e-12
# A gap counts if it is this large beside the rows' values, and its slope this small beside itself.
_LEAST_GAP, _FLAT = 1e-6, 1e-5
_RUN_AWAY = 1e6


class Constraints:
    """Every nonsmooth term of a problem, as a set that some rows must lie in."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._contradictory: bool | None = None

    @cached_property
    def _sets(self) -> tuple[sparse.csr_array, list[tuple[Any, slice]]]:
        """All rows, and for each term its atom and its stretch of them."""
        problem = self._problem
        if isinstance(problem, ConsensusProblem):
            identity = sparse.eye_array(problem.size, format="csr")
            terms = _terms(problem.cost, sparse.vstack([identity] * problem.agents, format="csr"))
        else:
            whole = reformulate(problem, "composite").problem
            identity = sparse.eye_array(whole.g.size, format="csr")
            terms = [*_terms(whole.g, identity), *_terms(whole.h, whole.matrix)]
        ends = np.cumsum([0, *(rows.shape[0] for _, rows in terms)])
        rows = sparse.vstack([identity[:0], *(rows for _, rows in terms)], format="csr")
        return rows, [(atom, slice(*ends[k : k + 2])) for k, (atom, _) in enumerate(terms)]

    def _gaps(self, x: np.ndarray) -> np.ndarray:
        rows, atoms = self._sets
        values = rows @ x
        for atom, stretch in atoms:
            values[stretch] -= atom.prox(values[stretch].copy(), _NO_STEP)
        return values

    def _point(self, x: np.ndarray) -> np.ndarray:
        """The agents' mean, where each estimates it all."""
        return x.reshape(-1, self._sets[0].shape[1]).mean(axis=0)

    def breach(self, x: np.ndarray) -> float:
        """How far x lies outside the worst of them."""
        return float(np.abs(self._gaps(self._point(x))).max(initial=0))

    def contradict_each_other(self, x: np.ndarray) -> bool:
        """Judged once, by a search from x unless that has run away."""
        if self._contradictory is None:
            start = self._point(x if np.abs(x).max() < _RUN_AWAY else np.zeros_like(x))
            self._contradictory = self._gap_remains(start)
        return self._contradictory

    def _gap_remains(self, start: np.ndarray) -> bool:
        from scipy.optimize import minimize

        rows = self._sets[0]
        # Every variable gets a like pull, whatever its unit.
        lengths = np.sqrt(rows.multiply(rows).sum(axis=0))
        unit = 1 / np.where(lengths > 0, lengths, 1.0)

        def distance(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            gaps = self._gaps(unit * scaled)
            return gaps @ gaps / 2, unit * (gaps @ rows)

        def stop_once_kept(intermediate_result: Any) -> None:
            if 2 * intermediate_result.fun < _LEAST_GAP**2:
                raise StopIteration

        options = {"ftol": 0.0, "gtol": 1e-12, "maxiter": 2000}
        best = minimize(
            distance,
            start / unit,
            jac=True,
            method="L-BFGS-B",
            callback=stop_once_kept,
            options=options,
        ).x
        half_square, slope = distance(best)
        gap, size = np.sqrt(2 * half_square), np.abs(rows @ (unit * best)).max(initial=0)
        return bool(gap > _LEAST_GAP * (1 + size) and np.linalg.norm(slope) < _FLAT * gap)


def _terms(cost: Separable, matrix: sparse.csr_array) -> list[tuple[Any, sparse.csr_array]]:
    """The nonsmooth terms of cost(matrix @ x), each with the rows that it acts on."""
    blocks = (
        [(cost.whole, slice(None))] if cost.whole else zip(cost.functions, cost.slices, strict=True)
    )
    found = []
    for function, block in blocks:
        for atom, by in function.nonsmooth.terms:
            rows = matrix[block] if by is None else sparse.csr_array(by) @ matrix[block]
            found.append(_unit_rows(atom, rows) if isinstance(atom, Penalty) else (atom, rows))
    return found


def _unit_rows(limit: Penalty, rows: sparse.csr_array) -> tuple[Penalty, sparse.csr_array]:
    lengths = np.sqrt(rows.multiply(rows).sum(axis=1))
    scale = 1 / np.where(lengths > 0, lengths, 1.0)
    price = np.where(np.isinf(limit.price), np.inf, 0.0)
    scaled = Penalty(limit.lower * scale, limit.upper * scale, price)
    return scaled, sparse.diags_array(scale) @ rows
