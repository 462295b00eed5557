"""Which robot takes which slot: the least summed squared distance."""

import numpy as np

_NUMPY_UP_TO = 64
_EXACT_UP_TO = 500


def assign(positions: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """The slot of each robot, or -1 for those left over when there are fewer slots than robots.

    Exact up to 500 points; beyond that, see `formation.auction` for the gap.
    """
    positions, slots = np.asarray(positions, float), np.asarray(slots, float)
    if not (np.isfinite(positions).all() and np.isfinite(slots).all()):
        raise ValueError("positions and slots must be finite")
    if len(positions) <= len(slots):
        return _choose(positions, slots)
    slot_of = np.full(len(positions), -1)
    slot_of[_choose(slots, positions)] = np.arange(len(slots))
    return slot_of


def _choose(choosers: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A different place for every chooser."""
    if not len(choosers):
        return np.empty(0, np.int64)
    if len(choosers) == len(places):
        # When every place is taken, moving or scaling either set leaves the best choice as it is.
        choosers, places = _standardised(choosers, choosers), _standardised(places, places)
    else:
        choosers, places = _standardised(choosers, places), _standardised(places, places)
    costs = ((choosers[:, None] - places) ** 2).sum(axis=2)
    if len(choosers) <= _NUMPY_UP_TO:
        return _augmenting_paths(costs)
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(costs)[1])


def _standardised(points: np.ndarray, by: np.ndarray) -> np.ndarray:
    spread = np.sqrt(by.var(axis=0).sum())
    return (points - by.mean(axis=0)) / (spread or 1.0)


def _augmenting_paths(costs: np.ndarray) -> np.ndarray:
    """The Hungarian method. For a small fleet it is done before scipy.optimize is imported."""
    prices, owner = np.zeros(costs.shape[1]), np.full(costs.shape[1], -1)
    for newcomer, own_costs in enumerate(costs):
        distance, previous = own_costs + prices, np.full(len(prices), -1)
        reached = np.zeros(len(prices), bool)
        while owner[place := int(np.where(reached, np.inf, distance).argmin())] >= 0:
            reached[place] = True
            values = costs[owner[place]] + prices
            onward = distance[place] + values - values[place]
            shorter = (onward < distance) & ~reached
            distance[shorter], previous[shorter] = onward[shorter], place
        prices[reached] += distance[place] - distance[reached]
        while previous[place] >= 0:
            owner[place], place = owner[previous[place]], previous[place]
        owner[place] = newcomer
    return np.argsort(owner)[-len(costs) :]
