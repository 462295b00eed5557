"""Users' text as pictures: DejaVu Sans, then any installed font for the characters it lacks."""

import itertools
import unicodedata
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont


def one_line(text: str, most: int) -> str:
    """At most `most` characters, without control characters or broken surrogates."""
    kept = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(text)[: 4 * most])
    line = " ".join("".join(kept).split())
    return line if len(line) <= most else line[: most - 1] + "…"


@cache
def _dejavu(bold: bool) -> str:
    # Found without importing matplotlib, which takes longer than drawing a short film.
    package = find_spec("matplotlib")
    assert package is not None and package.origin is not None
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return str(Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name)


@cache
def _installed() -> list[tuple[str, str]]:
    from matplotlib.font_manager import fontManager

    fonts = sorted(
        fontManager.ttflist,
        key=lambda f: (f.style != "normal", f.weight != 400, "Sans" not in f.name, f.fname),
    )
    return [(f.name, f.fname) for f in fonts if "mpl-data" not in f.fname]


@cache
def _characters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):  # removed since it was listed, or only colour bitmaps
        return frozenset()


@cache
def fallback_font(character: str) -> tuple[str, str] | None:
    """The family and file of a font with this character, if DejaVu Sans lacks it."""
    code = ord(character)
    if code < 0x250 or character in "…−" or code in _characters(_dejavu(False)):
        return None
    return next((font for font in _installed() if code in _characters(font[1])), None)


@cache
def _font(path: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, max(size, 1))


def _runs(text: str, size: int, bold: bool) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    return [
        ("".join(run), _font(fallback[1] if fallback else _dejavu(bold), size))
        for fallback, run in itertools.groupby(text, fallback_font)
    ]


def text_width(text: str, size: float, bold: bool = False) -> float:
    return sum(font.getlength(run) for run, font in _runs(text, round(size), bold))


@lru_cache(maxsize=512)
def lettering(text: str, size: int, bold: bool) -> tuple[np.ndarray, int, float]:
    """A mask of the text, the height of its baseline from the top, and its width."""
    ascent, x = round(1.1 * size), 0.0
    mask = Image.new("L", (int(text_width(text, size, bold)) + 2, round(1.5 * size) + 1))
    for run, font in _runs(text, size, bold):
        ImageDraw.Draw(mask).text((x, ascent), run, fill=255, font=font, anchor="ls")
        x += font.getlength(run)
    return np.array(mask), ascent, x


def wrap(text: str, size: float, width: float, most: int) -> list[str]:
    """Break bold text into at most `most` lines, between words where it can."""
    lines: list[str] = []
    while text and len(lines) < most:
        fit = 1
        while fit < len(text) and text_width(text[: fit + 1], size, bold=True) <= width:
            fit += 1
        if fit < len(text) and " " in text[: fit + 1]:
            fit = text.rindex(" ", 0, fit + 1)
        lines.append(text[:fit])
        text = text[fit:].lstrip()
    if text:
        lines[-1] = lines[-1][:-1] + "…"
    return lines
