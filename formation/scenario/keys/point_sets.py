"""The keys of a set of points: the robots' starts, or a formation's slots."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.messages import shown
from formation.scenario.shapes import FILLABLE, HOME, SHAPES
from formation.scenario.table import KeyFault, Table

SOURCES = ("points", "shape", "text", "file", "variants")
FLOATING = ("free", "agreed")


def _center(value: Any) -> list[float] | str:
    if isinstance(value, str) and value.lower() not in FLOATING:
        raise ValueError(f'{shown(value)} is not a centre; give a point, "free" or "agreed"')
    return value.lower() if isinstance(value, str) else f.point(value)


class PointSet(Table):
    """Points from a list, a shape, a text or a file."""

    synonyms: ClassVar = {
        **dict.fromkeys(("n", "number"), "count"),
        **dict.fromkeys(("size", "radius", "diameter", "scale", "length"), "width"),
        **dict.fromkeys(("distance", "gap", "pitch"), "spacing"),
        **dict.fromkeys(("image", "picture", "mesh", "svg"), "file"),
        **dict.fromkeys(("angle", "rotation", "yaw"), "heading"),
        **dict.fromkeys(("goals", "slots", "positions"), "points"),
        "type": "shape",
        "fill": "filled",
    }

    points: f.Points | None = None
    shape: Annotated[str, f.one_of(*SHAPES, HOME)] | None = None
    text: f.Text | None = None
    file: f.FileName | None = None
    variants: f.Variants | None = None
    count: Annotated[int, f.whole_between(1, limits.ROBOTS)] | None = None
    spacing: f.Positive | None = None
    width: f.Positive | None = None
    center: (
        Annotated[list[float] | str, f.kind(_center, {"anyOf": [f.POINT, {"enum": [*FLOATING]}]})]
        | None
    ) = None
    heading: f.Number = 0.0
    plane: Annotated[str, f.one_of("xy", "xz")] = "xy"
    sides: Annotated[int, f.whole_between(3, limits.POLYGON_CORNERS)] | None = None
    rows: Annotated[int, f.whole_between(1, limits.ROBOTS)] | None = None
    filled: f.Flag = False
    colors: f.Colors | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"points": value} if f.is_list(value) else value

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        given = [key for key in SOURCES if getattr(self, key) is not None]
        if len(given) != 1:
            found = f"{' and '.join(given)} are given together" if given else "there are no points"
            raise ValueError(f"{found}; give exactly one of points, shape, text, file")
        if self.sides is not None and self.shape != "polygon":
            raise KeyFault("sides", f'{self.sides} needs shape = "polygon"; set that or remove it')
        if self.rows is not None and self.shape != "grid":
            raise KeyFault("rows", f'{self.rows} needs shape = "grid"; set that or remove it')
        if self.rows is not None and self.rows > (self.count or self.rows):
            raise KeyFault("rows", f"{self.rows} is more than the count, {self.count}; lower it")
        if self.width is not None and self.spacing is not None:
            raise KeyFault("width", "width and spacing both set the size; remove one of them")
        if self.filled and self.shape not in FILLABLE and self.file is None:
            fillable = ", ".join(FILLABLE)
            raise KeyFault("filled", f"only these can be filled: {fillable}, a drawing; remove it")
        return self
