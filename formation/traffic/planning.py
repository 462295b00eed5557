"""One joint plan: for a jam, and for all the robots in a box around it."""

from collections.abc import Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from formation.traffic import region
from formation.traffic.itinerary import ANYWHERE, Path
from formation.traffic.places import Graph, pick
from formation.traffic.region import GRAINS, MOST_ROBOTS, Grain, Region
from formation.traffic.samples import Raster, sample
from formation.traffic.scene import Scene
from formation.traffic.search import schedule
from formation.traffic.space import along_way, within
from formation.traffic.visits import Visit
from formation.traffic.work import DISTANCES, LINKS, WAYS, Work

# A search that gave up is still flown if at most this share of the distance is left.
_WORTHWHILE = 0.5
# Stands for no way, in an assignment.
_NEVER = 1e12


class Plan(NamedTuple):
    paths: list[Path]
    donors: np.ndarray  # for each path, the robot whose slot it leads to
    whole: bool  # every jammed robot has a way


class Planning:
    """``jammed`` are the robots to free, the worst first, and ``others`` are to be included.

    ``attempt`` counts the plans that were made for them before.
    """

    def __init__(
        self, scene: Scene, jammed: np.ndarray, others: np.ndarray, attempt: int, seed: int
    ) -> None:
        self.scene, self._jammed, self._attempt = scene, jammed, attempt
        self._random = Random(seed)
        self._ways: dict[int, np.ndarray] = {}
        self.robots = np.append(jammed, np.setdiff1d(others, jammed))[:MOST_ROBOTS]
        # During the search, the robots wait at the places from which it starts.
        self.waiting_at: np.ndarray | None = None

    def work(self) -> Work[Plan | None]:
        """Each try that fails is followed by one in a wider box, with closer places."""
        scene, plan = self.scene, None
        center = scene.positions[self._jammed[0]].copy()
        # Those near the jam are caught up in it, so their ways belong in the box as well.
        near = region.around(scene, center[None], center, GRAINS[0], self._attempt).robots
        self._ways = scene.ways(np.union1d(self.robots, near))
        corners = np.vstack(list(self._ways.values()))
        for widened, grain in enumerate(GRAINS, self._attempt):
            area = region.around(scene, corners, center, grain, widened)
            self.robots, self.waiting_at = area.robots, None
            plan = yield from self._try(area, grain)
            if plan and plan.whole:
                break
        return plan

    def _try(self, area: Region, grain: Grain) -> Work[Plan | None]:
        scene, robots = self.scene, area.robots
        unknown = np.setdiff1d(robots, list(self._ways))
        for first in range(0, len(unknown), WAYS):
            self._ways |= scene.ways(unknown[first : first + WAYS])
            yield len(unknown[first : first + WAYS]) / WAYS
        inside = np.array([within(area.box, self._ways[i][1:]).all() for i in robots], bool)
        graphs = yield from self._graphs(area, grain, scene.goals[robots[inside]])
        if not graphs:
            return None
        # The slots are the first places.
        goals = np.where(inside, inside.cumsum() - 1, ANYWHERE)
        labels = np.where(inside, scene.labels[robots], -1)
        beyond = self._exits(area, graphs, goals)
        distances = _distances(graphs, scene.positions[robots])
        starts, donors = _assigned(distances), _traded(labels, distances, goals)
        self.waiting_at = graphs[0].places.points[starts]
        yield distances.size / DISTANCES
        found = yield from schedule(graphs, starts.tolist(), goals[donors], self._random)
        if found.left > _WORTHWHILE:
            return None
        paths = []
        for index, (graph, own) in enumerate(zip(graphs, found.visits, strict=True)):
            path = _path(int(robots[index]), graph, own)
            if index in beyond and own[-1].place == goals[index]:
                path = _continued(path, beyond[index])
            elif not (self._attempt or scene.cramped or len(scene.wrecks)):
                path = _cut_short(path, graph.places.walled)
            paths.append(path)
        return Plan(paths, robots[donors], not np.isin(robots[found.lost], self._jammed).any())

    def _graphs(self, area: Region, grain: Grain, slots: np.ndarray) -> Work[list[Graph]]:
        """For each robot, that of its size; or none, if the places are too few."""
        scene, radii = self.scene, self.scene.radii[area.robots]
        sizes, box = np.unique(radii), area.box.copy()
        if not len(sizes):
            return []
        # Each try lays its raster differently, so no flaw of one is met twice.
        box[0] += np.minimum(area.cell, box[1] - box[0]) * [self._random.random() for _ in range(3)]
        samples = yield from sample(
            scene.terrain, Raster(box, area.cell, grain.elbow), slots, sizes
        )
        places = yield from pick(samples, len(slots), sizes, grain.apart, scene.downwash)
        by_size = {}
        for size in sizes.tolist():
            if (places.sizes >= size).sum() < (radii >= size).sum():
                return []
            by_size[size] = Graph(scene.terrain, samples, places, size)
            yield len(samples.links) / LINKS
        return [by_size[radius] for radius in radii.tolist()]

    def _exits(self, area: Region, graphs: list[Graph], goals: np.ndarray) -> dict[int, np.ndarray]:
        """Fill in goals where ways leave the box. Returns what has to be flown from there on."""
        scene, leaving = self.scene, np.flatnonzero(goals == ANYWHERE)
        if not len(leaving):
            return {}
        exits, beyond = [], {}
        for index in leaving.tolist():
            way = along_way(self._ways[area.robots[index]], 2 * graphs[index].radius)
            last = int(np.append(within(area.box, way[1:]), False).argmin())
            exits.append(way[last])
            # A robot's own roadmap knows nothing of wrecks.
            if len(scene.wrecks):
                beyond[index] = way[last + 1 :]
        distances = _distances([graphs[index] for index in leaving], np.array(exits))
        slots = len(goals) - len(leaving)
        goals[leaving] = slots + _assigned(distances[:, slots:])
        return beyond


