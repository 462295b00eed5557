"""An SVG file as a tree that is safe to paint: of bounded size, and naming no other file."""

import base64
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from formation.errors import FormationError
from formation.formats.drawings.pictures import open_picture
from formation.formats.text import MAX_BYTES, read_text

MAX_DEPTH = 64
MAX_ELEMENTS = 50_000
MAX_PATH_CHARACTERS = 4_000_000
_NAMESPACE = "{http://www.w3.org/2000/svg}"
_ENTITY = re.compile(r"""<!ENTITY\s+([\w.-]+)\s+(["'])([^&<%"']{0,200})\2\s*>""")


def read_tree(path: Path) -> tuple[Element, tuple[str, ...]]:
    """The root, and notes on what may not look as its author saw it."""
    root, notes = _parse(path), []
    try:
        _measure(root, {element.get("id"): element for element in root.iter()}, {}, 0)
    except FormationError as error:
        raise FormationError(f"{path}: {error}. Simplify the drawing.") from None
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _NAMESPACE + element.tag
        if tag(element) == "text":
            notes.append(
                "its text is set in this computer's fonts; convert it to paths to be sure."
            )
        if tag(element) in ("image", "feImage"):
            for key, link in element.items():
                if key.endswith("href") and not _is_embedded_picture(link):
                    del element.attrib[key]
                    notes.append("a picture is left out; embed it as PNG or JPEG.")
    return root, tuple(dict.fromkeys(notes))


def _is_embedded_picture(link: str) -> bool:
    head, _, data = link.strip().partition(",")
    try:
        return bool(re.fullmatch("data:.*;base64", head) and open_picture(base64.b64decode(data)))
    except (OSError, ValueError):
        return False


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
    if tag(root) != "svg":
        raise FormationError(f"{path}: not an SVG drawing: it does not start with <svg>.")
    return root


def tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _measure(
    element: Element, by_id: dict[Any, Element], known: dict[Element, tuple[int, int]], depth: int
) -> tuple[int, int]:
    """Count the elements and path characters that <use> expands to, without expanding it."""
    if depth > MAX_DEPTH:
        raise FormationError(f"nested more than {MAX_DEPTH} levels deep, or a <use> uses itself")
    if element not in known:
        links = [value[1:] for key, value in element.items() if key.endswith("href")]
        used = [by_id[link] for link in links if link in by_id] if tag(element) == "use" else []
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
