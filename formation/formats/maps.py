"""Occupancy grids: a map_server YAML with its picture, or a Moving AI map.

Both become rows of text, the first at the lowest y, which is how a scenario holds a map. In a row
`.` is a free cell and `@` a blocked one, and a number repeats the cell that follows it.
"""

import re
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.formats.point_file import number_list
from formation.formats.text import quoted, read_text

MAX_SIDE, MAX_CELLS = 100_000, 40_000_000
# Moving AI has ground, swamp, trees and water too.
_FREE, _BLOCKED = ".GS", "@OTW#"
_RUN = re.compile(f"([1-9][0-9]{{0,5}})?([{_FREE}{_BLOCKED}])|(.)", re.DOTALL)
_PICTURES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".pbm", ".ppm", ".tif", ".tiff")
_MODES = ("trinary", "scale", "raw")


def read_map(path: Path) -> dict[str, Any]:
    """The keys of a map that needs no file."""
    if path.suffix.lower() in _PICTURES:
        raise FormationError(
            f"{path}: a picture alone has no scale. Name the YAML file that goes with it, which "
            "gives `image`, `resolution` and `origin`."
        )
    if path.suffix.lower() not in (".yaml", ".yml"):
        return {"cells": to_rows(_moving_ai(path))}
    from formation.formats.documents import read_document

    keys = {str(key).lower(): value for key, value in read_document(path).items()}
    if not isinstance(keys.get("image"), str):
        raise FormationError(f"{path}: this is not a map, since `image` does not name a picture.")
    resolution = _number(keys, "resolution", None, path)
    origin = number_list(keys.get("origin"), (2, 3), f"{path}: origin")
    if resolution <= 0:
        raise FormationError(f"{path}: resolution is {resolution:g}. Give a cell's side in metres.")
    return {"cells": to_rows(_map_server(keys, path)), "resolution": resolution, "origin": origin}


def to_rows(blocked: np.ndarray) -> list[str]:
    starts = np.flatnonzero(np.diff(blocked, prepend=~blocked[:, :1]))
    counts, cells = np.diff(starts, append=blocked.size).tolist(), blocked.flat[starts].tolist()
    runs = [f"{n if n > 1 else ''}{'.@'[cell]}" for n, cell in zip(counts, cells, strict=True)]
    firsts = starts.searchsorted(np.arange(len(blocked) + 1) * blocked.shape[1])
    return ["".join(runs[first:end]) for first, end in pairwise(firsts.tolist())]


def from_rows(rows: Sequence[str]) -> np.ndarray:
    """Which cells (row, column) are blocked."""
    blocked: list[np.ndarray] = []
    for index, text in enumerate(rows):
        counts, cells, strays = zip(*_RUN.findall(text), strict=True)
        if stray := "".join(strays):
            raise FormationError(
                f"row {index} holds {stray[0]!r}, which is not a cell; write . for a free cell "
                "and @ for a blocked one"
            )
        lengths = [int(count or 1) for count in counts]
        _check_size(sum(lengths), len(rows))
        blocked.append(np.repeat([cell in _BLOCKED for cell in cells], lengths))
        if len(blocked[-1]) != len(blocked[0]):
            raise FormationError(
                f"row {index} has {len(blocked[-1])} cells, but row 0 has {len(blocked[0])}; "
                "make them equal"
            )
    return np.array(blocked)


def _check_size(width: int, height: int, place: str = "the map") -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_CELLS:
        raise FormationError(
            f"{place} has {width:,} × {height:,} cells; the limit is {MAX_CELLS:,} in all and "
            f"{MAX_SIDE:,} a side, so crop it or save it at a coarser resolution"
        )


