"""Assignment for large fleets, by Bertsekas's auction with ε-scaling and no table of costs.

A bidder at x values the place y at |x − y|² + price, which is w − 2 x·y up to a constant, with
the weight w = |y|² + price. It takes its best place and raises that price until the second best
is better by ε. In the end nobody can gain more than ε by moving, so the mean cost is within ε of
the optimum. Places left over are spare: they must be the cheapest, so they share one price
level, and when one is taken the cheapest of the others becomes spare in its stead.

To find the best two quickly, places are held in blocks of near ones. A block keeps a plane that
lies below its weights, and is searched only if that plane allows it to matter. Weights only
rise, so a plane that is out of date is loose but never wrong.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpc.kernels.compiled import inline, kernel

GAP = 2e-5
"""The last ε, for places whose mean squared distance from their mean is 1."""
_SHRINK = 5.0
_BIDS_PER_FIT = 8
_FEW_SPARE = 0.2
_NOBODY, _SPARE = -1, -2

# Rows of the table of blocks. A block is a box with its own three axes.
_FLOOR, _CENTER, _SLOPE, _HALF, _AXES, _ROWS = 0, 1, 4, 7, 10, 19


class _Market(NamedTuple):
    bidders: np.ndarray
    places: np.ndarray
    weights: np.ndarray
    owner: np.ndarray
    local: np.ndarray  # of each place, in its block's axes
    bounds: np.ndarray  # where each block starts among the places
    blocks: np.ndarray
    cheapest: np.ndarray  # at most the least price in a block, spare places aside
    bids: np.ndarray
    lower: np.ndarray  # room for one bidder's bounds


def auction(bidders: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A different place for every bidder. The places have mean 0 and spread 1, and are enough."""
    bidders, places = (np.pad(x, [(0, 0), (0, 3 - x.shape[1])]) for x in (bidders, places))
    members = _split(places, np.arange(len(places)), max(16, np.sqrt(len(places)) * 0.6))
    order, bounds = np.concatenate(members), np.cumsum([0, *map(len, members)])
    places = places[order]
    blocks, local = _boxes(places, bounds)
    norms, spare = (places**2).sum(axis=1), len(places) - len(bidders)
    weights, owner = norms.copy(), np.empty(len(places), np.int64)
    per_block = (np.zeros(len(members), kind) for kind in (float, np.int64, float))
    market = _Market(bidders, places, weights, owner, local, bounds, blocks, *per_block)

    rng = np.random.default_rng(0)
    step = max(1.0, np.abs(bidders).max())
    last_step = max(GAP, 1e-11 * step)  # a smaller one could be lost in rounding
    if spare < _FEW_SPARE * len(places):
        # Start from the prices that would be right if one set were a moved, scaled copy.
        spread = np.sqrt(bidders.var(axis=0).sum())
        weights[:] = spread * norms + 2 * places @ bidders.mean(axis=0)
        step = max(spread, _SHRINK * last_step)
    while step > last_step:
        step = max(step / _SHRINK, last_step)
        by_price = np.argsort(weights - norms, kind="stable")
        owner[by_price[:spare]], owner[by_price[spare:]] = _SPARE, _NOBODY
        level = (weights - norms)[by_price[spare]]
        weights[owner == _SPARE] = norms[owner == _SPARE] + level
        level = _settle(market, rng.permutation(len(bidders)), level, step)
        weights[owner == _SPARE] = norms[owner == _SPARE] + level
    return order[np.argsort(owner)[spare:]]


def _split(places: np.ndarray, members: np.ndarray, size: float) -> list[np.ndarray]:
    if len(members) <= size:
        return [members]
    widest = np.ptp(places[members], axis=0).argmax()
    halves = np.array_split(members[np.argsort(places[members, widest], kind="stable")], 2)
    return [block for half in halves for block in _split(places, half, size)]


