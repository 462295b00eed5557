"""Formations on the move: through forests, through a motion, and behind an erratic leader."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

import formation
from benchmarks import judge
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table
from benchmarks.scenarios import DT, RADIUS, TOLERANCE, Keys

# Of the default robot, along each axis.
SPEED, ACCELERATION = 2.0, 1.0
_ANGLES = np.arange(6) * np.pi / 3
HEXAGON = np.vstack([[0, 0], np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])])
# In space, its corners are up and down by turns.
CROWN = np.column_stack([HEXAGON, [0, *[0.4, -0.4] * 3]])
LENGTH, HALF_WIDTH, HEIGHT, CLEARING = 18.0, 5.0, 3.0, 3.0
FEWEST_TREES, MOST_TREES, LEAST_GAP = 4, 40, 0.6
_CELL = 0.05

METHOD = f"""\
Forests: a hexagon of seven robots, 1 m apart, crosses {LENGTH:g} m between walls \
{2 * HALF_WIDTH:g} m apart. There are
{FEWEST_TREES} to {MOST_TREES} trees, rising with the seed, of radius 0.15 to 0.45 m and at least \
{LEAST_GAP:g} m apart. Even seeds are
planar. Odd seeds are {HEIGHT:g} m high, with every third tree a floating ball. A forest has a \
wide way if a flood
fill on a {100 * _CELL:g} cm grid takes the shape's hull across at its own height, with 5 cm to \
spare. The error of the
shape is the largest distance of a robot from the best shifted, turned and scaled shape; on a wide \
way, only
a shift is allowed. The same forests are flown without `together`.
Ring: 12 robots turn by 4 rad and spread from a radius of 2 m to 4 m, so that the fastest reaches \
half its limit.
Leader: in the middle of the hexagon, and as agile as the others, it picks a new manoeuvre every \
0.3 to 3 s for 20 s:
to brake, to reverse, to turn, or a new velocity up to its limit, always at full acceleration."""


def forest(seed: int, seeds: int = 100) -> Keys:
    random, spatial = np.random.default_rng([seed, 13]), seed % 2 == 1
    count = round(FEWEST_TREES + (MOST_TREES - FEWEST_TREES) * seed / max(seeds - 1, 1))
    trees = np.zeros((0, 3))
    while len(trees) < count:
        tree = random.uniform([CLEARING, -HALF_WIDTH, 0.15], [LENGTH - CLEARING, HALF_WIDTH, 0.45])
        gaps = np.linalg.norm(trees[:, :2] - tree[:2], axis=1) - trees[:, 2] - tree[2]
        trees = np.vstack([trees, tree]) if (gaps >= LEAST_GAP).all() else trees
    obstacles = [{"type": "cylinder", "center": [x, y], "radius": r} for x, y, r in trees.tolist()]
    for ball in obstacles[::3] if spatial else ():
        ball.update(type="ball", center=[*ball["center"], random.uniform(0.5, HEIGHT - 0.5)])
    starts = CROWN + np.array([0, 0, HEIGHT / 2]) if spatial else HEXAGON
    axes = starts.shape[1]
    return {
        "robots": {"start": starts},
        "formations": [{"points": starts + LENGTH * np.eye(axes)[0], "assign": "in_order"}],
        "obstacles": obstacles,
        "workspace": {
            "min": [-2, -HALF_WIDTH, 0][:axes],
            "max": [LENGTH + 2, HALF_WIDTH, HEIGHT][:axes],
        },
    }


def has_wide_way(keys: Keys) -> bool:
    """For the hull seen from above, with every tree as a column."""
    sides = ConvexHull(HEXAGON).equations
    x, y = np.arange(0, LENGTH + _CELL, _CELL), np.arange(-HALF_WIDTH, HALF_WIDTH, _CELL)
    cells = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    free = np.abs(cells[..., 1]) <= HALF_WIDTH - HEXAGON[:, 1].max() - 0.05
    for tree in keys["obstacles"]:
        beyond = ((tree["center"][:2] - cells) @ sides[:, :2].T + sides[:, 2]).max(axis=-1)
        free &= beyond >= tree["radius"] + RADIUS + 0.05
    regions = ndimage.label(free)[0][:, len(y) // 2]
    return bool(regions[0] == regions[-1] > 0)


def shape_errors(positions: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """At each sample, after the best shift, turn and scale."""
    shape, offsets = shape - shape.mean(axis=0), positions - positions.mean(axis=1, keepdims=True)
    left, _, right = np.linalg.svd(shape.T @ offsets)
    left[..., -1] *= np.linalg.det(left @ right)[:, None]
    turned = shape @ left @ right
    scales = (turned * offsets).sum(axis=(1, 2)) / (shape**2).sum()
    return np.linalg.norm(offsets - scales[:, None, None] * turned, axis=-1).max(axis=1)


class Crossing(NamedTuple):
    arrived: bool
    clearance: float
    seconds: float
    mean_error: float
    worst_error: float
    worst_shifted: float  # after the best shift alone


def cross(keys: Keys, together: bool) -> Crossing:
    stage = {**keys["formations"][0], "together": together}
    run = formation.simulate(formation.Scenario(**{**keys, "formations": [stage]}))
    motion = judge.Motion.of(DT, run.states, run.inputs)
    gaps, points = [judge.least_distance(motion) - 2 * RADIUS], judge.positions_between(motion, 20)
    for tree in keys["obstacles"]:
        gaps.append(judge.distance_from(tree, points[..., : len(tree["center"])]).min() - RADIUS)
    errors, misses = shape_errors(run.positions, stage["points"]), run.positions - stage["points"]
    shifted = np.linalg.norm(misses - misses.mean(axis=1, keepdims=True), axis=-1).max()
    arrived = run.summary.status == "arrived" and np.abs(misses[-1]).max() <= TOLERANCE
    return Crossing(arrived, min(gaps), run.times[-1], errors.mean(), errors.max(), shifted)


def forest_trial(seed: int, seeds: int) -> tuple[bool, Crossing, Crossing]:
    keys = forest(seed, seeds)
    return has_wide_way(keys), cross(keys, together=True), cross(keys, together=False)


def _forests(seeds: int) -> Section:
    trials = on_all_cores(forest_trial, [(seed, seeds) for seed in range(seeds)])
    wide, body, apart = (np.array(part) for part in zip(*trials, strict=True))
    body, apart, odd = Crossing(*body.T), Crossing(*apart.T), np.arange(seeds) % 2 == 1
    groups = {"a wide way": wide, "no wide way": ~wide, "planar": ~odd, "in space": odd}
    rows = [
        (
            name,
            int(chosen.sum()),
            int(body.arrived[chosen].sum()),
            *(one.mean_error[chosen].mean() for one in (body, apart)),
            body.worst_error[chosen].max(),
            *(one.seconds[chosen].mean() for one in (body, apart)),
        )
        for name, chosen in {**groups, "all": wide | ~wide}.items()
        if chosen.any()
    ]
    header = (
        "forests | trials | arrived | mean error, m | without `together` | worst error, m | "
        "mean time, s | without `together`"
    )
    ratio = body.mean_error.mean() / apart.mean_error.mean()
    targets = [
        Target("forests: arrived, %", 100 * body.arrived.mean(), at_least=100),
        Target("forests: collided", int((body.clearance < 0).sum()), at_most=0),
        Target(
            "forests: worst error on a wide way, m", body.worst_shifted[wide].max(), at_most=0.2
        ),
        Target("forests: mean error, over that without `together`", ratio, at_most=0.25),
    ]
    return Section([table(header, rows)], targets)


class Spin(NamedTuple):
    seconds: float
    error: float
    top_speed: float
    least_speed: float  # but for the first and the last second


def spin(seconds: float = 18.5) -> Spin:
    """Against the cubic from rest to rest that the manual describes."""
    ring = 2 * np.exp(2j * np.pi * np.arange(12) / 12)
    points = np.column_stack([ring.real, ring.imag])
    stage = {"points": points, "motion": [{"time": seconds, "heading": 4, "scale": 2}]}
    run = formation.simulate(formation.Scenario(robots={"start": points}, formations=[stage]))
    share = (run.times[:, None] / seconds).clip(0, 1)
    eased = 3 * share**2 - 2 * share**3
    errors = np.abs(run.positions @ [1, 1j] - ring * (1 + eased) * np.exp(4j * eased))
    speeds = np.linalg.norm(run.states[..., 2:], axis=-1)
    during = (run.times >= 1) & (run.times <= seconds - 1)
    return Spin(run.times[-1], errors.max(), speeds.max(), speeds[during].min())


def _ring() -> Section:
    result = spin()
    header = "time, s | worst error, m | top speed, m/s | least speed on the way, m/s"
    targets = [
        Target("ring: worst error, m", result.error, at_most=TOLERANCE),
        Target("ring: least speed, m/s", result.least_speed, at_least=TOLERANCE),
    ]
    return Section([table(header, [result])], targets)


def _manoeuvre(random: np.random.Generator, velocity: np.ndarray) -> np.ndarray:
    """The velocity that the leader goes for next."""
    turned = random.choice([-1, 1]) * np.array([-velocity[1], velocity[0]])
    anywhere = (1.3 * random.uniform(-SPEED, SPEED, 2)).clip(-SPEED, SPEED)
    return [0 * velocity, -velocity, turned, anywhere, anywhere][random.integers(5)]


def chase(seed: int, seconds: float = 20.0) -> tuple[float, float, float, float]:
    """The least clearance from the leader, and of all; the mean and the worst error."""
    stage = {"points": HEXAGON, "leader": "0"}
    scenario = formation.Scenario(robots={"start": HEXAGON}, formations=[stage])
    controller, random = formation.Controller(scenario), np.random.default_rng([seed, 14])
    states, inputs, until = [controller.start_states], [], 0.0
    for step in range(round(seconds / DT)):
        positions, velocities = np.split(states[-1], 2, axis=1)
        if step * DT >= until:
            wanted, until = _manoeuvre(random, velocities[0]), until + random.uniform(0.3, 3)
        pushes = controller.step(states[-1])
        pushes[0] = ((wanted - velocities[0]) / DT).clip(-ACCELERATION, ACCELERATION)
        positions = positions + DT * velocities + DT**2 / 2 * pushes
        states.append(np.hstack([positions, velocities + DT * pushes]))
        inputs.append(pushes)
    motion = judge.Motion.of(DT, np.array(states), np.array(inputs))
    points = judge.positions_between(motion, 20)
    offsets = points[:, 1:] - points[:, :1]
    errors = np.linalg.norm(offsets - HEXAGON[1:], axis=-1).max(axis=1)
    least = np.linalg.norm(offsets, axis=-1).min(), judge.least_distance(motion)
    return least[0] - 2 * RADIUS, least[1] - 2 * RADIUS, errors.mean(), errors.max()


def _leaders(seeds: int) -> Section:
    from_leader, of_all, mean, worst = np.array(on_all_cores(chase, [(s,) for s in range(seeds)])).T
    header = (
        "trials | with a contact | least clearance from the leader, m | "
        "mean distance from the slot, m | worst, m"
    )
    touched = int((of_all < 0).sum())
    row = (seeds, touched, from_leader.min(), mean.mean(), worst.max())
    return Section(
        [table(header, [row])], [Target("leader: runs with a contact", touched, at_most=0)]
    )


def measure(quick: bool) -> Section:
    parts = [_forests(4 if quick else 100), _ring(), _leaders(2 if quick else 100)]
    blocks = [block for part in parts for block in part.blocks]
    return Section([METHOD, *blocks], [target for part in parts for target in part.targets])
