"""Problem files of db-CBS and dynobench, as scenarios."""

import math
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from formation.errors import FormationError
from formation.formats.point_file import number_list
from formation.formats.text import quoted


@dataclass(frozen=True)
class _RobotType:
    """Its ``body`` is a ball's radius, or a box's sides."""

    axes: int
    states: int
    body: float | tuple[float, ...]
    model: str
    limits: dict[str, float]

    @property
    def radius(self) -> float:
        """A ball round a box holds it however it turns."""
        if isinstance(self.body, float):
            return self.body
        return math.ceil(500 * math.hypot(*self.body)) / 1000


_PUSHED, _SLOW_TURNS = {"max_acceleration": 2.0}, {"max_turn_rate": 0.5}
_FIRST_ORDER = _RobotType(2, 3, (0.5, 0.25), "unicycle", _SLOW_TURNS)
_SECOND_ORDER = _RobotType(2, 5, (0.5, 0.25), "unicycle", _SLOW_TURNS)
_SPEED = 0.5  # of every type
TYPES = {
    "double_integrator_0": _RobotType(2, 4, 0.15, "double_integrator", _PUSHED),
    "integrator2_2d_v0": _RobotType(2, 4, 0.1, "double_integrator", _PUSHED),
    "integrator2_3d_v0": _RobotType(3, 6, (0.5, 0.25, 1.0), "double_integrator", _PUSHED),
    "unicycle_first_order_0_sphere": _RobotType(2, 3, 0.4, "unicycle", {}),
    "unicycle1_sphere_v0": _RobotType(2, 3, 0.4, "unicycle", _SLOW_TURNS),
    "unicycle_first_order_0": _FIRST_ORDER,
    "unicycle1_v0": _FIRST_ORDER,
    "unicycle_second_order_0": _SECOND_ORDER,
    "unicycle2_v0": _SECOND_ORDER,
}


@dataclass(frozen=True)
class _Robot:
    type: str
    start: list[float]
    goal: list[float]


def is_problem(document: dict[str, Any]) -> bool:
    """Whether these are the keys of a db-CBS or dynobench problem rather than of a scenario."""
    return "environment" in document and "formations" not in document


def to_scenario(document: dict[str, Any], path: str | Path) -> tuple[dict[str, Any], list[str]]:
    """The scenario's keys, and notes on what the problem asks that they leave out."""
    entries, environment = document.get("robots"), document.get("environment")
    if not isinstance(entries, list) or not entries:
        raise FormationError(f"{path}: `robots` must list each robot's type, start and goal.")
    if not isinstance(environment, dict):
        raise FormationError(f"{path}: `environment` must be a table with `min` and `max`.")
    robots = [_robot(entry, f"{path}: robots[{index}]") for index, entry in enumerate(entries)]
    axes = TYPES[robots[0].type].axes
    if any(TYPES[robot.type].axes != axes for robot in robots):
        raise FormationError(f"{path}: planar and spatial robot types are mixed. Keep one kind.")

    # Only neighbours in the list are grouped, so the robots keep their order.
    groups = [_group(list(alike), axes) for _, alike in groupby(robots, lambda robot: robot.type)]
    keys: dict[str, Any] = {
        "robots": groups[0] if len(groups) == 1 else groups,
        "formations": [{"points": [robot.goal[:axes] for robot in robots], "assign": "in_order"}],
        "workspace": {
            end: number_list(environment.get(end), (axes,), f"{path}: environment.{end}")
            for end in ("min", "max")
        },
    }
    if any(map(_turns, robots)):
        keys["formations"][0]["facing"] = [robot.goal[2] * _turns(robot) for robot in robots]
    place = f"{path}: environment.obstacles"
    obstacles = environment.get("obstacles") or []
    if not isinstance(obstacles, list):
        raise FormationError(f"{place} is {quoted(obstacles)}. Give a list.")
    if obstacles:
        keys["obstacles"] = [
            _obstacle(entry, axes, f"{place}[{index}]") for index, entry in enumerate(obstacles)
        ]
    return keys, _notes(robots, axes)


def _robot(entry: Any, place: str) -> _Robot:
    kind = entry.get("type") if isinstance(entry, dict) else entry
    if not isinstance(entry, dict) or not isinstance(kind, str) or kind.lower() not in TYPES:
        raise FormationError(
            f"{place}: the type {quoted(kind)} is not supported. Use one of {', '.join(TYPES)}."
        )
    states = (TYPES[kind.lower()].states,)
    start, goal = (number_list(entry.get(k), states, f"{place}.{k}") for k in ("start", "goal"))
    return _Robot(kind.lower(), start, goal)


def _turns(robot: _Robot) -> bool:
    return TYPES[robot.type].model == "unicycle"


def _group(robots: list[_Robot], axes: int) -> dict[str, Any]:
    kind = TYPES[robots[0].type]
    keys = {"model": kind.model, "radius": kind.radius, "max_velocity": _SPEED, **kind.limits}
    keys["start"] = [robot.start[:axes] for robot in robots]
    if _turns(robots[0]):
        keys["headings"] = [robot.start[2] for robot in robots]
    return keys


def _obstacle(entry: Any, axes: int, place: str) -> dict[str, Any]:
    kind = entry.get("type") if isinstance(entry, dict) else entry
    kind = kind.lower() if isinstance(kind, str) else kind
    if not isinstance(entry, dict) or kind not in ("box", "sphere"):
        raise FormationError(
            f"{place}: the type {quoted(kind)} is not supported. Use box or sphere."
        )
    center = number_list(entry.get("center"), (axes,), f"{place}.center")
    size = number_list(entry.get("size"), (axes if kind == "box" else 1,), f"{place}.size")
    if kind == "box":
        return {"type": "box", "center": center, "size": size}
    return {"type": "ball", "center": center, "radius": size[0]}


def _notes(robots: list[_Robot], axes: int) -> list[str]:
    notes = []
    for name in dict.fromkeys(robot.type for robot in robots):
        kind = TYPES[name]
        if isinstance(kind.body, tuple):
            sides = " × ".join(f"{side:g}" for side in kind.body)
            notes.append(
                f"{name} is a box of {sides} m. It is flown as the ball that encloses it, of "
                f"radius {kind.radius:g} m, and so needs more room."
            )
        if kind is _SECOND_ORDER:
            notes.append(
                f"{name} is flown as a first-order unicycle: its speed and turn rate keep their "
                "limits, but its accelerations are not held to 0.25."
            )
    if any(
        any(end[axes + _turns(robot) :]) for robot in robots for end in (robot.start, robot.goal)
    ):
        notes.append(
            "The velocities at starts and goals are not used: robots start and end at rest."
        )
    return notes
