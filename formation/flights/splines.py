"""Fit one drone's path with a few polynomial pieces, from rest to rest.

The pieces form a B-spline of degree 7 whose inner knots count four times, so position, velocity,
acceleration and jerk are continuous. Time is counted in samples, and pieces join at samples.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse import csr_array, diags_array

DEGREE = 7
_REPEATS = 4
_KNOT_SEARCHES = 6
_CLOSE_ENOUGH = 1e-3


@dataclass(frozen=True)
class Fitter:
    """``smoothing`` is the time, in samples, over which a jump in acceleration is spread."""

    pieces: int
    shortest: int
    smoothing: float
    low: np.ndarray
    high: np.ndarray

    def best_fit(self, path: np.ndarray, weights: np.ndarray) -> BSpline:
        """Put short pieces where the path is hard to follow, and keep the closest fit."""
        turning = np.linalg.norm(np.diff(path, 3, axis=0), axis=1)
        window = min(len(turning), max(3, len(path) // self.pieces))
        density = np.cbrt(np.convolve(np.pad(turning, 1), np.hanning(window + 2), "same"))
        density = density[: len(path) - 1]
        fits = []
        for _ in range(_KNOT_SEARCHES):
            joins = self._joins(density)
            spline = self.fit(path, weights, joins)
            errors = np.linalg.norm(spline(np.arange(len(path))) - path, axis=1) * np.sqrt(weights)
            fits.append((errors.max(), spline))
            if errors.max() < _CLOSE_ENOUGH:
                break
            lengths = np.diff(joins)
            density = np.repeat(np.maximum.reduceat(errors, joins[:-1]) ** 0.3 / lengths, lengths)
        return min(fits, key=lambda fit: fit[0])[1]

    def fit(self, path: np.ndarray, weights: np.ndarray, joins: np.ndarray) -> BSpline:
        """Weighted least squares plus a price on jerk, within the workspace."""
        ends = [DEGREE + 1], [_REPEATS] * (len(joins) - 2), [DEGREE + 1]
        knots = np.repeat(joins, np.concatenate(ends).astype(int)).astype(float)
        basis = csr_array(BSpline.design_matrix(np.arange(float(len(path))), knots, DEGREE))
        jerk = basis
        for _ in range(3):
            jerk = jerk[1:] - jerk[:-1]
        weighted = diags_array(weights) @ basis
        normal = (basis.T @ weighted + self.smoothing**6 * (jerk.T @ jerk)).toarray()

        # Four equal coefficients hold an end in place with no velocity, acceleration or jerk.
        origin, free = path[0], slice(_REPEATS, -_REPEATS)
        controls = np.zeros((len(normal), 3))
        controls[-_REPEATS:] = path[-1] - origin
        pull = (weighted.T @ (path - origin) - normal @ controls)[free]
        factor = cholesky(normal[free, free])
        target = solve_triangular(factor, pull, trans="T")
        controls[free] = solve_triangular(factor, target)

        # A spline stays between the least and the greatest of its coefficients.
        low, high = self.low - origin, self.high - origin
        for axis in np.flatnonzero(((controls < low - 1e-9) | (controls > high + 1e-9)).any(0)):
            from scipy.optimize import lsq_linear

            bounds = low[axis], high[axis]
            controls[free, axis] = lsq_linear(factor, target[:, axis], bounds, method="bvls").x
        return BSpline(knots, controls + origin, DEGREE)

    def _joins(self, density: np.ndarray) -> np.ndarray:
        """Samples that part ``density`` equally, no nearer to each other than ``shortest``."""
        total = np.concatenate([[0], np.cumsum(density + 0.05 * density.mean() + 1e-12)])
        even = np.interp(np.linspace(0, total[-1], self.pieces + 1), total, np.arange(len(total)))
        least = self.shortest * np.arange(self.pieces + 1)
        slack = np.maximum.accumulate(np.round(even).astype(int) - least)
        return least + np.minimum(slack, len(density) - least[-1])


def joins_of(spline: BSpline) -> np.ndarray:
    return np.unique(spline.t).astype(int)


def polynomials(spline: BSpline) -> np.ndarray:
    """Coefficients (piece, axis, power) in the time since each piece began."""
    starts, origin = joins_of(spline)[:-1], spline.c[0]
    moved = BSpline(spline.t, spline.c - origin, DEGREE)  # a still axis then gives exact zeros
    terms = [moved(starts, power) / math.factorial(power) for power in range(DEGREE + 1)]
    terms[0] += origin
    return np.stack(terms, axis=-1)
