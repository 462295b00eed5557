"""Seeded scenarios, as the keys of a scenario file. Nothing here imports the product."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.judge import distance_from

Keys = dict[str, Any]

DT, RADIUS, MAX_VELOCITY, MAX_ACCELERATION, TOLERANCE = 0.1, 0.15, 2.0, 1.0, 0.05
AREA_PER_ROBOT = 1.6
PUBLISHED_SEPARATION, PUBLISHED_DOWNWASH, PUBLISHED_TOLERANCE = 0.35, 2.0, 0.01
FIELD_SIDE, FIELD_ROBOTS, FIELD_OBSTACLES = 10.0, 10, 14
_CELL = 0.02


def ends(keys: Keys) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the goals."""
    return keys["robots"]["start"], keys["formations"]["points"]


def _labelled(starts: np.ndarray, goals: np.ndarray, **robots: float) -> Keys:
    limits = {"max_velocity": MAX_VELOCITY, "max_acceleration": MAX_ACCELERATION}
    return {
        "dt": DT,
        "tolerance": TOLERANCE,
        "robots": {"start": starts, "radius": RADIUS, **limits, **robots},
        "formations": {"points": goals, "assign": "in_order"},
    }


def _scattered(
    draw: Callable[[], np.ndarray], count: int, apart: float, squash: Any = 1.0
) -> np.ndarray:
    """Draw points one by one, and keep those that are far enough from all that were kept."""
    points, kept = np.tile(draw(), (count, 1)), 1
    while kept < count:
        points[kept] = draw()
        kept += (((points[:kept] - points[kept]) * squash) ** 2).sum(axis=1).min() > apart**2
    return points


def planar(count: int, seed: int = 0) -> Keys:
    """Starts and labelled goals uniform in a square, at least 0.4 m apart."""
    random, side = np.random.default_rng([count, seed]), np.sqrt(AREA_PER_ROBOT * count)
    return _labelled(*(_scattered(lambda: random.uniform(0, side, 2), count, 0.4) for _ in "sg"))


def published(count: int, volume: float, limit: float, seed: int) -> Keys:
    """Starts and labelled goals uniform in a cube, which is also the workspace."""
    random, side = np.random.default_rng([count, int(volume), seed]), volume ** (1 / 3)
    spacing = (PUBLISHED_SEPARATION, np.array([1, 1, 1 / PUBLISHED_DOWNWASH]))
    starts, goals = (_scattered(lambda: random.uniform(0, side, 3), count, *spacing) for _ in "sg")
    keys = _labelled(starts, goals, radius=PUBLISHED_SEPARATION / 2, downwash=PUBLISHED_DOWNWASH)
    cube = {"min": [0, 0, 0], "max": [side] * 3}
    return keys | {"workspace": cube, "duration": limit, "tolerance": PUBLISHED_TOLERANCE}


def reachable(obstacles: list[Keys], starts: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """Whether a flood fill of the field's grid leads each robot, on its own, to its goal.

    Free cells have a cell to spare, so that the whole way between two of them is free too.
    """
    axis = np.arange(0, FIELD_SIDE + _CELL / 2, _CELL)
    centres = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    room = np.min([distance_from(obstacle, centres) for obstacle in obstacles], axis=0)
    regions = ndimage.label(room >= RADIUS + _CELL)[0]
    here, there = (regions[*np.rint(points / _CELL).astype(int).T] for points in (starts, goals))
    return (here == there) & (here > 0)


def _obstacle(random: np.random.Generator) -> Keys:
    center = random.uniform(0.5, FIELD_SIDE - 0.5, 2).tolist()
    if random.random() < 0.5:
        return {"type": "ball", "center": center, "radius": random.uniform(0.3, 1.0)}
    return {"type": "box", "center": center, "size": random.uniform(0.3, 3.0, 2).tolist()}


def _free_points(random: np.random.Generator, obstacles: list[Keys]) -> np.ndarray:
    def draw() -> np.ndarray:
        while True:
            point = random.uniform(0, FIELD_SIDE, 2)
            if all(distance_from(obstacle, point) > RADIUS + 0.05 for obstacle in obstacles):
                return point

    return _scattered(draw, FIELD_ROBOTS, 0.4)


def obstacle_field(seed: int) -> Keys:
    """Boxes and balls that may overlap, in a walled square; drawn until every goal is reachable."""
    random = np.random.default_rng(seed)
    while True:
        obstacles = [_obstacle(random) for _ in range(FIELD_OBSTACLES)]
        starts, goals = _free_points(random, obstacles), _free_points(random, obstacles)
        if reachable(obstacles, starts, goals).all():
            walls = {"min": [0, 0], "max": [FIELD_SIDE] * 2}
            return _labelled(starts, goals) | {"obstacles": obstacles, "workspace": walls}


def noisy_swap(seed: int) -> Keys:
    """From 2 to 20 robots cross a circle, with 5 mm of noise and gusts of a tenth of the limit."""
    count = 2 + seed % 19
    angles = 2 * np.pi * (np.arange(count) / count + np.random.default_rng(seed).random())
    starts = 2.0 * np.column_stack([np.cos(angles), np.sin(angles)])
    noise = {"position": 0.005, "wind": MAX_ACCELERATION / 10}
    return _labelled(starts, -starts) | {"noise": noise, "seed": seed}


def change_of_shape(count: int) -> Keys:
    """From a square grid to a filled star about the same centre, with optimal assignment."""
    return {
        "dt": DT,
        "robots": {"start": {"shape": "grid", "count": count, "spacing": 1.0}},
        "formations": {"shape": "star", "filled": True, "spacing": 1.0, "center": [0, 0]},
    }
