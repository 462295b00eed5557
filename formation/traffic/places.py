"""Places at which robots can stand side by side, and for each size of robot the links between.

A place's territory is the free space that is nearer to it than to any other. Two places are
linked if their territories touch, so links do not cross, and may bend round a corner.
"""

from typing import Any, NamedTuple

import numpy as np

from formation.guidance.sight import TOUCHING, room_between
from formation.guidance.terrain import Terrain
from formation.scenario.separation import squashed
from formation.traffic.samples import WIDE, Samples, ties
from formation.traffic.work import PLACES, Work


class Places(NamedTuple):
    samples: np.ndarray  # which sample each is: the slots come first
    points: np.ndarray
    sizes: np.ndarray  # the largest radius that may stand there
    one_lane: np.ndarray
    walled: np.ndarray  # it is beside an obstacle


def _matrix(count: int, links: np.ndarray, lengths: np.ndarray) -> Any:
    from scipy.sparse import csr_matrix

    # A length of 0 would read as no link.
    return csr_matrix((lengths + 1e-9, links.T), shape=(count, count))


def _lengths(offsets: np.ndarray) -> np.ndarray:
    return np.linalg.norm(offsets, axis=-1)


def pick(
    samples: Samples, slots: int, radii: np.ndarray, apart: float, downwash: float
) -> Work[Places]:
    """Greedily, so that two places are ``apart`` times the sum of their sizes from each other.

    After the slots come the middles of one-lane passages, from the junctions inward; then the
    lanes along the walls, the larger robots' first; and then the open.
    """
    from scipy.spatial import KDTree

    room, points = samples.clearance, squashed(samples.points, downwash)
    sizes = radii[np.searchsorted(TOUCHING * radii, room, side="right").clip(1) - 1]
    rank = np.where(samples.one_lane, -room.round(2), room >= 0.8 * WIDE * sizes)
    order = slots + np.lexsort([rank[slots:], -sizes[slots:]])
    # A small robot that stood off the middle of a larger one's lane would block it unawares. So
    # there are no places there, and a slot there is represented by a place in the middle.
    free, for_slots = np.ones(len(points), bool), list(range(slots))
    for size in radii[1:]:
        lanes, smaller = np.flatnonzero(samples.one_lane & (sizes == size)), sizes < size
        if len(lanes) and smaller.any():
            gaps, nearest = KDTree(points[lanes]).query(points, distance_upper_bound=2 * size)
            blocking = smaller & (gaps < sizes + size)
            free &= ~blocking
            for slot in np.flatnonzero(blocking[:slots]):
                if lanes[nearest[slot]] not in for_slots:
                    for_slots[slot] = lanes[nearest[slot]]
    tree, chosen = KDTree(points), list[int]()
    for sample in [*for_slots, *order.tolist()]:
        if len(chosen) < slots or free[sample]:
            chosen.append(sample)
            near = np.array(
                tree.query_ball_point(points[sample], apart * (sizes[sample] + radii[-1]))
            )
            free[near] &= _lengths(points[near] - points[sample]) >= apart * (
                sizes[near] + sizes[sample]
            )
            yield 1 / PLACES
    return Places(
        samples=np.array(chosen, int),
        points=samples.points[chosen],
        sizes=sizes[chosen],
        one_lane=samples.one_lane[chosen],
        walled=(room < WIDE * sizes)[chosen],
    )


