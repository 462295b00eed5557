"""The kinds of value a scenario holds: how each is checked, and its JSON Schema."""

import math
import numbers
import os
import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from formation.scenario import limits
from formation.scenario.messages import shown, suggestion

_SEQUENCES = (list, tuple, np.ndarray)


def kind(check: Callable[[Any], Any], schema: dict[str, Any]) -> Any:
    """An annotation that checks values with ``check`` and describes them with ``schema``."""
    return _Kind(PlainValidator(check), WithJsonSchema(schema))


class _Kind(tuple[Any, ...]):
    """Annotations that pydantic unpacks in place."""

    __is_annotated_types_grouped_metadata__ = True

    def __new__(cls, *parts: Any) -> "_Kind":
        return super().__new__(cls, parts)


def is_list(value: Any) -> bool:
    return isinstance(value, _SEQUENCES) and getattr(value, "ndim", 1) > 0


def number(value: Any, low: float = -limits.MAGNITUDE, high: float = limits.MAGNITUDE) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        hint = ", without quotes or a unit" if isinstance(value, str) else ""
        raise ValueError(f"{shown(value)} is not a number; give one such as 1.5{hint}")
    if value != value or value in (math.inf, -math.inf):
        raise ValueError(f"{value} is not a finite number; give a finite one")
    if value < low:  # type: ignore[operator]
        raise ValueError(f"{shown(value)} is too small; give at least {low:,.10g}")
    if high < value:  # type: ignore[operator]
        raise ValueError(f"{shown(value)} is too large; the limit is {high:,.10g}")
    return float(value)


def positive(value: Any) -> float:
    if number(value) <= 0:
        raise ValueError(f"{shown(value)} is not positive; give a number above 0")
    return number(value, low=1 / limits.MAGNITUDE)


def whole(value: Any, low: int, high: int) -> int:
    if not number(value, low, high).is_integer():
        raise ValueError(f"{shown(value)} is not a whole number; give one such as {round(value)}")
    return int(value)


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{shown(value)} is not a switch; give true or false")
    return bool(value)