def _boxes(places: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The table of blocks, and each place's coordinates along its block's principal axes."""
    blocks, local = np.zeros((_ROWS, len(bounds) - 1)), np.empty_like(places)
    for block, (first, last) in enumerate(pairwise(bounds)):
        points = places[first:last]
        axes = np.linalg.eigh(np.cov(points.T))[1].T
        low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
        local[first:last] = points @ axes.T - (low + high) / 2
        blocks[_CENTER:_SLOPE, block] = (low + high) / 2 @ axes
        blocks[_HALF:_AXES, block] = (high - low) / 2
        blocks[_AXES:, block] = axes.ravel()
    return blocks, local


@inline
def _fit_plane(
    blocks: np.ndarray, block: int, local: np.ndarray, weights: np.ndarray, first: int, last: int
) -> None:
    """The least-squares plane through a block's weights, lowered until it is below them all."""
    for axis in range(3):
        sum_u = sum_w = sum_uu = sum_uw = 0.0
        for place in range(first, last):
            u, w = local[place, axis], weights[place] - weights[first]
            sum_u, sum_w, sum_uu, sum_uw = sum_u + u, sum_w + w, sum_uu + u * u, sum_uw + u * w
        variance = sum_uu - sum_u * sum_u / (last - first)
        blocks[_SLOPE + axis, block] = (sum_uw - sum_u * sum_w / (last - first)) / (
            variance + 1e-18
        )
    floor = np.inf
    for place in range(first, last):
        height = weights[place]
        for axis in range(3):
            height -= blocks[_SLOPE + axis, block] * local[place, axis]
        floor = min(floor, height)
    blocks[_FLOOR, block] = floor


@inline
def _lower_bounds(blocks: np.ndarray, x: float, y: float, z: float, lower: np.ndarray) -> None:
    """For each block, a bound on w − (x, y, z)·place."""
    for b in range(len(lower)):
        bound = blocks[_FLOOR, b]
        bound -= x * blocks[_CENTER, b] + y * blocks[_CENTER + 1, b] + z * blocks[_CENTER + 2, b]
        for axis in range(3):
            row = _AXES + 3 * axis
            pull = x * blocks[row, b] + y * blocks[row + 1, b] + z * blocks[row + 2, b]
            bound -= abs(blocks[_SLOPE + axis, b] - pull) * blocks[_HALF + axis, b]
        lower[b] = bound


@inline
def _norm(places: np.ndarray, place: int) -> float:
    return places[place, 0] ** 2 + places[place, 1] ** 2 + places[place, 2] ** 2


@inline
def _lowest(values: np.ndarray) -> int:
    index, lowest = 0, np.inf
    for other in range(len(values)):
        if values[other] < lowest:
            index, lowest = other, values[other]
    return index


@inline
def _bid(market: _Market, bidder: int, level: float) -> tuple[int, int, float]:
    """A bidder's best place, its block, and the weight at which the second best is as good."""
    bidders, places, weights, lower = market.bidders, market.places, market.weights, market.lower
    x, y, z = 2 * bidders[bidder, 0], 2 * bidders[bidder, 1], 2 * bidders[bidder, 2]
    _lower_bounds(market.blocks, x, y, z, lower)
    best = second = np.inf
    best_place = best_block = 0
    for turn in range(-1, len(lower)):
        block = _lowest(lower) if turn < 0 else turn
        if lower[block] >= second:
            continue
        lower[block] = np.inf
        for place in range(market.bounds[block], market.bounds[block + 1]):
            if market.owner[place] == _SPARE:
                weights[place] = _norm(places, place) + level
            value = weights[place] - x * places[place, 0]
            value -= y * places[place, 1] + z * places[place, 2]
            if value < second:
                second = max(best, value)
                if value < best:
                    best, best_place, best_block = value, place, block
    return best_place, best_block, weights[best_place] + second - best


@inline
def _cheapest(market: _Market) -> tuple[int, float]:
    """The cheapest place that is not spare, and its price."""
    while True:
        block = _lowest(market.cheapest)
        found, least = 0, np.inf
        for place in range(market.bounds[block], market.bounds[block + 1]):
            price = market.weights[place] - _norm(market.places, place)
            if market.owner[place] != _SPARE and price < least:
                found, least = place, price
        if least <= market.cheapest[block]:
            return found, least
        market.cheapest[block] = least


@kernel
def _settle(market: _Market, waiting: np.ndarray, level: float, step: float) -> float:
    """One auction at ε = ``step``, until everyone has a place. Returns the spare places' price."""
    blocks, weights, bounds, owner = market.blocks, market.weights, market.bounds, market.owner
    for block in range(len(bounds) - 1):
        _fit_plane(blocks, block, market.local, weights, bounds[block], bounds[block + 1])
        market.cheapest[block] = -np.inf
    for bidder in waiting:
        while bidder != _NOBODY:
            if bidder == _SPARE:
                place, price = _cheapest(market)
                level = max(level, price + step)
            else:
                place, block, weight = _bid(market, bidder, level)
                weights[place] = weight + step
                market.cheapest[block] = min(market.cheapest[block], level)
                market.bids[block] += 1
                if market.bids[block] % _BIDS_PER_FIT == 0:
                    _fit_plane(
                        blocks, block, market.local, weights, bounds[block], bounds[block + 1]
                    )
            owner[place], bidder = bidder, owner[place]
    return level
