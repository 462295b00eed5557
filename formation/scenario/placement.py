"""Refuse starts and slots where no robot can stand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from formation.errors import FormationError
from formation.scenario.keys.world import Obstacle, WorkspaceKeys
from formation.scenario.messages import shown_point
from formation.scenario.obstacles import nearest_obstacle
from formation.scenario.separation import TOUCHING, Overlap, find_overlap, find_unavoidable_overlap


@dataclass(frozen=True)
class Placement:
    """Points for robots of these sizes: robot i at point i if ``in_order``, else any at any."""

    points: np.ndarray
    radii: np.ndarray
    downwash: np.ndarray
    in_order: bool = True
    describe: Callable[[int], tuple[str, str]] = lambda point: ("points", f"point {point}")
    """For a point, the key that gave it and what to call it."""

    def _fault(self, point: int, message: str) -> FormationError:
        place, name = self.describe(point)
        return FormationError(f"{place}: {name} at {shown_point(self.points[point])} {message}")

    def overlap(self) -> Overlap | None:
        count = len(self.points)
        if self.in_order:
            return find_overlap(self.points, self.radii[:count], self.downwash[:count])
        return find_unavoidable_overlap(self.points, self.radii, self.downwash)

    def check_apart(self) -> None:
        overlap = self.overlap()
        if overlap is None:
            return
        first, second = self.points[[overlap.first, overlap.second]]
        squeezed = np.linalg.norm(first - second) > overlap.distance + TOUCHING
        remedy = (
            "spread them out (spacing or width scales a point set) or lower the radius"
            if overlap.distance
            else "move or remove one of them"
        )
        raise self._fault(
            overlap.second,
            f"overlaps {self.describe(overlap.first)[1]} at {shown_point(first)}: they are "
            f"{overlap.distance:.6g} m apart{', counting downwash,' if squeezed else ''} but the "
            f"robots need {overlap.needed:.6g} m; {remedy}",
        )

    def check_inside(self, workspace: WorkspaceKeys | None) -> None:
        if workspace is None:
            return
        beyond = np.maximum(workspace.min - self.points, self.points - workspace.max).max(axis=1)
        if beyond.max() > TOUCHING:
            raise self._fault(
                int(beyond.argmax()),
                f"is outside the workspace, {shown_point(workspace.min)} to "
                f"{shown_point(workspace.max)}; move it or widen the workspace",
            )

    def check_clear(self, obstacles: dict[int, Obstacle]) -> None:
        if not obstacles:
            return
        clearance, which = nearest_obstacle(obstacles, self.points, self.radii.max())
        order, needed = np.arange(len(self.points)), self.radii
        if not self.in_order:  # at best, the smallest robots take the tightest places
            order, needed = np.argsort(clearance, kind="stable"), np.sort(needed)
        (short,) = np.nonzero(clearance[order] < needed[: len(order)] - TOUCHING)
        if len(short):
            point = int(order[short[0]])
            where = "inside" if clearance[point] <= 0 else f"only {clearance[point]:.6g} m from"
            raise self._fault(
                point,
                f"is {where} obstacles.{which[point]} (a {obstacles[which[point]].type}), but a "
                f"robot keeps its radius, {needed[short[0]]:.6g} m, from it; move one of them",
            )
