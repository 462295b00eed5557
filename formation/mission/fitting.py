"""In a fleet of mixed sizes, keeps large robots out of slots that are too tight for them."""

import numpy as np

from formation.guidance.sight import room_between
from formation.guidance.terrain import Terrain
from formation.nearby import pairs_within
from formation.scenario.separation import squashed

_MOST_ROBOTS, _ATTEMPTS = 2_000, 100


def _misfits(places: np.ndarray, radii: np.ndarray, downwash: np.ndarray) -> np.ndarray:
    """The larger robot of each pair whose places are too near."""
    first, second = pairs_within(places, 2 * radii.max() * downwash.max()).T
    offsets = squashed(
        places[first] - places[second], np.maximum(downwash[first], downwash[second])
    )
    tight = np.linalg.norm(offsets, axis=1) < (radii[first] + radii[second]) * (1 - 1e-9)
    return np.where(radii[first] >= radii[second], first, second)[tight]


def _cheapest(
    positions: np.ndarray, slots: np.ndarray, barred: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.optimize import linear_sum_assignment

    costs = ((positions[:, None] - slots) ** 2).sum(axis=2)
    return linear_sum_assignment(costs + barred * (costs.sum() + 1))


def refit(
    chosen: np.ndarray,
    positions: np.ndarray,
    slots: np.ndarray,
    radii: np.ndarray,
    downwash: np.ndarray,
    terrain: Terrain,
) -> np.ndarray:
    """``chosen`` (a slot or -1 for each robot) if it fits, or else a cheap assignment that does."""
    if radii.min() == radii.max() or len(radii) > _MOST_ROBOTS:
        return chosen
    barred = room_between(terrain.obstacles, slots, slots, radii.max()) < radii[:, None]
    robots = np.flatnonzero(chosen >= 0)
    places = chosen[robots]
    for _ in range(_ATTEMPTS):
        misfits = _misfits(slots[places], radii[robots], downwash[robots])
        if not len(misfits) and not barred[robots, places].any():
            fitted = np.full(len(chosen), -1)
            fitted[robots] = places
            return fitted
        for misfit in misfits[:1] if len(misfits) < 10 else misfits:
            barred[radii >= radii[robots[misfit]], places[misfit]] = True
        robots, places = _cheapest(positions, slots, barred)
        if barred[robots, places].any():
            break
    return chosen
