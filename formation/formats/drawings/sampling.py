"""Put points on outlines: on the corners first, and then evenly between them."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from formation.formats.drawings.outline import Outline
from formation.formats.polylines import at, places_in_turn, travelled
from formation.nearby import nearest, pairs_within

_CROWDED = 0.6
"""No point comes nearer to another than this many gaps, where outlines meet or run side by side."""
_DISTINCT = 0.05
"""Of the drawing's size: corners as far apart are all served, however few the robots."""
_THROUGH = 2.5
"""In pixels: an outline that passes as near to a corner passes through it."""
_CURVED = 0.97
"""A stretch is curved if its chord is less than this share of its length."""
_LOOP = np.pi / 4
"""The start of a loop without corners counts as a corner of this angle, so no dot is missed."""
_MOST_CROWDING = 8
"""Up to this many points may be put down for each one that stays."""


def sample_outlines(outlines: list[Outline], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Exactly ``count`` points in the order of the outlines, and the region of each."""
    track = _Track(outlines)
    corners = _chosen_corners(track, count)
    starts, lengths = track.stretches(track.points[corners])
    stops, wanted = track.along[corners], count - len(corners)
    if wanted:
        gaps, owners = _widest_gaps(lengths, _MOST_CROWDING * count)

        def placed(inner: int) -> np.ndarray:
            between = _between(starts, lengths, np.bincount(owners[:inner], minlength=len(starts)))
            both = np.concatenate([track.along[corners], between])
            return both[_uncrowded(track.at(both), len(corners), _CROWDED * gaps[inner - 1])]

        stops = placed(wanted)
        if len(stops) < count:
            last = len(gaps)
            stops = placed(bisect_left(range(last), count, wanted, key=lambda n: len(placed(n))))
        if len(stops) < count:
            raise ValueError("the drawing's outlines lie on top of one another. Simplify it.")
        while len(stops) > count:
            room = nearest(track.at(stops))[0][len(corners) :, 0]
            stops = np.delete(stops, len(corners) + room.argmin())
    stops = np.sort(stops)
    return track.at(stops), track.regions[np.searchsorted(track.along, stops, "right") - 1]


class _Track:
    """All outlines as one path, with closed ones twice, so that no stretch has to wrap round."""

    def __init__(self, outlines: list[Outline]) -> None:
        self.outlines = outlines
        laps = [np.vstack([o.points, o.points[1:]]) if o.closed else o.points for o in outlines]
        sizes = [len(lap) for lap in laps]
        self.firsts = np.cumsum([0, *sizes[:-1]])
        self.points = np.vstack(laps)
        self.along = travelled(self.points)
        self.regions = np.repeat([outline.region for outline in outlines], sizes)
        self.lengths = np.repeat([travelled(outline.points)[-1] for outline in outlines], sizes)
        self.turns = np.zeros(len(self.points))
        for outline, first in zip(outlines, self.firsts, strict=True):
            self.turns[first : first + len(outline.turns)] = outline.turns
            if not outline.turns.any():
                self.turns[first] = _LOOP

    def at(self, stops: np.ndarray) -> np.ndarray:
        return at(self.points, self.along, stops)

    def stretches(self, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the stretches between these corners start, and their lengths."""
        apart = KDTree(corners).query(self.points, distance_upper_bound=_THROUGH)[0]
        padded = np.pad(apart, 1, constant_values=np.inf)
        passes = np.isfinite(apart) & (apart <= padded[:-2]) & (apart <= padded[2:])
        bounds: list[tuple[int, int]] = []
        for outline, first in zip(self.outlines, self.firsts, strict=True):
            last = len(outline.points) - 1
            cuts = np.flatnonzero(passes[first : first + last]).tolist()
            if outline.closed:
                cuts = [*cuts, cuts[0] + last] if cuts else [0, last]
            else:
                cuts = sorted({0, *cuts, last})
            bounds += pairwise(first + cut for cut in cuts)
        starts, ends = self.along[np.array(bounds)].T
        return starts, ends - starts


def _chosen_corners(track: _Track, count: int) -> np.ndarray:
    """Sharp and lonely ones of long outlines first. Curves are left half their share of points."""
    (corners,) = np.nonzero(track.turns)
    points, size = track.points[corners], np.ptp(track.points, axis=0).max()
    weights = np.sqrt(track.turns[corners].round(1) * np.minimum(track.lengths[corners] / size, 1))
    starts, lengths = track.stretches(points)
    chords = np.linalg.norm(track.at(starts + lengths) - track.at(starts), axis=1)
    most = count - int(count * lengths[chords < _CURVED * lengths].sum() / lengths.sum() / 2)
    least = min(_CROWDED * lengths.sum() / count, _DISTINCT * size)
    apart = np.linalg.norm(points - points.mean(axis=0), axis=1) + 2 * size
    chosen: list[int] = []
    while len(chosen) < most and apart.max() >= least:
        chosen.append(int((apart * weights * (apart >= least)).argmax()))
        apart = np.minimum(apart, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return corners[chosen]


def _widest_gaps(lengths: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """As point after point goes to the stretch that keeps the widest gaps: that gap and stretch."""
    most = (lengths / lengths.sum() * (count + len(lengths))).astype(int)
    owners = np.repeat(np.arange(len(lengths)), most)
    gaps = lengths[owners] / (places_in_turn(most) + 1)
    order = np.argsort(-gaps, kind="stable")[:count]
    return gaps[order], owners[order]


def _between(starts: np.ndarray, lengths: np.ndarray, shares: np.ndarray) -> np.ndarray:
    gaps = np.repeat(lengths / (shares + 1), shares)
    return np.repeat(starts, shares) + gaps * places_in_turn(shares)


def _uncrowded(points: np.ndarray, corners: int, least: float) -> np.ndarray:
    """Which points stay, when each gives way to those before it, and the corners to none."""
    kept = np.ones(len(points), bool)
    for first, second in pairs_within(points, least).tolist():
        if kept[first] and second >= corners:
            kept[second] = False
    return kept
