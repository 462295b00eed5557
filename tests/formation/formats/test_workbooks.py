import zipfile

import openpyxl
import pytest

from formation.errors import FormationError
from formation.formats.points import read_points

HEADER = ["Name", "X (cm)", "Y (cm)"]
ROWS = [[7, 123.4, -50], ['a "b", c', "200", 1e-3]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "sheets",
    [
        {"points": [HEADER, *ROWS]},
        {"titled": [["Summer show, 2031"], [], *([None, *row] for row in [HEADER, *ROWS])]},
        {"cover": [["Drones", 2, 2031]], "points": [HEADER, ROWS[0], [], ROWS[1]]},
        {"hidden": [HEADER, ["old", 0, 0]], "points": [HEADER, *ROWS]},
    ],
)
def test_the_sheet_with_the_points_is_read_like_any_table(tmp_path, sheets):
    found = read_points(workbook(tmp_path / "SHOW.XLSX", **sheets))
    assert found.points.ravel() == pytest.approx([1.234, -0.5, 2, 1e-5])
    assert found.names == ["7", 'a "b", c'] and not found.notes


def test_a_second_sheet_of_points_is_noted(tmp_path):
    found = read_points(workbook(tmp_path / "a.xlsx", one=[[1, 2.5], [3, 4]], two=[[5, 6]]))
    assert found.points.tolist() == [[1, 2.5], [3, 4]] and "'one'" in found.notes[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "empty"),
        ([[], HEADER, ["a", 1, "#DIV/0!"], ["b", 1, 2]], "sheet 's': row 3: y is '#DIV/0!'"),
        ([HEADER, ["a", 1, "=B2+1"], ["b", 1, 2]], "formulas have no values yet"),
    ],
)
def test_refusals(tmp_path, rows, cause):
    with pytest.raises(FormationError, match=cause):
        read_points(workbook(tmp_path / "a.xlsx", s=rows))


def test_a_workbook_that_is_damaged_or_unpacks_too_large_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", s=ROWS)
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:900])
    with pytest.raises(FormationError, match="damaged workbook"):
        read_points(tmp_path / "cut.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/large.bin", bytes(65 * 2**20))
    with pytest.raises(FormationError, match="limit of 64 MB"):
        read_points(path)


@pytest.mark.parametrize("name", ["a.xls", "a.xlsx"])
def test_text_under_a_workbooks_name_is_a_table(tmp_path, name):
    (tmp_path / name).write_text("x\ty\n1\t2\n")
    assert read_points(tmp_path / name).points.tolist() == [[1, 2]]