def _assigned(distances: np.ndarray) -> np.ndarray:
    """A column for each row. Squares keep robots in one lane in their order."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(np.minimum(distances**2, _NEVER))[1]


def _distances(graphs: Sequence[Graph], positions: np.ndarray) -> np.ndarray:
    """(robot, place), for robots at these positions."""
    distances = np.zeros((len(graphs), len(graphs[0].neighbours)))
    for graph in set(graphs):
        own = [each is graph for each in graphs]
        distances[own] = graph.distances_from(positions[own])
    return distances


def _traded(labels: np.ndarray, distances: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """For each robot, the one whose goal it takes."""
    donors = np.arange(len(goals))
    for label in np.unique(labels[labels >= 0]):
        alike = np.flatnonzero(labels == label)
        donors[alike] = alike[_assigned(distances[np.ix_(alike, goals[alike])])]
    return donors


def _path(robot: int, graph: Graph, own: list[Visit]) -> Path:
    places, turns = np.array(own).T
    points = np.zeros((2 * len(own) - 1, 3))
    points[::2] = graph.places.points[places]
    points[1::2] = np.reshape([graph.bend(a, b) for a, b in pairwise(places.tolist())], (-1, 3))
    return Path(robot, graph.radius, places, turns, points, last=len(own) - 1)


def _cut_short(path: Path, walled: np.ndarray) -> Path:
    """In the open, robots are quicker by themselves: let it go two places past the last wall."""
    last = min(int(np.flatnonzero(walled[path.places]).max(initial=-2)) + 2, path.last)
    places = np.where(np.arange(len(path.places)) > last, ANYWHERE, path.places)
    return path._replace(places=places, last=last)


def _continued(path: Path, way: np.ndarray) -> Path:
    """On along these points, at which it waits for nobody."""
    ends = np.vstack([path.points[-1], way])
    legs = np.stack([(ends[:-1] + ends[1:]) / 2, ends[1:]], axis=1).reshape(-1, 3)
    return path._replace(
        places=np.append(path.places, np.full(len(way), ANYWHERE)),
        turns=np.pad(path.turns, (0, len(way))),
        points=np.vstack([path.points, legs]),
        last=path.last + len(way),
    )
