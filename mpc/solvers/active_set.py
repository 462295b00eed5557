"""A small dense QP that is solved again and again with a changing linear cost.

The rows that bind seldom change from one round to the next, so an active-set method on the dual
mostly needs one triangular solve, and is exact. OSQP would iterate afresh in every round.
"""

import numpy as np
from scipy.linalg import lapack

# Keeps the factorisation alive when binding rows depend on one another.
_SOFTNESS = 1e-12


class ActiveSet:
    """Minimise ½xᵀPx − vᵀx + Σ price × dist(rows @ x, [lower, upper]), given P⁻¹.

    A row's multiplier is either *free*, and holds the row at a bound, or rests at 0 or ±price.
    """

    def __init__(
        self,
        inverse: np.ndarray,
        rows: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        price: np.ndarray,
    ) -> None:
        response = rows @ inverse
        length = np.sqrt(np.einsum("ij,ij->i", response, rows).clip(0))
        used = (length > 0) & (price > 0) & (np.isfinite(lower) | np.isfinite(upper))
        length = length[used]
        self.inverse = inverse
        self.rows = rows[used] / length[:, None]
        self.response = response[used] / length[:, None]
        self.lower, self.upper = lower[used] / length, upper[used] / length
        self.price = price[used] * length
        self.gram = self.response @ self.rows.T + _SOFTNESS * np.eye(len(length))
        self.dual = np.zeros(len(length))
        # Where a resting row's value may lie; and a free row's bound and range of multipliers.
        self.allowed = np.array([self.lower, self.upper])
        self.held: dict[int, tuple[float, float, float]] = {}
        self._factorise()

    def __call__(self, pull: np.ndarray) -> np.ndarray:
        unlimited = self.inverse @ pull
        values = self.rows @ unlimited
        tolerance = 1e-11 * (1 + np.abs(values).max(initial=0))
        if not len(values) or not np.isfinite(tolerance):
            return unlimited
        for _ in range(20 + 10 * len(values)):
            if self.held and not self._move_free_multipliers(values):
                continue
            reached = values - self.gram @ self.dual
            breach = np.maximum(self.allowed[0] - reached, reached - self.allowed[1])
            worst = int(breach.argmax())
            if breach[worst] <= tolerance:
                break
            self._free(worst, rising=reached[worst] > self.allowed[1, worst])
        return unlimited - self.dual @ self.response

    def _move_free_multipliers(self, values: np.ndarray) -> bool:
        """Head for the optimum over the free rows, and tell whether it was reached."""
        now = self.dual[self.free]
        gap = values[self.free] - self.free_gram @ self.dual - self.bound
        change = lapack.dgetrs(self.factors, self.pivots, gap)[0]
        goal = now + change
        outside = np.flatnonzero((goal < self.least) | (goal > self.most))
        if not len(outside):
            self.dual[self.free] = goal
            return True
        stops = goal.clip(self.least, self.most)[outside]
        fractions = (stops - now[outside]) / change[outside]
        first = fractions.argmin()
        self.dual[self.free] = (now + fractions[first] * change).clip(self.least, self.most)
        self._rest(int(self.free[outside[first]]), stops[first])
        return False

    def _free(self, row: int, rising: bool) -> None:
        price = self.price[row]
        if self.lower[row] == self.upper[row]:
            self.held[row] = (self.lower[row], -price, price)
        elif self.dual[row] > 0 or (self.dual[row] == 0 and rising):
            self.held[row] = (self.upper[row], 0.0, price)
        else:
            self.held[row] = (self.lower[row], -price, 0.0)
        self.allowed[:, row] = -np.inf, np.inf
        self._factorise()

    def _rest(self, row: int, multiplier: float) -> None:
        del self.held[row]
        self.dual[row] = multiplier
        edges = (-np.inf, self.lower[row], self.upper[row], np.inf)
        side = int(np.sign(multiplier)) + 1
        self.allowed[:, row] = edges[side : side + 2]
        self._factorise()

    def _factorise(self) -> None:
        if self.held:
            self.free = np.fromiter(self.held, int)
            self.bound, self.least, self.most = np.array(list(self.held.values())).T
            self.free_gram = self.gram[self.free]
            self.factors, self.pivots, _ = lapack.dgetrf(self.free_gram[:, self.free])
