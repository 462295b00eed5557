"""The keys of the workspace and of an obstacle."""

from functools import partial
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.table import KeyFault, Table

OBSTACLE_KEYS = {
    "box": ("center", "size"),
    "ball": ("center", "radius"),
    "cylinder": ("center", "radius"),
    "polygon": ("points",),
}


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
    """A box or ball, or an upright cylinder or polygon of unbounded height."""

    synonyms: ClassVar = {"shape": "type", "position": "center", "vertices": "points"}

    type: Annotated[str, f.one_of(*OBSTACLE_KEYS)]
    center: f.Point | None = None
    size: f.PerAxis | None = None
    radius: f.Positive | None = None
    points: (
        Annotated[np.ndarray, f.kind(partial(f.points, most=limits.POLYGON_CORNERS), f.POINTS)]
        | None
    ) = None
    velocity: f.Point | None = None

    @model_validator(mode="after")
    def _check_keys_of_type(self) -> Self:
        needed = OBSTACLE_KEYS[self.type]
        for key in ("center", "size", "radius", "points"):
            if (getattr(self, key) is None) == (key in needed):
                remedy = "add" if key in needed else "remove"
                raise KeyFault(key, f"a {self.type} takes {' and '.join(needed)}; {remedy} {key}")
        return self
