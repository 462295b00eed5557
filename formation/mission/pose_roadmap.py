"""The way of a whole shape between two poses, on a probabilistic roadmap of its poses.

Samples that touch an obstacle are pushed out of it, which crowds them into the narrow places. The
search takes, in this order, a way on which the shape only shifts; one on which it also turns and
shrinks; and the one on which fewest robots have to leave their slots.
"""

from collections.abc import Iterator

import numpy as np

from formation.mission.body import DEFORM, SHIFT, Body
from formation.nearby import nearest
from formation.poses.pose import CENTER, HEADING, SCALE, in_metres, resampled, smoothed

# The first search goes this many reaches of the shape aside, and each next that many times farther.
_MARGIN = 4.0
# Samples lie this share of the shape's reach apart, within these numbers.
_CELL, _FEWEST, _MOST = 0.35, 300, 8_000
# So many more are taken where no way was found at first.
_CLOSER = 3_000
_PUSHES, _NEIGHBOURS, _END_NEIGHBOURS = 6, 8, 60
# A way counts this many times longer at half the scale or a quarter turn; and for each radius of
# room that its slots lack.
_DEFORMED, _BLOCKED = 1.0, 20.0
# The elastic band: its poses for each radius, its steps, and the radii that it is smoothed over.
_BAND_DENSITY, _BAND_STEPS, _STIFFEST, _LONGEST_BAND = 2, 48, 3.0, 4_000
# The share of a deformation that is undone in each of its steps.
_RELAXING = 0.06


def _boxes(body: Body, ends: np.ndarray) -> Iterator[np.ndarray]:
    """Ever larger parts of the world to search: about the ends, and at last all of it."""
    terrain, centers = body.keep_out.terrain, ends[:, CENTER]
    margin, last = np.array([_MARGIN, _MARGIN, 0.0]) * body.reach, None
    grown = terrain.still.rounding[:, None] + body.reach + 3 * body.radius
    extremes = terrain.still.low - grown, terrain.still.high + grown
    corners = np.vstack([centers - margin, centers + margin, *extremes])
    corners = np.where(np.isfinite(corners), corners, centers[0])
    corners[:, body.axes :] = 0.0
    world = np.array([corners.min(axis=0), corners.max(axis=0)]).clip(*terrain.bounds)
    while last is None or (last != world).any():
        box = np.array([centers.min(axis=0) - margin, centers.max(axis=0) + margin]).clip(*world)
        if last is None or (box != last).any():
            yield box
        margin, last = np.full(3, _MARGIN * margin[0]), box


