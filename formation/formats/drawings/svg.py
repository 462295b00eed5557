"""An SVG drawing, painted as a browser would paint it, and then traced like any picture."""

import copy
import importlib.util
import io
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
import resvg_py
import svgelements
from PIL import Image, ImageDraw

from formation.errors import FormationError
from formation.formats.drawings.drawing import Drawing
from formation.formats.drawings.snapping import Snapper, VectorPath
from formation.formats.drawings.svg_document import read_tree, tag
from formation.formats.point_file import Figure

_CANVAS = 1500
"""Pixels along the page's longer side."""
_FINEST = 2
"""In pixels: a finer stroke, such as a plotter's hairline, is painted this wide."""
_DPI = 96
_CURVE = np.linspace(0, 1, 49)
_NOT_DRAWN = {"clipPath", "marker", "mask", "metadata", "pattern", "foreignObject", "image"}


def read_svg(path: Path, filled: bool) -> Figure:
    root, notes = read_tree(path)
    try:
        corner, scale, size = _fit_to_canvas(root)
        shapes = [(shape, path) for shape in _shapes(root) for path in _paths(shape)]
        picture = _painted(root, has_text=any(tag(element) == "text" for element in root.iter()))
    except Exception as error:  # svgelements meets damaged path data with errors of every type
        raise FormationError(
            f"{path}: a shape cannot be read ({error or type(error).__name__}). "
            "Save the drawing again as plain SVG."
        ) from None
    _paint_hairlines(picture, shapes)
    try:
        if not picture.getbbox():
            raise ValueError("nothing shows on the page. Fit the page to the drawing.")
        snapper = Snapper([vector for _, vector in shapes], size)
        drawing = Drawing(picture, filled, corner=corner, scale=scale, snapper=snapper)
    except ValueError as error:
        raise FormationError(f"{path}: {error}") from None
    return drawing.figure(path, notes)


def _fit_to_canvas(root: Element) -> tuple[tuple[float, float], float, tuple[int, int]]:
    """Size the page in pixels. Gives its corner and a pixel in its own units, and that size."""
    left, top, width, height = _page(root)
    scale = max(width, height) / _CANVAS
    size = max(round(width / scale), 1), max(round(height / scale), 1)
    root.set("viewBox", f"{left!r} {top!r} {size[0] * scale!r} {size[1] * scale!r}")
    root.attrib.update(width=str(size[0]), height=str(size[1]))
    root.set("style", re.sub(r"(?<![\w-])(width|height)\s*:[^;]*", "", root.get("style", "")))
    return (left, top), scale, size


def _page(root: Element) -> list[float]:
    """The view box; else the stated size; else room for every shape."""
    box = [float(number) for number in root.get("viewBox", "").replace(",", " ").split()]
    if len(box) == 4 and min(box[2:]) > 0:
        return box
    root.attrib.pop("viewBox", None)
    size = [
        svgelements.Length(root.get(key, "100%")).value(ppi=_DPI) for key in ("width", "height")
    ]
    if all(isinstance(side, float) and side > 0 for side in size):
        return [0.0, 0.0, *size]
    paths = [path for shape in _shapes(root) for path in _paths(shape)]
    if not paths:
        return [0.0, 0.0, 1000.0, 1000.0]
    points = np.vstack([path.points for path in paths])
    extent = np.ptp(points, axis=0)
    margin = max(path.pen for path in paths) + (extent.max() or 1) / 10
    return [*(points.min(axis=0) - margin).tolist(), *(extent + 2 * margin).tolist()]


def _painted(root: Element, has_text: bool) -> Image.Image:
    # The fonts that come with Matplotlib stand in for any that this computer lacks.
    spec = importlib.util.find_spec("matplotlib")
    fonts = Path(spec.origin or "" if spec else "").parent / "mpl-data" / "fonts" / "ttf"
    png = resvg_py.svg_to_bytes(
        svg_string=tostring(root, encoding="unicode"),
        dpi=_DPI,
        # Anti-aliasing would let the page shine through the seam between two shapes that abut.
        shape_rendering="crisp_edges",
        skip_system_fonts=not has_text,
        font_files=sorted(map(str, fonts.glob("DejaVu*.ttf"))) if has_text else None,
        font_family="DejaVu Sans",
        sans_serif_family="DejaVu Sans",
        serif_family="DejaVu Serif",
        monospace_family="DejaVu Sans Mono",
    )
    return Image.open(io.BytesIO(bytes(png))).convert("RGBA")


def _paint_hairlines(picture: Image.Image, shapes: list[tuple[Any, VectorPath]]) -> None:
    canvas = ImageDraw.Draw(picture)
    for shape, path in shapes:
        unfilled = not _paints(shape.fill) or shape.fill == "white" or len(path.nodes) == 2
        if 0 < path.pen < _FINEST and unfilled and np.abs(path.points).max() < 10 * _CANVAS:
            color = shape.stroke.red, shape.stroke.green, shape.stroke.blue
            canvas.line(path.points.ravel().tolist(), color, _FINEST)


def _shapes(root: Element) -> list[Any]:
    root = copy.deepcopy(root)
    _keep_drawn(root)
    drawing = svgelements.SVG.parse(io.BytesIO(tostring(root)), ppi=_DPI, on_error="raise")
    return [
        shape
        for shape in drawing.elements()
        if isinstance(shape, svgelements.Shape)
        and shape.values.get("visibility") not in ("hidden", "collapse")
        and shape.values.get("opacity") not in ("0", "0.0")
    ]


def _keep_drawn(root: Element) -> None:
    """Drop what is never drawn as an outline; a symbol is drawn only where it is used."""
    for parent in list(root.iter()):
        for index, child in reversed(list(enumerate(parent))):
            if tag(child) in _NOT_DRAWN:
                del parent[index]
            elif tag(child) == "symbol":
                namespace = child.tag.removesuffix("symbol")
                child.tag = namespace + ("svg" if "viewBox" in child.attrib else "g")
                parent[index] = Element(namespace + "defs")
                parent[index].append(child)


def _paints(paint: Any) -> bool:
    return paint is not None and bool(paint.alpha)


def _paths(shape: Any) -> list[VectorPath]:
    pen = float(shape.implicit_stroke_width or 0) if _paints(shape.stroke) else 0.0
    strokes: list[list[np.ndarray]] = [[]]
    for segment in abs(svgelements.Path(shape)):
        if isinstance(segment, svgelements.Move):
            strokes.append([])
        elif isinstance(segment, svgelements.Linear):
            strokes[-1].append(np.array([tuple(segment.start), tuple(segment.end)], float))
        else:
            strokes[-1].append(np.asarray(segment.npoint(_CURVE), float))
    paths = [
        VectorPath(np.vstack(parts), np.array([parts[0][0], *(part[-1] for part in parts)]), pen)
        for parts in strokes
        if parts
    ]
    if not all((np.abs(path.points) < 1e100).all() for path in paths):
        raise ValueError("its coordinates are not finite")
    return paths
