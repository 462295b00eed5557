"""The keys of a formation."""

from typing import Annotated, Self

from pydantic import model_validator

from formation.scenario import fields as f
from formation.scenario.keys.point_sets import PointSet
from formation.scenario.table import KeyFault


class FormationsKeys(PointSet):
    """A formation to fly into."""

    assign: Annotated[str, f.one_of("optimal", "in_order")] = "optimal"
    hold: f.NonNegative = 0.0
    path: f.Waypoints | None = None
    speed: f.Positive | None = None
    turn: f.Flag = False
    facing: f.Numbers | None = None
    label: f.Text | None = None

    @model_validator(mode="after")
    def _check_path(self) -> Self:
        for key in ("speed", "turn"):
            if getattr(self, key) and self.path is None:
                raise KeyFault(key, f"{getattr(self, key)} needs a path; add one or remove {key}")
        if self.path is not None and isinstance(self.center, str):
            raise KeyFault("center", f"{self.center!r} cannot follow a path; remove one of them")
        return self
