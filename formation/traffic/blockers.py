"""Who blocks whom, and where."""

from collections.abc import Sequence

import numpy as np

from formation.nearby import nearest_among
from formation.traffic.scene import Scene
from formation.traffic.space import along_way

# In radii: how far along its way a robot's blocker is looked for.
_LOOK = 12
_MOST_TOLD = 4


def stretch_ahead(corners: np.ndarray, radius: float) -> np.ndarray:
    return along_way(corners, radius / 2)[: 2 * _LOOK]


def blockers(scene: Scene, ways: dict[int, np.ndarray]) -> dict[int, int]:
    """For each robot that has one, the first other that stands on the next stretch of its way."""
    found, squash = {}, [1, 1, scene.downwash]
    for robot, corners in ways.items():
        radius = scene.radii[robot]
        way = stretch_ahead(corners, radius)[1:]
        reach = _LOOK * radius + 2 * scene.downwash * scene.radii.max()
        near = np.abs(scene.positions - corners[0]).max(axis=1) < reach
        others = np.flatnonzero(near & (np.arange(len(near)) != robot))
        if len(way) and len(others):
            distances, nearest = nearest_among(way / squash, scene.positions[others] / squash)
            hit = others[nearest][distances < radius + scene.radii[others[nearest]]]
            if len(hit):
                found[robot] = int(hit[0])
    return found


def told(scene: Scene, blocked: dict[int, int], names: Sequence[str], failed: np.ndarray) -> str:
    """The heads of the queues come first: robots that block each other, or one that stays put."""

    def place(*robots: int) -> str:
        middle = scene.positions[list(robots), : scene.axes].mean(axis=0)
        return f"({', '.join(f'{x:g}' for x in middle.round(2) + 0.0)})"

    heads: list[str] = []
    behind: list[str] = []
    for robot, other in blocked.items():
        if blocked.get(other) == robot:
            if robot < other:
                pair = f"robots {names[robot]} and {names[other]}"
                heads.append(f"{pair} block each other at {place(robot, other)}")
            continue
        at_home = np.linalg.norm(scene.positions[other] - scene.goals[other]) < scene.radii[other]
        why = ", which has failed," if failed[other] else ", which is on its slot," * bool(at_home)
        clause = f"robot {names[robot]} is blocked by {names[other]}{why} at {place(other)}"
        (behind if other in blocked else heads).append(clause)
    clauses = heads + behind
    more = len(clauses) - _MOST_TOLD
    return "; ".join(clauses[:_MOST_TOLD] + [f"and {more} more"] * (more > 0))
