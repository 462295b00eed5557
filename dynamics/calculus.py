"""Integration and differentiation, batched over leading axes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dynamics.arguments import Array

Field = Callable[[Array, Array], Array]


def exponential(matrix: Array) -> Array:
    """Matrix exponential by scaling and squaring; importing SciPy's would slow every start."""
    halvings = max(0, int(np.frexp(np.abs(matrix).sum(axis=1).max())[1]) + 1)
    result = term = np.eye(len(matrix))
    for order in range(1, 16):
        term = term @ matrix / (order * 2.0**halvings)
        result = result + term
    return np.linalg.matrix_power(result, 2**halvings)


def hold(A: Array, B: Array, drift: Array, duration: float) -> tuple[Array, Array, Array]:
    """The exact step of dx/dt = A x + B u + drift under a constant input."""
    n, m = B.shape
    joint = np.zeros((n + m + 1, n + m + 1))
    joint[:n] = np.column_stack([A, B, drift])
    step = exponential(joint * duration)[:n]
    return step[:, :n].copy(), step[:, n:-1].copy(), step[:, -1].copy()


def runge_kutta(
    rate: Field, states: Array, inputs: Array, duration: float | Array, substeps: int
) -> Array:
    """The *change* of state by RK4, which keeps its digits far from the origin."""
    h = duration / substeps
    change: Any = 0.0  # not an array, since CasADi symbols pass through here too
    for _ in range(substeps):
        start = states + change
        k1 = rate(start, inputs)
        k2 = rate(start + h / 2 * k1, inputs)
        k3 = rate(start + h / 2 * k2, inputs)
        k4 = rate(start + h * k3, inputs)
        change += h / 6 * (k1 + 2 * (k2 + k3) + k4)
    return change


def differences(
    field: Field, states: Array, inputs: Array, *, central: bool = True
) -> tuple[Array, Array]:
    """Jacobians of ``field`` in the state and in the input, from one batched call."""
    n = states.shape[-1]
    point = np.concatenate([states, inputs], axis=-1)[..., None, :]
    size = point.shape[-1]
    # Steps do not grow with the state: a map coordinate is large, but its scale is still a metre.
    steps = np.eye(size) * (2.0**-14 if central else 2.0**-22)
    behind = point - steps if central else point
    points = np.concatenate([point + steps, behind], axis=-2)
    values = field(points[..., :n], points[..., n:])
    widths = np.diagonal(points[..., :size, :] - behind, axis1=-2, axis2=-1)
    slopes = (values[..., :size, :] - values[..., size:, :]).swapaxes(-1, -2) / widths[..., None, :]
    return slopes[..., :n], slopes[..., n:]


def align(states: Array, inputs: Array) -> tuple[Array, Array]:
    """Give states and inputs the same leading axes."""
    states, inputs = np.asarray(states, dtype=float), np.asarray(inputs, dtype=float)
    if states.shape[:-1] == inputs.shape[:-1]:
        return states, inputs
    lead = np.broadcast_shapes(states.shape[:-1], inputs.shape[:-1])
    return (
        np.broadcast_to(states, (*lead, states.shape[-1])),
        np.broadcast_to(inputs, (*lead, inputs.shape[-1])),
    )
