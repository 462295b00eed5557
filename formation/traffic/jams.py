"""Which robots need a joint plan: those that will meet in one lane, and those that are stuck."""

import numpy as np

from formation.graphs import components
from formation.guidance.sight import room_between
from formation.guidance.terrain import Terrain
from formation.nearby import pairs_within
from formation.traffic.blockers import blockers, stretch_ahead
from formation.traffic.scene import Scene
from formation.traffic.space import along_way, one_lane

# Robots that have come this many radii by their ways, give or take, may be there at the same time.
_SAME_TIME = 12.0
# Two robots get past each other by themselves if each can step this many radii off the middle.
_SIDESTEP = 1.25
# In radii between centres: robots that are this near may hold each other up.
_CROWDED = 3.0
# In radii: a jam with no wall this near is in the open, where robots get round each other.
_WALLED = 3.0


def foreseen(scene: Scene, terrain: Terrain, robots: np.ndarray) -> np.ndarray:
    """Those whose ways meet head-on in one lane, or lead past a robot that has stopped at one.

    ``terrain`` is what the robots know: it has no wrecks.
    """
    from scipy.spatial import KDTree

    radius = float(scene.radii.max())
    ways = [along_way(way, radius) for way in scene.ways(robots, terrain).values()] + list(
        scene.wrecks[:, None]
    )
    counts = np.array([len(way) for way in ways])
    points, owner = np.vstack(ways), np.arange(len(ways)).repeat(counts)
    when = np.arange(len(points)) - (counts.cumsum() - counts)[owner]
    heading, stops = np.diff(points, axis=0, append=points[-1:]), when == counts[owner] - 1
    narrow = one_lane(terrain, points, radius, _SIDESTEP, scene.axes)
    passing, stopped = np.flatnonzero(narrow & ~stops), np.flatnonzero(stops)
    events = np.column_stack([points, when * radius / _SAME_TIME])[passing]
    a, b = passing[KDTree(events).query_pairs(radius, p=np.inf, output_type="ndarray").T]
    head_on = np.vecdot(heading[a], heading[b]) < -0.5 * radius**2
    near = KDTree(points[passing]).sparse_distance_matrix(
        KDTree(points[stopped]), _CROWDED * radius, output_type="ndarray"
    )
    c, d = passing[near["i"]], stopped[near["j"]]
    later = when[c] > when[d] - _SAME_TIME / 2
    pairs = np.column_stack([np.append(a[head_on], c[later]), np.append(b[head_on], d[later])])
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    met = owner[pairs[np.argsort(when[pairs[:, 0]], kind="stable")].ravel()]
    met = met[np.sort(np.unique(met, return_index=True)[1])]
    return robots[met[met < len(robots)]]


def crowds(scene: Scene) -> np.ndarray:
    """A label for each robot, shared by those that stand together at a wall or a wreck; or -1."""
    radius, here = float(scene.radii.max()), scene.positions
    bodies = np.vstack([here, scene.wrecks]) / [1, 1, scene.downwash]
    crowd = components(len(bodies), pairs_within(bodies, _CROWDED * radius))
    sizes, crowd = np.bincount(crowd), crowd[: len(here)]
    walled = room_between(scene.terrain.obstacles, here, here, _WALLED * radius) < _WALLED * radius
    return np.where(np.isin(crowd, crowd[walled | scene.cramped]) & (sizes[crowd] > 1), crowd, -1)


def opposed(scene: Scene, terrain: Terrain, robots: np.ndarray, away: np.ndarray) -> np.ndarray:
    """Those that face a robot which is bound the other way, or one which is not ``away`` at all.

    The others only queue, and get through a door sooner by themselves than by a plan.
    """
    ways = scene.ways(robots, terrain)
    blocked = blockers(scene, ways)
    others = np.setdiff1d(np.array(list(blocked.values()), int), robots)
    ways |= scene.ways(others, terrain)

    def heading(robot: int) -> np.ndarray:
        return stretch_ahead(ways[robot], scene.radii[robot])[-1] - scene.positions[robot]

    facing = [i for i, j in blocked.items() if not away[j] or heading(i) @ heading(j) < 0]
    return np.array(facing, int)
