"""Obstacles made ready for a problem's dimension, and how far points are from them."""

from pathlib import Path
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.formats import maps
from formation.scenario.keys.world import Obstacle
from formation.scenario.messages import blamed_on, shown_point
from formation.scenario.strokes import polygon_distance

_UPRIGHT = ("cylinder", "polygon", "map")


def inlined(obstacles: list[Obstacle], folder: Path) -> list[Obstacle]:
    """With what each map's file holds in place of its name, so that a run opens without it."""
    made = []
    for index, obstacle in enumerate(obstacles):
        if obstacle.file is not None:
            with blamed_on(f"obstacles.{index}.file"):
                keys = (
                    maps.read_map(folder / Path(obstacle.file).expanduser()) | obstacle.keys_given()
                )
                obstacle = Obstacle.parse(keys | {"file": None})
        made.append(obstacle)
    return made


def dimensions(obstacle: Obstacle, place: str) -> list[tuple[str, int]]:
    """What an obstacle says about the dimension. An upright one fits the plane and space."""
    return [
        (f"{place}.{key} {shown_point(value)}", len(value))
        for key in ("center", "size", "velocity")
        if isinstance(value := getattr(obstacle, key), list) and obstacle.type not in _UPRIGHT
    ]


def completed(obstacle: Obstacle, dimension: int, place: str) -> Obstacle:
    """With ``size`` and ``velocity`` as full lists, and an upright one's footprint in x and y."""
    changes: dict[str, Any] = {}
    if obstacle.size is not None:
        changes["size"] = np.broadcast_to(obstacle.size, dimension).tolist()
    if obstacle.velocity is not None:
        velocity = [*obstacle.velocity, 0.0][:dimension]
        changes["velocity"] = velocity if any(velocity) else None
    if obstacle.type == "cylinder" and obstacle.center:
        changes["center"] = obstacle.center[:2]
    if obstacle.points is not None:
        with blamed_on(f"{place}.points"):
            changes["points"] = _simple_polygon(obstacle.points).tolist()
    if obstacle.cells is not None:
        with blamed_on(place):
            obstacle.grid.check_size()
    return obstacle.model_copy(update=changes)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _simple_polygon(corners: np.ndarray) -> np.ndarray:
    """The corners without repeats. No two sides may meet, except neighbours at their corner."""
    if corners.shape[1] != 2:
        raise FormationError(
            f"{shown_point(corners[0])} has a height, but a polygon is an upright wall; "
            "give its corners as [x, y]"
        )
    corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    ends = np.roll(corners, -1, axis=0)
    sides = ends - corners
    low, high = np.minimum(corners, ends), np.maximum(corners, ends)
    boxes_meet = (low[:, None] <= high).all(axis=2)
    from_start, from_end = (
        _cross(sides[:, None], end - corners[:, None]) for end in (corners, ends)
    )
    may_meet = boxes_meet & (from_start * from_end <= 0)
    for first, second in np.argwhere(np.triu(may_meet & may_meet.T, 2))[:2]:
        if second - first < len(corners) - 1:
            raise FormationError(
                f"the sides from {shown_point(corners[first])} and {shown_point(corners[second])} "
                "cross; list the corners in order around the outline"
            )
    if len(corners) < 3 or abs(_cross(corners - corners[0], sides).sum()) < 1e-12:
        raise FormationError("the corners enclose no area; give at least 3 that are not in line")
    return corners


def clearance(obstacle: Obstacle, points: np.ndarray) -> np.ndarray:
    """Each point's distance from the obstacle's surface; not positive inside."""
    if obstacle.cells is not None:
        return obstacle.grid.distance(points[:, :2])
    if obstacle.points is not None:
        return polygon_distance(np.array(obstacle.points), points[:, :2])
    center = np.array(obstacle.center)
    offsets = points[:, : len(center)] - center
    if obstacle.size is not None:
        return np.linalg.norm(np.maximum(np.abs(offsets) - np.divide(obstacle.size, 2), 0), axis=1)
    return np.linalg.norm(offsets, axis=1) - np.array(obstacle.radius)


def nearest_obstacle(
    obstacles: dict[int, Obstacle], points: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's clearance, exact up to ``reach``, and which obstacle is nearest."""
    least, which = np.full(len(points), np.inf), np.zeros(len(points), int)
    order = np.argsort(points[:, 0])
    xs, ys = points[order, 0], points[order, 1]
    for index, obstacle in obstacles.items():
        low, high = _footprint(obstacle)
        strip = slice(*np.searchsorted(xs, [low[0] - reach, high[0] + reach]))
        near = order[strip][(ys[strip] >= low[1] - reach) & (ys[strip] <= high[1] + reach)]
        if len(near):
            distance = clearance(obstacle, points[near])
            nearer = distance < least[near]
            least[near[nearer]], which[near[nearer]] = distance[nearer], index
    return least, which


def _footprint(obstacle: Obstacle) -> tuple[np.ndarray, np.ndarray]:
    if obstacle.cells is not None:
        return obstacle.grid.outlines.min(axis=(0, 1)), obstacle.grid.outlines.max(axis=(0, 1))
    if obstacle.points is not None:
        return np.min(obstacle.points, axis=0), np.max(obstacle.points, axis=0)
    half = np.array(obstacle.radius) if obstacle.size is None else np.divide(obstacle.size, 2)
    return np.array(obstacle.center) - half, np.array(obstacle.center) + half
