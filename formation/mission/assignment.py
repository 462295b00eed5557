"""Which robot takes which slot: the least summed squared distance."""

from typing import Any

import numpy as np

from formation.nearby import nearest

_NUMPY_UP_TO = 64
_EXACT_UP_TO = 500
_NEIGHBOURS = 8
_ROUNDING = 1e-13


def assign(positions: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """The slot of each robot, or -1 for those left over when there are fewer slots than robots.

    Exact up to 500 points. Beyond that, the sum exceeds the least by at most 2e-5 n s t, where
    s and t are the sets' root mean square distances from their means, and n their size (all three
    the larger set's, if the sizes differ); and no robot gains by trading with its 8 nearest.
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
    if len(places) > _EXACT_UP_TO and len(choosers) > _NUMPY_UP_TO:
        from formation.mission.auction import auction

        return _untangled(choosers, places, auction(choosers, places))
    costs = (places**2).sum(axis=1) - 2 * choosers @ places.T
    if len(choosers) <= _NUMPY_UP_TO:
        return _augmenting_paths(costs)
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(costs)[1])


def _standardised(points: np.ndarray, by: np.ndarray) -> np.ndarray:
    spread = np.sqrt(by.var(axis=0).sum())
    return (points - by.mean(axis=0)) / (spread or 1.0)


def _untangled(choosers: np.ndarray, places: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Trade places while that helps two that start or end near each other: they would cross."""
    near_choosers, near_places = (nearest(points, _NEIGHBOURS)[1] for points in (choosers, places))
    owner = np.full(len(places), -1)
    owner[chosen] = recheck = np.arange(len(chosen))

    def gain(first: Any, second: Any) -> Any:
        apart = choosers[first] - choosers[second]
        return (apart * (places[chosen[second]] - places[chosen[first]])).sum(axis=-1)

    while len(recheck):
        others = np.hstack([near_choosers[recheck], owner[near_places[chosen[recheck]]]])
        rows, columns = np.nonzero((others >= 0) & (gain(recheck[:, None], others) > _ROUNDING))
        traded = np.zeros(len(chosen) + 1, bool)  # the last entry answers for owner -1
        for first, second in zip(recheck[rows], others[rows, columns], strict=True):
            if gain(first, second) > _ROUNDING:
                pair = [first, second]
                chosen[pair] = chosen[pair[::-1]]
                owner[chosen[pair]], traded[pair] = pair, True
        stale = traded[near_choosers].any(axis=1) | traded[owner[near_places[chosen]]].any(axis=1)
        recheck = np.flatnonzero(stale | traded[:-1])
    return chosen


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
