"""A sheet of an Excel workbook, read by the rules of any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from formation.errors import FormationError
from formation.formats.columns import is_header
from formation.formats.point_file import PointFile
from formation.formats.tables import LINES_TO_SNIFF, parse_table
from formation.formats.text import MAX_BYTES, quoted, read_bytes

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_COLUMNS = 100

Cells = tuple[int, list[str]]


def read_workbook(path: Path) -> PointFile:
    """The first visible sheet with a header that names x and y; else the first with anything."""
    data = read_bytes(path, MAX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and features that are skipped
            title, rows, others = _sheet(data)
    except FormationError as error:
        raise FormationError(f"{path}: {error}") from None
    except Exception as error:  # a damaged part fails in zipfile, in the XML parser or in openpyxl
        raise FormationError(
            f"{path}: a damaged workbook ({error or type(error).__name__}). Save it again."
        ) from None
    try:
        table = parse_table(((number, _line(cells)) for number, cells in rows), ("\t",))
    except ValueError as error:
        message = re.sub(
            r"\b([Ll])ine (?=\d)", lambda m: "row " if m[1] == "l" else "Row ", str(error)
        )
        if _has_unworked_formulas(data):
            message += " Its formulas have no values yet: open it in a spreadsheet and save it."
        raise FormationError(f"{path}, sheet {quoted(title)}: {message}") from None
    note = f"{path.name}: only the sheet {quoted(title)} is read; to use another, move it first."
    return replace(table, notes=(note,) if others else ())


def _sheet(data: bytes) -> tuple[str, list[Cells], bool]:
    """The title and rows of the sheet to read, and whether another might have been meant."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise FormationError(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB. "
                "Save the sheet alone, or as CSV."
            )
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    tops = {sheet: list(islice(_rows(sheet), LINES_TO_SNIFF)) for sheet in visible}
    headed = [sheet for sheet, top in tops.items() if any(is_header(cells) for _, cells in top)]
    sheets = headed or [sheet for sheet, top in tops.items() if top]
    if not sheets:
        raise FormationError("every visible sheet is empty. Add one row for each point.")
    return sheets[0].title, list(_rows(sheets[0])), len(sheets) > 1


def _rows(sheet: Any) -> Iterator[Cells]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in values[:MAX_COLUMNS]]
        if any(cells):
            yield number, cells


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else " ".join(str(value).split())


def _line(cells: list[str]) -> str:
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)


def _has_unworked_formulas(data: bytes) -> bool:
    """Libraries that write workbooks leave it to a spreadsheet to work their formulas out."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(re.search(rb"</f>(<v ?/>|<v></v>|</c>)", archive.read(name)) for name in sheets)