def _moving_ai(path: Path) -> np.ndarray:
    lines = [(n, line.strip()) for n, line in enumerate(read_text(path).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line]
    header = "\n".join(line.lower() for _, line in lines[:20]) + "\n"
    end = re.search(r"^map\n", header, re.MULTILINE)
    sizes = dict(re.findall(r"^(height|width)\s+([1-9][0-9]{0,11})$", header, re.MULTILINE))
    if end is None or len(sizes) < 2:
        raise FormationError(
            f"{path}: this is not a map. Name a map_server .yaml, or a Moving AI .map, which "
            "starts with the lines `type octile`, `height N`, `width N` and `map`."
        )
    height, width = int(sizes["height"]), int(sizes["width"])
    _check_size(width, height, str(path))
    rows = lines[header.count("\n", 0, end.end()) :]
    for number, row in rows:
        if stray := re.search(f"[^{_FREE}{_BLOCKED}]", row):
            raise FormationError(
                f"{path}, line {number}: {stray[0]!r} is not a cell. Write . for a free cell and "
                "@ for a blocked one."
            )
        if len(row) != width:
            raise FormationError(
                f"{path}, line {number}: {len(row)} cells, but the width is {width}. Mend the row."
            )
    if len(rows) != height:
        raise FormationError(
            f"{path}: {len(rows)} rows, but the height is {height}. Is the file whole?"
        )
    cells = np.frombuffer("".join(row for _, row in rows).encode(), np.uint8)
    return np.isin(cells, list(_BLOCKED.encode())).reshape(height, width)


def _number(keys: dict[str, Any], key: str, default: float | None, path: Path) -> float:
    value = keys.get(key, default)
    if not isinstance(value, int | float) or not abs(value) < 1e300:
        found = "is missing" if value is None else f"is {quoted(value)}"
        raise FormationError(f"{path}: {key} {found}. Give a number, without quotes.")
    return float(value)


def _map_server(keys: dict[str, Any], path: Path) -> np.ndarray:
    """Only what is known to be free is free."""
    free, occupied = (
        _number(keys, key, default, path)
        for key, default in (("free_thresh", 0.196), ("occupied_thresh", 0.65))
    )
    if not 0 <= free <= occupied <= 1:
        raise FormationError(
            f"{path}: free_thresh is {free:g} and occupied_thresh is {occupied:g}. Give numbers "
            "from 0 to 1, with free_thresh the lower."
        )
    mode = str(keys.get("mode", "trinary")).lower()
    if mode not in _MODES:
        raise FormationError(f"{path}: mode is {quoted(mode)}. Use one of {', '.join(_MODES)}.")
    picture = path.parent / keys["image"]
    # map_saver writes the path that the picture had on the robot.
    beside = path.parent / PureWindowsPath(keys["image"]).name
    shades, white, opaque = _pixels(
        beside if beside.is_file() and not picture.exists() else picture
    )
    occupancy = np.arange(white + 1) / white
    if mode == "raw":
        occupancy = occupancy * 255 / 100
    elif not _number(keys, "negate", 0, path):
        occupancy = occupancy[::-1]
    return ((occupancy >= free)[shades] | ~opaque)[::-1]


def _pixels(path: Path) -> tuple[np.ndarray, int, np.ndarray]:
    """Each pixel's brightness, that of white, and whether the pixel is opaque."""
    from PIL import Image

    if not path.is_file():
        raise FormationError(f"{path}: no such picture. Keep it beside the map's YAML file.")
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(path, formats=["PPM", "PNG", "BMP", "JPEG", "TIFF"])
        with image:
            _check_size(*image.size, str(path))
            if image.mode.startswith("I"):
                return np.asarray(image).clip(0, 65535), 65535, np.array(True)
            if image.mode == "L" and not image.has_transparency_data:
                return np.asarray(image), 255, np.array(True)
            pixels = np.asarray(image.convert("RGBA"))
            return pixels[..., :3].sum(axis=2, dtype=np.uint16), 3 * 255, pixels[..., 3] == 255
    except FormationError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise FormationError(
            f"{path}: cannot be read as a picture ({error}). Save it again as PGM or PNG."
        ) from None
