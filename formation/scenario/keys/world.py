"""The keys of the workspace and of an obstacle."""

from functools import cached_property, lru_cache, partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from formation.formats import maps
from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.occupancy import OccupancyGrid
from formation.scenario.table import KeyFault, Table

OBSTACLE_KEYS = {
    "box": ("center", "size"),
    "ball": ("center", "radius"),
    "cylinder": ("center", "radius"),
    "polygon": ("points",),
    "map": ("file",),
}
_MAP_KEYS = ("cells", "resolution", "origin")


def _rows(value: Any) -> list[str]:
    return f.list_of(partial(f.text, longest=maps.MAX_SIDE), value, "row", maps.MAX_SIDE)


class WorkspaceKeys(Table):
    """Bounds on robot centres."""

    min: f.Point
    max: f.Point

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if any(low >= high for low, high in zip(self.min, self.max, strict=False)):
            raise ValueError(
                f"min {self.min} is not below max {self.max} on every axis; widen the workspace"
            )
        return self


class Obstacle(Table):
    """A box or ball, or an upright cylinder, polygon or map of unbounded height."""

    synonyms: ClassVar = {
        "shape": "type",
        "position": "center",
        "vertices": "points",
        "image": "file",
        "path": "file",
    }

    type: Annotated[str, f.one_of(*OBSTACLE_KEYS)]
    center: f.Point | None = None
    size: f.PerAxis | None = None
    radius: f.Positive | None = None
    points: (
        Annotated[np.ndarray, f.kind(partial(f.points, most=limits.POLYGON_CORNERS), f.POINTS)]
        | None
    ) = None
    velocity: f.Point | None = None
    file: f.FileName | None = None
    cells: Annotated[list[str], f.kind(_rows, f.array({"type": "string"}))] | None = None
    resolution: f.Positive | None = None
    origin: f.Point | None = None

    @model_validator(mode="after")
    def _check_keys_of_type(self) -> Self:
        needed = ("cells",) if self.type == "map" and self.cells else OBSTACLE_KEYS[self.type]
        keys = ("center", "size", "radius", "points", "file")
        for key in keys if self.type == "map" else keys + _MAP_KEYS:
            if (getattr(self, key) is None) == (key in needed):
                remedy = "add" if key in needed else "remove"
                raise KeyFault(key, f"a {self.type} takes {' and '.join(needed)}; {remedy} {key}")
        return self

    @cached_property
    def grid(self) -> OccupancyGrid:
        """A map's cells, once its file has been read into them."""
        resolution = self.resolution or 1.0
        x, y, yaw = [*(self.origin or [-resolution / 2] * 2), 0.0][:3]
        return _grid(tuple(self.cells or ()), resolution, (x, y, yaw))


@lru_cache(maxsize=8)
def _grid(
    rows: tuple[str, ...], resolution: float, origin: tuple[float, float, float]
) -> OccupancyGrid:
    """Kept, since a live controller may be given the same map with each new list of obstacles."""
    return OccupancyGrid(maps.from_rows(rows), resolution, origin)