class Graph:
    """The links that robots of one radius can use."""

    def __init__(self, terrain: Terrain, samples: Samples, places: Places, radius: float) -> None:
        from scipy.sparse.csgraph import dijkstra

        self._terrain, self._samples, self.places, self.radius = terrain, samples, places, radius
        points, count = samples.points, len(places.points)
        fine = np.unique(np.sort(samples.links[samples.widths >= TOUCHING * radius]), axis=0)
        lengths = _lengths(points[fine[:, 0]] - points[fine[:, 1]])
        depth, _, source = dijkstra(
            _matrix(len(points), fine, lengths),
            directed=False,
            indices=places.samples[places.sizes >= radius],
            min_only=True,
            return_predecessors=True,
        )
        place_of = np.full(len(points) + 1, -1)
        place_of[places.samples] = np.arange(count)
        self._territory = place_of[source.clip(-1)]
        # Of all crossings from one territory into another, keep the shortest.
        ends = np.sort(self._territory[fine])
        crossings = np.flatnonzero(ends[:, 0] != ends[:, 1])
        crossings = crossings[np.argsort(depth[fine[crossings]].sum(axis=1) + lengths[crossings])]
        crossings = crossings[np.unique(ends[crossings] @ [count, 1], return_index=True)[1]]
        links = ends[crossings]
        a, b = places.points[links.T]
        straight = room_between(terrain.obstacles, a, b, radius) >= TOUCHING * radius
        bends = np.where(straight[:, None], (a + b) / 2, points[fine[crossings]].mean(axis=1))
        lengths = _lengths(bends - a) + _lengths(bends - b)
        kept = ~self._graze_a_third(links, bends, lengths)
        matrix = _matrix(count, links[kept], lengths[kept])
        self._matrix = (matrix + matrix.T).sorted_indices()
        # Each entry of the matrix, as row * count + column.
        self._entries = (
            np.arange(count).repeat(np.diff(self._matrix.indptr)) * count + self._matrix.indices
        )
        self._bends = dict(zip(map(tuple, links[kept].tolist()), bends[kept], strict=True))
        self.neighbours: list[list[int]] = [[] for _ in range(count)]
        for first, second in self._bends:
            self.neighbours[first].append(second)
            self.neighbours[second].append(first)

    def _graze_a_third(
        self, links: np.ndarray, bends: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        """Links that a robot on a third place would block, and a way by that place replaces."""
        points, sizes = self.places.points, self.places.sizes
        if not len(links):
            return np.zeros(0, bool)
        matrix = _matrix(len(points), links, lengths)
        matrix += matrix.T
        link, third = matrix[links[:, 0]].multiply(matrix[links[:, 1]]).nonzero()
        if not len(link):
            return np.zeros(len(links), bool)
        legs = np.maximum(*(np.ravel(matrix[end, third]) for end in links[link].T))
        grazed = _lengths(points[third] - bends[link]) < self.radius + sizes[third]
        return np.isin(np.arange(len(links)), link[grazed & (legs < lengths[link])])

    def bend(self, a: int, b: int) -> np.ndarray:
        """The point halfway along the link between two places."""
        return self._bends[min(a, b), max(a, b)]

    def no_tolls(self) -> np.ndarray:
        """A zero for each direction of each link."""
        return np.zeros(len(self._entries))

    def shortest(self, start: int, goal: int, tolls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every place's distance to the goal, or inf; and the places on the way from the start."""
        from scipy.sparse.csgraph import dijkstra

        tolled = self._matrix.copy()
        tolled.data += tolls
        distances, onward = dijkstra(tolled, indices=goal, return_predecessors=True)
        way = [start]
        while onward[way[-1]] >= 0:
            way.append(onward[way[-1]])
        return distances, np.array(way, np.int64)

    def lanes_against(self, way: np.ndarray) -> np.ndarray:
        """Among the tolls, those for flying the one-lane links of this way backwards."""
        # `shortest` searches from the goal, so the entry from a to b is for flying from b to a.
        entries = np.searchsorted(self._entries, way[:-1] * len(self.neighbours) + way[1:])
        return entries[self.places.one_lane[way[:-1]] | self.places.one_lane[way[1:]]]

    def distances_from(self, positions: np.ndarray) -> np.ndarray:
        """(position, place): straight to the places around it, and along the links beyond."""
        from scipy.sparse.csgraph import dijkstra

        points, known = self._samples.points, np.flatnonzero(self._territory >= 0)
        if not len(known):
            return np.full((len(positions), len(self.neighbours)), np.inf)
        tied = known[ties(positions, points[known])]
        starts = np.broadcast_to(positions[:, None], (*tied.shape, 3))
        # Robots may be a little nearer a wall than plans are, so half a radius counts as sight.
        room = room_between(self._terrain.obstacles, starts, points[tied], self.radius / 2)
        homes = self._territory[tied[np.arange(len(tied)), room.argmax(axis=1)]]
        distances = dijkstra(self._matrix, indices=homes)
        for position, home, row in zip(positions, homes.tolist(), distances, strict=True):
            around = [home, *self.neighbours[home]]
            direct = _lengths(self.places.points[around] - position)
            row += direct[0]
            row[around] = direct
        return distances
