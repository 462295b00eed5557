"""A run as the plain arrays that `viz` draws."""

from typing import TYPE_CHECKING

import numpy as np

from formation.results.record import Record
from viz import Keyframes, Obstacle, Scene

if TYPE_CHECKING:
    from formation import scenario

_OBSTACLE_KEYS = ("type", "center", "size", "radius", "points", "velocity")


def to_scene(run: Record) -> Scene:
    keys = run.scenario_keys
    return Scene(
        times=run.times,
        positions=run.positions,
        radii=run.radii,
        names=run.names,
        downwash=run.downwash,
        colors=run.colors,
        headings=_headings(run),
        inputs=run.inputs,
        input_names=_input_names(run),
        slots=run.slots,
        edges=Keyframes([step for step, _ in run.edges], [pairs for _, pairs in run.edges]),
        plans=run.plans,
        failed_at=run.failed_at,
        formation_error=run.formation_error,
        clearance=run.clearance,
        residuals=run.residuals,
        tolerance=keys.get("tolerance"),
        title=keys.get("title") or "",
        status=run.summary.status,
        workspace=workspace_of(run) if keys.get("workspace") else None,
        obstacles=[_drawn(one) for one in obstacles_of(run)],
        lights=run.lights,
        shape_error=run.shape_error,
        distance_to_go=run.distance_to_go,
        leader=run.leader,
        ground=keys.get("ground"),
        cruise=cruise_of(run),
    )


def _drawn(obstacle: "scenario.Obstacle") -> Obstacle:
    if obstacle.type == "map":
        return Obstacle("map", points=obstacle.grid.outlines)
    return Obstacle(*(getattr(obstacle, key) for key in _OBSTACLE_KEYS))


def cruise_of(run: Record) -> np.ndarray | None:
    """The fleet's steady velocity on each axis, unless it is zero."""
    cruise = np.array([*(run.scenario_keys.get("cruise") or ()), 0, 0, 0], float)
    return cruise[: run.positions.shape[2]] if cruise.any() else None


def workspace_of(run: Record) -> tuple[np.ndarray, np.ndarray]:
    """The bounds on each axis, infinite where the scenario has none."""
    keys = run.scenario_keys.get("workspace") or {}
    low, high = (
        np.full(run.positions.shape[2], default if keys.get(end) is None else keys[end], float)
        for end, default in (("min", -np.inf), ("max", np.inf))
    )
    return low, high


def obstacles_of(run: Record) -> list["scenario.Obstacle"]:
    """Unlike `run.scenario`, this needs no plug-in."""
    if not (tables := run.scenario_keys.get("obstacles")):
        return []
    from formation.scenario.obstacles import Obstacle, completed

    axes = run.positions.shape[2]
    return [completed(Obstacle.parse(table, "obstacles"), axes, "obstacles") for table in tables]


def _headings(run: Record) -> np.ndarray | None:
    if all(group.heading is None for group in run.groups):
        return None
    headings = np.full(run.positions.shape[:2], np.nan)
    for index, group in enumerate(run.groups):
        if group.heading is not None:
            members = run.group_of == index
            headings[:, members] = run.states[:, members, group.heading]
    return headings


def _input_names(run: Record) -> list[str]:
    """In a mixed fleet one column holds a different input of each model: 'ax / speed'."""
    return [
        " / ".join(
            dict.fromkeys(name for group in run.groups for name in group.input_names[i : i + 1])
        )
        for i in range(run.inputs.shape[2])
    ]
