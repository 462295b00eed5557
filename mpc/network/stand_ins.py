"""From what robots sense and what they heard, to the plans that each may safely plan with.

A parked robot that is not heard is replaced by a *stand-in*: a fixed plan whose body covers all
that its plan can be. A plan that keeps clear of the stand-in is safe.

A plan may already reach into the stand-in, since the true body is smaller. Sliding along the
stand-in could then close in on the true plan, whose separating normal is unknown. That normal
lies in a cone, however, and *guards* allow only changes that draw away along all of the cone.
"""

import numpy as np

from mpc.geometry.bodies import BEND, FLATTEN, RADIUS
from mpc.network.broadcast import NeighbourPlans, Received, joined
from mpc.network.local import find_keys, pair_keys
from mpc.network.silence import Rules, Stillness

# A wider cone leaves no useful way out, so the robot keeps its plan.
_WIDEST_CONE = 1.3
_ROUNDING = 1e-7


def _fixed(ids: np.ndarray, tracks: np.ndarray, bodies: np.ndarray) -> NeighbourPlans:
    return NeighbourPlans(ids, tracks, tracks[:, -1], bodies, np.ones(len(ids), bool))


def _chord_distances(points: np.ndarray) -> np.ndarray:
    """From the origin to each chord of (track, sample, 3)."""
    start, stride = points[:, :-1], np.diff(points, axis=1)
    along = -np.vecdot(start, stride) / np.maximum(np.vecdot(stride, stride), 1e-30)
    return np.linalg.norm(start + along.clip(0, 1)[..., None] * stride, axis=-1)


def enclosing_edges(points: np.ndarray, radius: float, axes: int) -> np.ndarray | None:
    """Unit edges of a cone from the origin that holds the balls around ``points``, if narrow."""
    lengths = np.linalg.norm(points, axis=1)
    middle = points.mean(axis=0)
    if min(lengths.min(), np.linalg.norm(middle)) <= radius:
        return None
    middle /= np.linalg.norm(middle)
    angle = (np.arccos((points @ middle / lengths).clip(-1, 1)) + np.arcsin(radius / lengths)).max()
    if angle > _WIDEST_CONE:
        return None
    across = np.zeros((axes - 1, 3))
    across[:, :axes] = np.linalg.svd(middle[None, :axes])[2][1:]
    # In space, the square around a circle has its corners √2 farther out.
    edges = middle + np.tan(angle) * np.sqrt(axes - 1) * np.vstack([across, -across])
    return edges / np.linalg.norm(edges, axis=1, keepdims=True)


class SilenceMonitor:
    """For a shard of ``count`` robots. ``bodies`` are those of the whole fleet, by id."""

    def __init__(self, rules: Rules, count: int, bodies: np.ndarray) -> None:
        self.rules, self.count, self._stillness = rules, count, Stillness(rules)
        self._bodies = bodies.copy()
        self._bodies[:, RADIUS] += rules.inflation
        self._observers = self._ids = np.zeros(0, np.int64)

    def sense(self, step: int, observers: np.ndarray, ids: np.ndarray, places: np.ndarray) -> None:
        """The shard's robot ``observers[p]`` senses the robot ``ids[p]`` at ``places[p]``."""
        keys = pair_keys(observers, ids)
        order = np.argsort(keys)
        self._observers, self._ids = observers[order], ids[order]
        self._stillness.note(step, keys[order], places[order])

    def review(
        self, neighbours: NeighbourPlans, listeners: np.ndarray, entries: np.ndarray, reach: float
    ) -> Received:
        """The shard's robot ``listeners[p]`` has heard the plan ``entries[p]``."""
        observers, stillness = self._observers, self._stillness
        unheard = (
            find_keys(np.sort(pair_keys(listeners, neighbours.ids[entries])), stillness.keys) < 0
        )
        blind = np.zeros(self.count, bool)
        blind[observers[unheard & ~stillness.parked]] = True
        if len(pairs := np.flatnonzero(unheard & stillness.parked)):
            readers, extra = self._stand_ins(neighbours, pairs, reach, blind)
            listeners = np.append(listeners, readers)
            entries = np.append(entries, len(neighbours.ids) + np.arange(len(readers)))
            neighbours = joined([neighbours, extra])
        order = np.argsort(listeners, kind="stable")
        first = np.searchsorted(listeners[order], np.arange(self.count + 1))
        return Received(neighbours, blind, first, entries[order])

    def _stand_ins(
        self, neighbours: NeighbourPlans, pairs: np.ndarray, reach: float, blind: np.ndarray
    ) -> tuple[np.ndarray, NeighbourPlans]:
        """Stand-ins and guards, and who reads each. Who cannot be guarded is made ``blind``."""
        readers, ids = self._observers[pairs], self._ids[pairs]
        places, bodies, own = self._stillness.anchors[pairs], self._bodies[ids], neighbours.bodies
        distances = (own[readers] + bodies)[:, [RADIUS, BEND]].sum(axis=1)
        scales = np.ones((len(pairs), 3))
        scales[:, 2] = np.minimum(own[readers, FLATTEN], bodies[:, FLATTEN])

        tracks = neighbours.tracks[: self.count]
        extents = np.linalg.norm(tracks - tracks[:, :1], axis=2).max(axis=1)
        apart = np.linalg.norm((tracks[readers, 0] - places) * scales, axis=1)
        near = apart < extents[readers] + distances + reach
        readers, ids, places, bodies, distances, scales = (
            values[near] for values in (readers, ids, places, bodies, distances, scales)
        )
        parts = [_fixed(ids, places[:, None].repeat(tracks.shape[1], axis=1), bodies)]
        read_by = [readers]

        offsets = (tracks[readers] - places[:, None]) * scales[:, None]
        inside = _chord_distances(offsets) < distances[:, None] - _ROUNDING
        for pair in np.flatnonzero(inside.any(axis=1)):
            chords, reader = np.flatnonzero(inside[pair]), readers[pair]
            ends = offsets[pair, np.union1d(chords, chords + 1)]
            edges = enclosing_edges(ends, self.rules.inflation, self.rules.axes)
            if edges is None:
                blind[reader] = True
                continue
            # A guard flies beside the plan and just touches it, so its normal is the edge.
            beside = tracks[reader] - (distances[pair] * edges / scales[pair])[:, None]
            each = np.full(len(edges), pair)
            parts.append(_fixed(ids[each], beside, bodies[each]))
            read_by.append(readers[each])
        return np.concatenate(read_by), joined(parts)
