"""Which column of a table of points holds what: from its header, or from its numbers."""

import re
from dataclasses import dataclass, field

from formation.formats.numbers import is_number, to_float
from formation.formats.text import quoted

AXES = ("x", "y", "z")
COLORS = ("red", "green", "blue")
ADD_HEADER = "Add a header line such as name,x,y,z."

_UNITS = {
    1.0: "m meter meters metre metres",
    0.1: "dm",
    0.01: "cm centimeter centimeters centimetre centimetres",
    0.001: "mm millimeter millimeters millimetre millimetres",
    1000.0: "km",
    0.3048: "ft foot feet",
    0.0254: "in inch inches",
    0.9144: "yd yard yards",
}
METRES_PER = {word: metres for metres, words in _UNITS.items() for word in words.split()}
_AXIS_WORDS = {
    "x": "x px posx xpos xcoord east easting",
    "y": "y py posy ypos ycoord north northing",
    "z": "z pz posz zpos zcoord",
    "height": "up height alt altitude elevation",
}
_AXIS_OF = {word: axis for axis, words in _AXIS_WORDS.items() for word in words.split()}
_FILLERS = {"pos", "position", "coord", "coordinate", "axis", "point", "points", "location"}
_ROLES = {
    **dict.fromkeys(["name", "names", "drone name", "robot name", "label"], "name"),
    **dict.fromkeys(["id", "drone", "robot", "drone id", "robot id"], "id"),
    **dict.fromkeys(["color", "colour"], "color"),
    **dict.fromkeys(["time", "time msec", "time ms", "time s"], "time"),
    **{word: color for color in COLORS for word in (color, color[0])},
}


@dataclass
class Columns:
    """The index of the column with each role, and the metres in one unit of each axis."""

    width: int
    index: dict[str, int]
    metres: dict[str, float] = field(default_factory=dict)

    @property
    def axes(self) -> list[str]:
        return [axis for axis in AXES if axis in self.index]


def is_header(cells: list[str]) -> bool:
    """Whether these cells name an x and a y column."""
    return {"x", "y"} <= {_role(cell)[0] for cell in cells}


def from_header(cells: list[str]) -> Columns:
    """Raises ValueError where the header leaves any doubt about a coordinate."""
    roles = [_role(cell) for cell in cells]
    # A column named plainly wins over those that only start alike, such as `x velocity`.
    plain = {role for role, unit in roles if not unit or unit in METRES_PER}
    columns = Columns(len(cells), {})
    units = {}
    for index, (role, unit) in enumerate(roles):
        if role is None or (unit and unit not in METRES_PER and role in plain):
            continue
        if role in columns.index:
            raise ValueError(f"two columns hold {role}: {quoted(cells)}. Keep one.")
        columns.index[role], units[role] = index, unit
    for role, stand_in in (("z", "height"), ("name", "id")):
        if stand_in in columns.index and role not in columns.index:
            columns.index[role], units[role] = columns.index[stand_in], units[stand_in]
    if "time" in columns.index:
        raise ValueError("a time column makes this a trajectory. Give one row for each point.")
    set_units(columns, {axis: units[axis] for axis in columns.axes})
    return columns


def set_units(columns: Columns, units: dict[str, str]) -> None:
    """An axis without a unit takes that of the others."""
    named = {unit for unit in units.values() if unit}
    if unknown := sorted(named - set(METRES_PER)):
        raise ValueError(
            f"the unit {quoted(unknown[0])} is not known. Use m, cm, mm, km, ft or in."
        )
    scales = {METRES_PER[unit] for unit in named}
    if scales - {1.0} and not all(units.values()):
        raise ValueError("only some coordinates have a unit. Give each one its unit.")
    columns.metres = {axis: METRES_PER[unit or "m"] for axis, unit in units.items()}


def from_numbers(rows: list[list[str]]) -> Columns:
    """The layout of a table without a header. Raises ValueError where it could be two things."""
    width = len(rows[0])
    first = [row[0] for row in rows]
    named = not any(map(is_number, first)) or (width in (4, 7) and _are_labels(first, width))
    roles = ["name"] if named else []
    numbers = width - named
    if numbers in (2, 3):
        roles += AXES[:numbers]
    elif numbers == 6 and all(_is_normal(row[-3:]) for row in rows):
        roles += AXES
    elif numbers == 6:
        roles += AXES + COLORS
    else:
        raise ValueError(f"cannot tell which of {width} columns are x, y and z. {ADD_HEADER}")
    return Columns(width, {role: index for index, role in enumerate(roles)})


def _are_labels(cells: list[str], width: int) -> bool:
    """Numbered drones, rather than the x of a point that has a weight as well."""
    if not all(map(is_number, cells)):
        return True
    if width == 7:
        return all(map(str.isdecimal, cells))
    counts = [cell.lstrip("0") or "0" for cell in cells]
    return any(counts == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def _is_normal(cells: list[str]) -> bool:
    if len(cells) != 3 or not all(map(is_number, cells)):
        return False
    length = sum(min(abs(to_float(cell, "," if "," in cell else ".")), 2) ** 2 for cell in cells)
    return abs(length - 1) < 0.01


def _role(cell: str) -> tuple[str | None, str]:
    """A header cell's role and, for a coordinate, what follows its name."""
    words = re.findall(r"[^\W_]+|°", cell[:100].lower())
    if role := _ROLES.get(" ".join(words)):
        return role, ""
    words = [word for word in words if word not in _FILLERS]
    if not words or words[0] not in _AXIS_OF:
        return None, ""
    rest = words[2:] if words[1:2] == ["in"] and len(words) > 2 else words[1:]
    return _AXIS_OF[words[0]], " ".join(rest)
