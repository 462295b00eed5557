"""Read points from whichever kind of file holds them."""

from pathlib import Path

from formation.errors import FormationError
from formation.formats.documents import SUFFIXES, read_document
from formation.formats.fleets import points_in_document
from formation.formats.point_file import PointFile
from formation.formats.tables import read_table

__all__ = ["PointFile", "read_points"]


def read_points(path: str | Path, count: int | None = None) -> PointFile:
    """The points of a table, a Crazyswarm fleet or an SVG drawing.

    ``count`` is the number to sample along a drawing; other files give all the points they hold.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in SUFFIXES:
        return points_in_document(read_document(path), path)
    if suffix != ".svg":
        return read_table(path)
    if count is None or count < 1:
        raise FormationError(f"{path}: a drawing needs `count`, the number of points to sample.")
    from formation.formats.svg import read_svg

    return read_svg(path, count)
