"""Where the inputs of a linear model can take it, and where it can rest.

``rates`` is A for a continuous model and A − I for a discrete one.
"""

from collections.abc import Sequence

import numpy as np

from dynamics.arguments import AXES, Array, ModelError

TOLERANCE = 1e-9


def solve(matrix: Array, target: Array) -> Array | None:
    """The least solution of ``matrix @ x = target``, or None if there is none."""
    solution = np.linalg.lstsq(matrix, target)[0].astype(float)
    error = np.abs(matrix @ solution - target).max()
    noise = 1e-12 * max(1.0, np.abs(matrix).max(initial=0))
    return solution if error <= TOLERANCE * np.abs(target).max() + noise else None


def span(vectors: Array, threshold: float = TOLERANCE) -> Array:
    """An orthonormal basis of the columns."""
    basis, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
    return basis[:, sizes > threshold]


def reachable(rates: Array, B: Array, threshold: float = TOLERANCE) -> Array:
    """An orthonormal basis of the smallest subspace that holds B and that ``rates`` keeps."""
    basis = span(B / (np.abs(B).max(initial=0) or 1), threshold)
    rates = rates / (np.abs(rates).max(initial=0) or 1)
    while True:
        wider = span(np.hstack([basis, rates @ basis]), threshold)
        if wider.shape[1] <= basis.shape[1]:
            return basis
        basis = wider


def translation(rates: Array, position: Sequence[int]) -> Array:
    """How the rest state changes with each coordinate of the position."""
    internal = [index for index in range(len(rates)) if index not in position]
    result = np.eye(len(rates))[:, list(position)]
    for axis, index in enumerate(position):
        shift = solve(rates[:, internal], -rates[:, index])
        if shift is None:
            raise ModelError(
                f"the model cannot come to rest at every position: under its rest input it moves "
                f"wherever {AXES[axis]} is not 0. Check column {index} of A, and that continuous "
                "is true if A and B give dx/dt and false if they give the next state"
            )
        result[internal, axis] = shift
    return result


def check_moves(displacements: Array, position: Sequence[int]) -> None:
    """Refuse a model whose possible ``displacements``, (axis, any), miss a direction."""
    sizes = np.abs(displacements).max(axis=1, initial=0)
    for axis in np.flatnonzero(sizes <= TOLERANCE * sizes.max()).tolist():
        raise ModelError(
            f"the model cannot move its position along {AXES[axis]}: no input reaches state "
            f"{position[axis]}. Check its equations and position={list(position)}"
        )
    if span(displacements / sizes[:, None], 1e-7).shape[1] < len(position):
        raise ModelError(
            "the model cannot move its position in every direction: its inputs move the axes "
            "only together. Check its equations, or add an input"
        )


def check_stops(
    rates: Array, steered: Array, shifts: Array, position: Sequence[int], continuous: bool
) -> None:
    """Refuse a model that cannot go from rest to rest, or has motion beyond its inputs' reach."""
    outside = np.eye(len(rates)) - steered @ steered.T
    unsteered = span(outside, 0.5)
    growth, modes = np.linalg.eig(unsteered.T @ rates @ unsteered)
    growth = growth.real if continuous else np.abs(growth + 1) - 1
    lasting = unsteered @ modes[:, growth > -TOLERANCE]
    felt = reachable(rates.T, np.eye(len(rates))[:, list(position)])
    if max(np.abs(outside @ shifts).max(), np.abs(felt.T @ lasting).max(initial=0)) > 1e-6:
        raise ModelError(
            "the model cannot come to rest: it has motion that its inputs cannot stop and that "
            "does not die out. Check A and B, or add an input or damping"
        )
