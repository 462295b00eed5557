"""Tables of points: CSV, TSV, XYZ and Skybrush static formations, as people save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from formation.errors import FormationError
from formation.formats import columns as layout
from formation.formats.columns import ADD_HEADER, COLORS, Columns
from formation.formats.numbers import decimal_mark, is_number, to_float
from formation.formats.point_file import MAX_POINTS, PointFile
from formation.formats.text import SAVE_AS_UTF8, UNREADABLE, quoted, read_text

_SEPARATORS = ("\t", ";", "|", ",", " ")
# A spreadsheet's #N/A or #DIV/0! is a damaged point, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV\b|#{2,}[,;\t])|//|%)")
_TOTALS = ("total", "totals", "sum", "average", "mean")
LINES_TO_SNIFF = 200
_LONGEST_LINE = 20_000


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: Path) -> PointFile:
    lines = read_text(path).split("\n", 2 * MAX_POINTS)
    try:
        return parse_table(enumerate(lines, 1))
    except ValueError as error:
        raise FormationError(f"{path}: {error}") from None


def parse_table(
    numbered: Iterable[tuple[int, str]], separators: tuple[str, ...] = _SEPARATORS
) -> PointFile:
    lines = [(number, line) for number, line in numbered if line.strip(' \t,;|"\u00a0')]
    if len(lines) > MAX_POINTS:
        raise ValueError(f"more than the limit of {MAX_POINTS:,} points. Use fewer.")
    separator, header = _sniff(lines[:LINES_TO_SNIFF], separators)
    columns, rows = (
        _below_header(lines, separator, header) if header else _headerless(lines, separator)
    )
    if len(rows) > 1 and rows[-1].cells and rows[-1].cells[0].lower().rstrip(":") in _TOTALS:
        raise ValueError(f"line {rows[-1].line} is a total, not a point. Delete that row.")
    points = _points(rows, columns, separator)
    return PointFile(points, _names(rows, columns), _colors(rows, columns))


@contextmanager
def _at(line: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None


def _split(number: int, line: str, separator: str) -> Row:
    if len(line) > _LONGEST_LINE:
        raise ValueError(f"line {number} has {len(line):,} characters. Put one point on each line.")
    if separator == " ":
        line = re.sub(r"\s+(?=[\[(])", "", " ".join(line.split()))  # keeps `x [m]` in one cell
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return sum(map(is_number, filled)) >= 2 and all(map(is_number, filled[1:]))


def _sniff(lines: list[tuple[int, str]], separators: tuple[str, ...]) -> tuple[str, Row | None]:
    """The separator that yields most rows of numbers, and the header if there is one."""
    best: tuple[float, str, Row | None] = (0, ",", None)
    for separator in separators:
        rows = [_split(*line, separator) for line in lines if not _COMMENT.match(line[1])]
        header = _find_header(lines, rows, separator)
        score = sum(_is_data(row.cells) for row in rows)
        if header is not None:
            fitting = (row.cells for row in rows if len(row.cells) <= len(header.cells))
            score = sum(sum(map(is_number, cells)) >= 2 for cells in fitting)
        if (rank := score + 0.5 * (header is not None)) > best[0]:
            best = rank, separator, header
    return best[1:]


def _find_header(lines: list[tuple[int, str]], rows: list[Row], separator: str) -> Row | None:
    """The last line above the points that names x and y. A comment must match them in width."""
    first = next((row for row in rows if _is_data(row.cells)), None)
    header = None
    for number, line in lines:
        if first and number >= first.line:
            break
        comment = _COMMENT.match(line)
        text = re.sub(r"^[^:,;]*:", "", line[comment.end() :]) if comment else line
        row = _split(number, text, separator)
        fits = not comment or not first or len(row.cells) == len(first.cells)
        if fits and layout.is_header(row.cells):
            header = row
    return header


def _below_header(
    lines: list[tuple[int, str]], separator: str, header: Row
) -> tuple[Columns, list[Row]]:
    with _at(header.line):
        columns = layout.from_header(header.cells)
    named_first = columns.index.get("name") == 0
    rows = [
        _split(number, line, separator)
        for number, line in lines
        if number > header.line
        and (not _COMMENT.match(line) or (named_first and re.match(r"#\d", line)))
    ]
    rows = [row for row in rows if row.cells and row.cells != header.cells]
    if rows:
        units = {axis: _cell(rows[0], columns, axis).strip("[]()").lower() for axis in columns.axes}
        if all(unit in layout.METRES_PER for unit in units.values()):
            layout.set_units(columns, units)
            del rows[0]
    if not rows:
        raise ValueError("there is a header but no points. Add one row for each point.")
    for row in rows:
        if len(row.cells) > columns.width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values, but the header names "
                f"{columns.width}. Name every column, and write decimals with a point."
            )
    return columns, rows


def _headerless(lines: list[tuple[int, str]], separator: str) -> tuple[Columns, list[Row]]:
    rows = [_split(number, line, separator) for number, line in lines if not _COMMENT.match(line)]
    first = next((index for index, row in enumerate(rows) if _is_data(row.cells)), None)
    if first is None:
        found = f" Line {lines[0][0]} is {quoted(lines[0][1])}." if lines else ""
        raise ValueError(f"no points found.{found} Write one point on each line, as x,y or x,y,z.")
    above, rows = rows[:first], rows[first:]
    margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows)
    rows = [Row(row.line, row.cells[margin:]) for row in rows]
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in above:
        _check_title(Row(row.line, [cell for cell in row.cells if cell]), rows, separator)
    for row in rows:
        if len(row.cells) != width:
            raise ValueError(
                f"line {row.line} has {len(row.cells)} values, {quoted(row.cells)}, but the other "
                f"lines have {width}. Give every point the same columns."
            )
    with _at(rows[0].line):
        if separator == "," and width == 6 and not any("." in "".join(row.cells) for row in rows):
            raise ValueError(f"these may be colours, or decimal commas. {ADD_HEADER}")
        return layout.from_numbers([row.cells for row in rows]), rows


def _check_title(title: Row, rows: list[Row], separator: str) -> None:
    """Only a title or a count may be skipped: not a damaged point, nor a header we cannot read."""
    if not title.cells or title.cells == [str(len(rows))]:
        return
    numbers = [is_number(cell) for cell in title.cells]
    as_wide = len(numbers) == len(rows[0].cells)
    if numbers[0] or (as_wide and any(numbers)) or re.match(r"[-+.\d]+[\s,;]", title.cells[0]):
        raise ValueError(
            f"line {title.line}: {quoted(title.cells)} is not a point like those below it. "
            "Correct it, or start the line with # to skip it."
        )
    words = set(re.findall(r"\w+", " ".join(title.cells).lower()))
    if (as_wide and separator != " ") or words & {"x", "y", "z", "lat", "latitude", "cm", "mm"}:
        raise ValueError(
            f"line {title.line}: cannot tell the coordinates from {quoted(title.cells)}. "
            f"{ADD_HEADER}"
        )


def _cell(row: Row, columns: Columns, role: str) -> str:
    index = columns.index[role]
    return row.cells[index] if index < len(row.cells) else ""


def _points(rows: list[Row], columns: Columns, separator: str) -> np.ndarray:
    axes = columns.axes
    cells = [(row.line, _cell(row, columns, axis)) for row in rows for axis in axes]
    for index, (line, cell) in enumerate(cells):
        if not is_number(cell):
            found = quoted(cell) if cell else "missing"
            raise ValueError(f"line {line}: {axes[index % len(axes)]} is {found}. Give a number.")
    mark = decimal_mark(cells, separator)
    values = np.array([to_float(cell, mark) for _, cell in cells])
    if (huge := np.abs(values) > 1e100).any():
        line, cell = cells[int(huge.argmax())]
        raise ValueError(f"line {line}: {quoted(cell)} is too large for a coordinate.")
    # Dividing by 100 is exact where multiplying by 0.01 is not.
    return values.reshape(-1, len(axes)) / [1 / columns.metres.get(axis, 1.0) for axis in axes]


def _names(rows: list[Row], columns: Columns) -> list[str] | None:
    if "name" not in columns.index or not any(_cell(row, columns, "name") for row in rows):
        return None
    lines: dict[str, int] = {}
    for row in rows:
        name = _cell(row, columns, "name")
        if not name:
            raise ValueError(f"line {row.line} has no name. Name every point, or none.")
        if UNREADABLE in name:
            raise ValueError(f"line {row.line}: the name {quoted(name)} {SAVE_AS_UTF8}.")
        if lines.setdefault(name, row.line) != row.line:
            raise ValueError(
                f"line {row.line}: the name {quoted(name)} is on line {lines[name]} too. "
                "Give each point its own."
            )
    return list(lines)


def _colors(rows: list[Row], columns: Columns) -> np.ndarray | None:
    if set(COLORS) <= set(columns.index):
        cells = [[_cell(row, columns, color) for color in COLORS] for row in rows]
    elif "color" in columns.index:
        cells = [_hexadecimal(_cell(row, columns, "color")) for row in rows]
    else:
        return None
    if not any(map(any, cells)):
        return None
    colors = np.full((len(rows), 3), 255, np.uint8)
    for index, color in enumerate(cells):
        levels = [re.fullmatch(r"([0-9]{1,3})([.,]0*)?", cell) for cell in color]
        values = [int(level[1]) for level in levels if level and int(level[1]) <= 255]
        if len(values) == 3:
            colors[index] = values
        elif any(color):
            raise ValueError(
                f"line {rows[index].line}: {quoted(color)} is not a colour. Give red, green and "
                "blue as whole numbers from 0 to 255, or name the columns in a header line."
            )
    return colors


def _hexadecimal(cell: str) -> list[str]:
    found = re.fullmatch(r"#?([0-9a-fA-F]{6})", cell)
    return [str(level) for level in bytes.fromhex(found[1])] if found else ["", "", ""]