def _samples(body: Body, ends: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Poses of the shape as it is, spread evenly by a golden-ratio sequence."""
    cells = np.maximum(np.ptp(box, axis=0) / (_CELL * body.reach) / [1, 1, 3], 1)
    count = int(np.clip(cells.prod(), _FEWEST, _MOST))
    axes = 3 if cells[2] > 1 else 2
    ratio = {2: 1.324717957, 3: 1.220744085}[axes]
    shares = np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, 4) % 1
    centers = box[0] + shares * (box[1] - box[0])
    poses = _unhindered(centers, ends)
    poses[:, :axes] = centers[:, :axes]
    return poses


def _unhindered(centers: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The pose of the straight way nearest to each centre, at its full size."""
    line = ends[1] - ends[0]
    share = (centers - ends[0, CENTER]) @ line[CENTER] / max(line[CENTER] @ line[CENTER], 1e-18)
    poses = ends[0] + share.clip(0, 1)[:, None] * line
    poses[:, SCALE] = 1.0
    return poses


def _settled(body: Body, poses: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    poses, moving = poses.copy(), np.arange(len(poses))
    for _ in range(_PUSHES):
        pushed = body.pushed(poses[moving], freedom)
        changed = (pushed != poses[moving]).any(axis=1)
        poses[moving], moving = pushed, moving[changed]
    return poses


def _deformed(body: Body, samples: np.ndarray) -> np.ndarray:
    """Shrunk, turned or both; and placed where a single robot would have most room."""
    shrunk, turned, points = samples[::2].copy(), samples[1::2].copy(), samples[::3].copy()
    random = np.random.default_rng(0)
    turned[:, HEADING] += random.uniform(-np.pi / 2, np.pi / 2, len(turned))
    turned[::2, SCALE] = shrunk[:, SCALE] = body.smallest
    points[:, SCALE] = 0.0
    points = _settled(body, points, SHIFT)
    points[:, SCALE] = body.smallest
    return np.vstack([_settled(body, np.vstack([shrunk, turned]), DEFORM), points])


def _about_blocks(body: Body, way: np.ndarray) -> np.ndarray:
    """Shrunk poses, turned every way, near those of the way at which slots are blocked."""
    line = resampled(way, body.reach, body.radius, _LONGEST_BAND)
    blocked = line[:-1][body.shortfall(line[:-1], line[1:]) > 0]
    random = np.random.default_rng(0)
    poses = random.choice(blocked, _CLOSER * bool(len(blocked)))
    spread = np.array([1.5 * body.reach, 1.5 * body.reach, 0.0, 0.75 * np.pi, 0.0])
    poses += random.triangular(-1, 0, 1, poses.shape) * spread
    poses[:, SCALE] = body.smallest
    return poses


def _links(body: Body, poses: np.ndarray) -> np.ndarray:
    """Pairs of near poses. The first two are the ends, which get more."""
    metres = in_metres(poses, body.reach)
    others = nearest(metres, min(_NEIGHBOURS, len(poses) - 1))[1]
    pairs = [np.column_stack([np.arange(len(poses)).repeat(others.shape[1]), others.ravel()])]
    for end in range(2):
        near = np.linalg.norm(metres - metres[end], axis=1).argsort()[:_END_NEIGHBOURS]
        pairs.append(np.column_stack([np.full(len(near), end), near]))
    low, high = np.sort(np.vstack(pairs), axis=1).T
    return np.column_stack(np.divmod(np.unique(low * len(poses) + high), len(poses)))


def _cheapest(body: Body, poses: np.ndarray, pairs: np.ndarray, filing: bool) -> np.ndarray | None:
    """The poses from the first to the second. Only for ``filing`` may slots be blocked."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    first, second = poses[pairs.T]
    lengths = np.linalg.norm(in_metres(second - first, body.reach), axis=1) + 1e-9
    shortfall, middle = body.shortfall(first, second), (first + second) / 2
    change = np.abs(middle - _unhindered(middle[:, CENTER], poses[:2]))
    deformation = change[:, HEADING] / (np.pi / 2) + 2 * change[:, SCALE]
    costs = lengths * (1 + _DEFORMED * deformation + _BLOCKED * shortfall)
    usable = shortfall == 0
    if filing:
        usable |= body.admits_a_robot(first, second)
    graph = csr_array((costs[usable], tuple(pairs[usable].T)), shape=(len(poses),) * 2)
    towards_goal = dijkstra(graph, directed=False, indices=1, return_predecessors=True)[1]
    way = [0]
    while way[-1] > 1 or len(way) == 1:
        way.append(towards_goal[way[-1]])
    return poses[way] if way[-1] == 1 else None


def _search(body: Body, ends: np.ndarray, samples: np.ndarray, filing: bool) -> np.ndarray | None:
    usable = body.shortfall(samples, samples) == 0
    if filing:
        usable |= body.admits_a_robot(samples, samples)
    poses = np.vstack([ends, samples[usable]])
    way = _cheapest(body, poses, _links(body, poses), filing)
    if way is None:
        return None
    # Again, with shortcuts between the poses of that way.
    poses = way[[0, -1, *range(1, len(way) - 1)]]
    pairs = np.column_stack(np.triu_indices(len(way), 1))
    place = np.array([0, len(way) - 1, *range(1, len(way) - 1)])
    return _cheapest(body, poses, pairs[np.ptp(place[pairs], axis=1) <= _NEIGHBOURS], filing)


def total_shortfall(body: Body, way: np.ndarray) -> float:
    return float(body.shortfall(way[:-1], way[1:]).sum())


def tightened(body: Body, way: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """An elastic band: smoothed, and pushed off the obstacles, with ever less stiffness."""
    gap = body.radius / _BAND_DENSITY
    band = best = resampled(way, body.reach, gap, _LONGEST_BAND)
    least, ends = total_shortfall(body, band), band[[0, -1]]
    for step in range(_BAND_STEPS):
        relaxed = _unhindered(band[:, CENTER], ends)
        band = band + _RELAXING * (freedom - SHIFT) * (relaxed - band)
        band = body.pushed(body.pushed(band, freedom), freedom)
        band[[0, -1]] = ends
        stiffness = _STIFFEST * min(2 - 2 * step / _BAND_STEPS, 1)
        band = smoothed(band, round(_BAND_DENSITY * stiffness))
        band = resampled(band, body.reach, gap, _LONGEST_BAND)
        if (shortfall := total_shortfall(body, band)) <= least:
            best, least = band, shortfall
        if least == shortfall == 0 and 2 * step >= _BAND_STEPS:
            break
    return best


def nearest_free(body: Body, pose: np.ndarray) -> np.ndarray:
    """A pose nearby at which no slot is blocked, if there is one; deformed only if need be."""
    if not body.shortfall(pose[None], pose[None]).any():
        return pose
    ends = np.array([pose, pose])
    box = pose[CENTER] + np.outer([-1, 1], [1.5, 1.5, 0]) * body.reach
    samples = np.vstack([pose, _samples(body, ends, box)])
    for poses in (_settled(body, samples, SHIFT), _deformed(body, samples)):
        here = np.broadcast_to(pose, poses.shape)
        usable = body.shortfall(poses, poses) == 0
        # Not behind a wall, unless the centre itself lies in one.
        usable &= body.admits_a_robot(here, poses) | ~body.admits_a_robot(here, here)
        if usable.any():
            distances = np.linalg.norm(in_metres(poses[usable] - pose, body.reach), axis=1)
            return np.asarray(poses[usable][distances.argmin()])
    return pose


def route(body: Body, start: np.ndarray, goal: np.ndarray) -> np.ndarray:
    """A line of poses. With no way found it is straight, and robots find their own."""
    straight = np.array([start, goal])
    if not total_shortfall(body, straight):
        return straight
    ends, boxes = np.array([nearest_free(body, start), nearest_free(body, goal)]), []

    def joined(way: np.ndarray, freedom: np.ndarray) -> np.ndarray:
        return tightened(body, np.vstack([start, way, goal]), freedom)

    for box in _boxes(body, ends):
        samples = _samples(body, ends, box)
        boxes.append((samples, _settled(body, samples, SHIFT)))
        if (way := _search(body, ends, boxes[-1][1], filing=False)) is not None:
            return joined(way, SHIFT if (ends[:, SCALE] == 1).all() else DEFORM)
    every = np.vstack([np.vstack([shifted, _deformed(body, plain)]) for plain, shifted in boxes])
    way = _search(body, ends, every, filing=False)
    if way is None and (way := _search(body, ends, every, filing=True)) is not None:
        # Before robots leave their slots, look closer at the places where they would have to.
        every = np.vstack([every, _settled(body, _about_blocks(body, way), DEFORM)])
        ways = (_search(body, ends, every, filing) for filing in (False, True))
        way = next((better for better in ways if better is not None), way)
    return straight if way is None else joined(way, DEFORM)