def text(value: Any, longest: int = limits.TEXT_LENGTH) -> str:
    """Text; a whole number counts as its digits, since names are often written so."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        raise ValueError(f"{shown(value)} is not text; put it in quotes")
    if not value.strip():
        raise ValueError(f"{shown(value)} is empty; give some text")
    if len(value) > longest:
        raise ValueError(f"{shown(value)} has {len(value):,} characters; the limit is {longest:,}")
    if re.search("[\0\ud800-\udfff]", value):
        raise ValueError(f"{shown(value)} holds a code that is not a character; remove it")
    return str(value)


def file_name(value: Any) -> str:
    return text(os.fspath(value) if isinstance(value, os.PathLike) else value, 4096)


def list_of(
    check: Callable[[Any], Any], value: Any, what: str = "item", most: int = limits.ROBOTS
) -> list[Any]:
    if not is_list(value):
        raise ValueError(f"{shown(value)} is not a list; give the {what}s in square brackets")
    if len(value) == 0:
        raise ValueError(f"the list is empty; give at least one {what}")
    if len(value) > most:
        raise ValueError(f"there are {len(value):,} {what}s; the limit is {most:,}")
    checked = []
    for index, item in enumerate(value):
        try:
            checked.append(check(item))
        except ValueError as error:
            raise ValueError(f"{what} {index}: {error}") from None
    return checked


def one_or_list(check: Callable[[Any], Any], value: Any) -> Any:
    return list_of(check, value) if is_list(value) else check(value)


def point(value: Any) -> list[float]:
    if not is_list(value) or len(value) not in (2, 3):
        raise ValueError(f"{shown(value)} is not a point; give [x, y] or [x, y, z]")
    return [number(x) for x in value]


def points(value: Any, most: int = limits.ROBOTS) -> np.ndarray:
    """A list of points of one dimension, as a (count, dimension) array."""
    if _is_clean_array(value, most):
        return np.array(value, float)
    if is_list(value) and len(value) in (2, 3) and all(np.isscalar(x) for x in value):
        raise ValueError(f"{shown(value)} is not a list of points; write [{shown(value)}]")
    rows = list_of(point, value, "point", most)
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"mixed dimensions: point {index}, {shown(row)}, has {len(row)} coordinates but "
                f"point 0 has {len(rows[0])}; give every point the same number"
            )
    return np.array(rows)


def _is_clean_array(value: Any, most: int) -> bool:
    return (
        isinstance(value, np.ndarray)
        and value.dtype.kind in "fiu"
        and value.shape[1:] in ((2,), (3,))
        and 0 < len(value) <= most
        and bool((np.abs(value) <= limits.MAGNITUDE).all())
    )


def variants(value: Any) -> list[np.ndarray]:
    lists = list_of(points, value, "variant", limits.EVENTS + 1)
    if len({variant.shape[1] for variant in lists}) > 1:
        raise ValueError("mixed dimensions; give every variant's points as many coordinates")
    return lists


def color(value: Any) -> list[int]:
    if isinstance(value, str) and re.fullmatch("#[0-9a-fA-F]{6}", value):
        return list(bytes.fromhex(value[1:]))
    if is_list(value) and len(value) == 3:
        return [whole(part, 0, 255) for part in value]
    raise ValueError(f'{shown(value)} is not a colour; give "#rrggbb" or [red, green, blue]')


def colors(value: Any) -> np.ndarray:
    listed = [value] if isinstance(value, str) else value
    return np.array(list_of(color, listed, "colour", limits.COLORS), "u1")


def matrix(value: Any) -> list[list[float]]:
    row = partial(list_of, number, what="column", most=limits.MODEL_SIZE)
    rows = list_of(row, np.asarray(value) if isinstance(value, np.matrix) else value, "row")
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"the rows of {shown(rows)} differ in length; make them equal")
    return rows


def bound(value: Any) -> float | None:
    """A limit on one state or input. Infinity, or null in JSON, means that there is none."""
    unlimited = value is None or (isinstance(value, float) and math.isinf(value))
    return None if unlimited else number(value)


def choice(value: Any, choices: tuple[str, ...]) -> str:
    """The choice that ``value`` spells, in any letter case."""
    for known in choices:
        if isinstance(value, str) and value.lower() == known.lower():
            return known
    raise ValueError(f"{shown(value)} is not known; {suggestion(value, choices)}")


def one_of(*choices: str) -> Any:
    return kind(partial(choice, choices=choices), {"enum": list(choices)})


def between(low: float, high: float = limits.MAGNITUDE) -> Any:
    schema = {"type": "number", "minimum": low, "maximum": high}
    return kind(partial(number, low=low, high=high), schema)


def whole_between(low: int, high: int) -> Any:
    schema = {"type": "integer", "minimum": low, "maximum": high}
    return kind(partial(whole, low=low, high=high), schema)


def array(items: dict[str, Any], **sizes: int) -> dict[str, Any]:
    return {"type": "array", "items": items, **sizes}


def _one_or_list(check: Callable[[Any], Any], schema: dict[str, Any]) -> Any:
    return kind(partial(one_or_list, check), {"anyOf": [schema, array(schema)]})


NUMBER = {"type": "number"}
POSITIVE = {"type": "number", "exclusiveMinimum": 0}
NAME = {"type": ["string", "integer"]}
POINT = array(NUMBER, minItems=2, maxItems=3)
POINTS = array(POINT, minItems=1)
_HEX = {"type": "string", "pattern": "^#[0-9a-fA-F]{6}$"}
_COLORS = {"anyOf": [_HEX, array({"anyOf": [_HEX, array(NUMBER, minItems=3, maxItems=3)]})]}
name = partial(text, longest=limits.NAME_LENGTH)

Number = Annotated[float, kind(number, NUMBER)]
Numbers = Annotated[float | list[float], _one_or_list(number, NUMBER)]
Positive = Annotated[float, kind(positive, POSITIVE)]
PerAxis = Annotated[float | list[float], _one_or_list(positive, POSITIVE)]
NonNegative = Annotated[float, between(0)]
Chance = Annotated[float, between(0, 1)]
Bounds = Annotated[Any, _one_or_list(bound, {"type": ["number", "null"]})]
Flag = Annotated[bool, kind(flag, {"type": "boolean"})]
Text = Annotated[str, kind(text, NAME)]
FileName = Annotated[str, kind(file_name, {"type": "string"})]
Name = Annotated[str, kind(name, NAME)]
Names = Annotated[list[str], kind(partial(list_of, name, what="name"), array(NAME))]
Point = Annotated[list[float], kind(point, POINT)]
Points = Annotated[np.ndarray, kind(points, POINTS)]
Waypoints = Annotated[np.ndarray, kind(partial(points, most=limits.WAYPOINTS), POINTS)]
Variants = Annotated[list[np.ndarray], kind(variants, array(POINTS))]
Colors = Annotated[np.ndarray, kind(colors, _COLORS)]
Matrix = Annotated[list[list[float]], kind(matrix, array(array(NUMBER)))]
Indices = Annotated[
    list[int],
    kind(
        partial(list_of, partial(whole, low=0, high=limits.MODEL_SIZE)), array({"type": "integer"})
    ),
]
