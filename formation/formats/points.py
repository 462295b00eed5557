"""Read points from whichever kind of file holds them."""

from pathlib import Path

from formation.formats.documents import SUFFIXES, read_document
from formation.formats.fleets import points_in_document
from formation.formats.point_file import Figure, PointFile
from formation.formats.tables import read_table


def read_points(path: str | Path, filled: bool = False) -> PointFile | Figure:
    """The points of a table, a Crazyswarm fleet or an SVG drawing."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in SUFFIXES:
        return points_in_document(read_document(path), path)
    if suffix != ".svg":
        return read_table(path)
    from formation.formats.svg import read_svg

    return read_svg(path)
