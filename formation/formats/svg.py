"""The outlines of an SVG drawing, as points."""

import io
import re
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, tostring

import numpy as np
import svgelements
from defusedxml import DefusedXmlException, ElementTree

from formation.errors import FormationError
from formation.formats.outlines import sample_outlines
from formation.formats.point_file import Figure, PointFile
from formation.formats.text import MAX_BYTES, read_text

MAX_DEPTH = 64
MAX_ELEMENTS = 50_000
MAX_PATH_CHARACTERS = 4_000_000
_CURVE = np.linspace(0, 1, 49)
_NOT_DRAWN = {"clipPath", "marker", "mask", "metadata", "pattern", "foreignObject", "image"}
_ENTITY = re.compile(r"""<!ENTITY\s+([\w.-]+)\s+(["'])([^&<%"']{0,200})\2\s*>""")


def read_svg(path: Path) -> Figure:
    """``count`` points spread evenly along every visible outline, with y up."""
    root = _parse(path)
    tags = {_tag(element) for element in root.iter()}
    try:
        _measure(root, {element.get("id"): element for element in root.iter()}, {}, 0)
        _keep_drawn(root)
        drawing = svgelements.SVG.parse(io.BytesIO(tostring(root)), on_error="raise")
        outlines = _outlines(drawing)
    except FormationError as error:
        raise FormationError(f"{path}: {error}. Simplify the drawing.") from None
    except Exception as error:  # svgelements meets damaged path data with errors of every type
        raise FormationError(
            f"{path}: a shape cannot be read ({error or type(error).__name__}). "
            "Save the drawing again as plain SVG."
        ) from None
    remedy = "Convert text to paths, and trace pictures, in your drawing program."
    if not outlines:
        raise FormationError(f"{path}: the drawing has no outlines. {remedy}")
    if not all((np.abs(outline) < 1e100).all() for outline in outlines):
        raise FormationError(f"{path}: coordinates that are not finite. Save it again.")
    left_out = tags & {"text", "image"}
    notes = (f"{path.name}: text and pictures are left out. {remedy}",) if left_out else ()
    return Figure(partial(_sample, outlines), 2, notes)


def _sample(outlines: list[np.ndarray], count: int) -> PointFile:
    return PointFile(sample_outlines(outlines, count) * [1, -1])


def _parse(path: Path) -> Element:
    text = read_text(path).lstrip()
    # Illustrator names its namespaces and styles by entities. These hold no others, so are safe.
    entities = {f"&{name};": value for name, _, value in _ENTITY.findall(text)}
    if entities and text.count("&") * 200 < MAX_BYTES:
        text = re.sub(r"&[\w.-]+;", lambda use: entities.get(use[0], use[0]), _ENTITY.sub("", text))
    if text.count("<") > 4 * MAX_ELEMENTS:
        raise FormationError(f"{path}: more than {MAX_ELEMENTS:,} elements. Simplify the drawing.")
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise FormationError(
            f"{path}: XML entities that expand or name other files are not read. Save as plain SVG."
        ) from None
    except ParseError as error:
        raise FormationError(f"{path}: not valid SVG: {error}.") from None
    if _tag(root) != "svg":
        raise FormationError(f"{path}: not an SVG drawing: it does not start with <svg>.")
    return root


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _measure(
    element: Element, by_id: dict[Any, Element], known: dict[Element, tuple[int, int]], depth: int
) -> tuple[int, int]:
    """Count the elements and path characters that <use> expands to, without expanding it."""
    if depth > MAX_DEPTH:
        raise FormationError(f"nested more than {MAX_DEPTH} levels deep, or a <use> uses itself")
    if element not in known:
        links = [value[1:] for key, value in element.items() if key.endswith("href")]
        used = [by_id[link] for link in links if link in by_id] if _tag(element) == "use" else []
        sizes = [_measure(child, by_id, known, depth + 1) for child in [*element, *used]]
        elements = 1 + sum(size[0] for size in sizes)
        characters = len(element.get("d", "") + element.get("points", ""))
        characters += sum(size[1] for size in sizes)
        if elements > MAX_ELEMENTS or characters > MAX_PATH_CHARACTERS:
            raise FormationError(
                f"expands to more than {MAX_ELEMENTS:,} elements "
                f"or {MAX_PATH_CHARACTERS:,} characters of paths"
            )
        known[element] = elements, characters
    return known[element]


def _keep_drawn(root: Element) -> None:
    """Drop what is never drawn as an outline; a symbol is drawn only where it is used."""
    for parent in list(root.iter()):
        for index, child in reversed(list(enumerate(parent))):
            if _tag(child) in _NOT_DRAWN:
                del parent[index]
            elif _tag(child) == "symbol":
                namespace = child.tag.removesuffix("symbol")
                child.tag = namespace + ("svg" if "viewBox" in child.attrib else "g")
                parent[index] = Element(namespace + "defs")
                parent[index].append(child)


def _outlines(drawing: Any) -> list[np.ndarray]:
    shapes = [
        shape
        for shape in drawing.elements()
        if isinstance(shape, svgelements.Shape) and _is_visible(shape)
    ]
    if len(shapes) > 1 and _is_background(shapes[0], drawing):
        del shapes[0]
    outlines = []
    for shape in shapes:
        strokes: list[list[np.ndarray]] = [[]]
        for segment in abs(svgelements.Path(shape)):
            if isinstance(segment, svgelements.Move):
                strokes.append([])
            elif isinstance(segment, svgelements.Linear):
                strokes[-1].append(np.array([tuple(segment.start), tuple(segment.end)], float))
            else:
                strokes[-1].append(np.asarray(segment.npoint(_CURVE), float))
        outlines += [np.concatenate(stroke) for stroke in strokes if stroke]
    return outlines


def _is_visible(shape: Any) -> bool:
    painted = any(paint is not None and paint.alpha for paint in (shape.fill, shape.stroke))
    style = shape.values
    return (
        (painted or "url(" in f"{style.get('fill')}{style.get('stroke')}")
        and style.get("visibility") not in ("hidden", "collapse")
        and style.get("opacity") not in ("0", "0.0")
    )


def _is_background(shape: Any, drawing: Any) -> bool:
    """A rectangle without a stroke that fills the page, under everything else."""
    if not isinstance(shape, svgelements.Rect) or (shape.stroke and shape.stroke.alpha):
        return False
    left, top, right, bottom = shape.bbox()
    return bool(right - left >= 0.99 * drawing.width and bottom - top >= 0.99 * drawing.height)
