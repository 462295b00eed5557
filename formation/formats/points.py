"""Read points from whichever kind of file holds them."""

from pathlib import Path

from formation.errors import FormationError
from formation.formats.documents import SUFFIXES, read_document
from formation.formats.fleets import points_in_document
from formation.formats.kinds import FileKind, by_content, by_suffix
from formation.formats.point_file import Figure, PointFile
from formation.formats.tables import read_table
from formation.formats.text import MAX_BINARY_BYTES, read_bytes


def read_points(path: str | Path, filled: bool = False) -> PointFile | Figure:
    """The points of a table, workbook or fleet; or the figure of a drawing, picture or mesh."""
    path = Path(path)
    marked = by_content(read_bytes(path, MAX_BINARY_BYTES, first=32), path.suffix)
    if marked and not marked.reader:
        raise _not_read(path, marked)
    kind = marked or by_suffix(path.suffix)
    reader = kind.reader if kind else ""
    if reader == "svg":
        from formation.formats.drawings.svg import read_svg

        return read_svg(path, filled)
    if reader == "picture":
        from formation.formats.drawings.pictures import read_picture

        return read_picture(path, filled)
    found = _read_other(path, kind, is_marked=marked is not None)
    if filled:
        raise FormationError(f"{path}: only a drawing or a picture can be filled. Remove filled.")
    return found


def _read_other(path: Path, kind: FileKind | None, is_marked: bool) -> PointFile | Figure:
    if kind and kind.reader == "mesh":
        from formation.formats.meshes import read_mesh

        return read_mesh(path)
    if kind and kind.reader == "workbook" and is_marked:
        from formation.formats.workbooks import read_workbook

        return read_workbook(path)
    if path.suffix.lower() in SUFFIXES:
        return points_in_document(read_document(path), path)
    try:  # whatever it is called: many a program names its tables .xls
        return read_table(path)
    except FormationError:
        if kind is None or kind.reader:
            raise
        raise _not_read(path, kind) from None


def _not_read(path: Path, kind: FileKind) -> FormationError:
    return FormationError(f"{path}: this is {kind.name}, which is not read as points. {kind.route}")
