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


def translation(rates: Array, B: Array, position: Sequence[int]) -> tuple[Array, bool]:
    """How the rest state changes with each coordinate, and whether the rest input must too."""
    internal = [index for index in range(len(rates)) if index not in position]
    result, by_place = np.eye(len(rates))[:, list(position)], False
    for axis, index in enumerate(position):
        shift = solve(rates[:, internal], -rates[:, index])
        if shift is None:
            by_place = True
            # Inputs come cheap, so that states move only if they must.
            cheap = B * 1e3 * np.abs(rates).max() / np.abs(B).max()
            shift = np.zeros(len(internal))
            if solve(B, -rates[:, index]) is None:
                shift = solve(np.hstack([rates[:, internal], cheap]), -rates[:, index])
        if shift is None:
            raise ModelError(
                f"the model cannot come to rest at every position, and every plan ends at rest: no "
                f"input holds it still where {AXES[axis]} is not 0. Add an input that can; or set "
                "continuous to true if A and B give dx/dt, and to false if they give the next state"
            )
        result[internal, axis] = shift[: len(internal)]
    return result, by_place


def check_moves(displacements: Array, position: Sequence[int]) -> None:
    """Refuse a model whose possible ``displacements``, (axis, any), miss a direction."""
    sizes = np.abs(displacements).max(axis=1, initial=0)
    for axis in np.flatnonzero(sizes <= TOLERANCE * sizes.max()).tolist():
        raise ModelError(
            f"the model cannot move its position along {AXES[axis]}: no input reaches state "
            f"{position[axis]}. Add one that does, or leave that state out of position"
        )
    if span(displacements / sizes[:, None], 1e-7).shape[1] < len(position):
        raise ModelError(
            "the model cannot move its position in every direction: its inputs move the axes "
            "only together. Add an input"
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
            "does not die out. Add an input or damping"
        )
