"""A stroke font made to be read from few points.

Letters are 6 high. Strokes are separated by ``|``. A plain ``x,y`` is a corner, an end or a
junction, and gets a robot before any other place does. ``(x,y)`` pulls the stroke into a curve.
Strokes meet only at such points and at wide angles, so that robots on them stay evenly apart.
"""

import unicodedata
from itertools import pairwise

import numpy as np

from formation.scenario.strokes import length, sample

_HEIGHT, _SPACE, _LETTER_GAPS = 6.0, 2.0, (2.2, 4.5)
_RING = "2.1,6 (4.2,6) (4.2,0) 2.1,0 (0,0) (0,6) 2.1,6"
_BOWL = "0,0 0,3 0,6 (4,6) (4,3) 2,3 0,3"

GLYPHS = {
    "A": "0,0 .8,2 2.4,6 4,2 4.8,0|.8,2 4,2",
    "B": "0,3 0,6 (3.7,6) (3.7,4.2) 2,3 (4,1.8) (4,0) 0,0 0,3 2,3",
    "C": "4,5.2 (3,6.2) (0,6) (0,0) (3,-.2) 4,.8",
    "D": "0,0 0,6 (4,6) (4,0) 0,0",
    "E": "3.6,6 0,6 0,3 0,0 3.6,0|0,3 3,3",
    "F": "3.6,6 0,6 0,3 0,0|0,3 3,3",
    "G": "3.8,5.6 (2.6,6.2) (0,6) (0,0) (4.2,0) 4.2,2.8 2.3,2.8",
    "H": "0,6 0,3 0,0|0,3 4,3|4,6 4,3 4,0",
    "I": "0,6 0,0",
    "J": "3.2,6 (3.2,0) (0,0) 0,1.8",
    "K": "0,6 0,3 0,0|3.6,6 0,3 3.6,0",
    "L": "0,6 0,0 3.6,0",
    "M": "0,0 0,6 3,2.6 6,6 6,0",
    "N": "0,0 0,6 4.8,0 4.8,6",
    "O": _RING,
    "P": _BOWL,
    "Q": "2.1,6 (4.2,6) (4.2,2) 3.6,1 (3,0) (0,0) (0,6) 2.1,6|2.3,2.3 3.6,1 5,-.3",
    "R": _BOWL + "|2,3 4,0",
    "S": "3.7,5.4 (2.6,6.2) (0,6) (0,3.5) (4,2.5) (4,0) (1.4,-.2) .1,.6",
    "T": "0,6 2.2,6 4.4,6|2.2,6 2.2,0",
    "U": "0,6 (0,1.8) (0,0) (4,0) (4,1.8) 4,6",
    "V": "0,6 2.5,0 5,6",
    "W": "0,6 1.9,0 4,4.4 6.1,0 8,6",
    "X": "0,6 2.2,3 4.4,0|4.4,6 2.2,3 0,0",
    "Y": "0,6 2.2,3 4.4,6|2.2,3 2.2,0",
    "Z": "0,6 4.4,6 0,0 4.4,0",
    "0": "1.8,6 (3.6,6) (3.6,0) 1.8,0 (0,0) (0,6) 1.8,6",
    "1": "0,4.6 1.8,6 1.8,0",
    "2": "0,4.8 (.6,6.1) (3.8,6.1) (3.8,3.4) 0,0 4,0",
    "3": ".2,5.6 (1.4,6.1) (3.7,6) (3.7,4.2) 1.8,3.1 (4,2) (4,0) (1.2,-.1) 0,.5",
    "4": "3.4,0 3.4,2 3.4,6 0,2 3.4,2 5,2",
    "5": "3.6,6 .3,6 .3,3.6 (3.9,3.8) (3.9,0) (1.2,-.1) 0,.5",
    "6": "3.2,6 (.2,6) 0,2.6 (0,0) (4,0) (4,3.4) (1.6,3.6) 0,2.6",
    "7": "0,6 4,6 1,0",
    "8": "2,3.1 (0,4.2) (0,6) (4,6) (4,4.2) 2,3.1 (-.1,2) (-.1,0) (4.1,0) (4.1,2) 2,3.1",
    "9": ".8,0 (3.8,0) 4,3.4 (4,6) (0,6) (0,2.6) (2.4,2.4) 4,3.4",
    ".": "0,0",
    ",": ".6,.3 0,-1.4",
    ":": "0,4.2|0,.8",
    ";": ".6,4|.6,.6 0,-1.2",
    "!": "0,6 0,2.4|0,0",
    "?": "0,4.9 (.6,6.1) (3.6,6.1) (3.6,3.9) (1.8,3.4) 1.8,2.2|1.8,0",
    "'": "0,6 0,4.2",
    '"': "0,6 0,4.2|1.8,6 1.8,4.2",
    "-": "0,3 3,3",
    "_": "0,0 4,0",
    "+": "0,3 2,3 4,3|2,5 2,3 2,1",
    "=": "0,4.1 4,4.1|0,1.9 4,1.9",
    "*": "0,4.2 2,3 4,1.8|0,1.8 2,3 4,4.2|2,5.3 2,3 2,.7",
    "/": "0,0 3,6",
    "<": "3.6,5.2 0,3 3.6,.8",
    ">": "0,5.2 3.6,3 0,.8",
    "(": "1.4,6.4 (-1,3) 1.4,-.4",
    ")": "0,6.4 (2.4,3) 0,-.4",
    "%": "0,0 4.4,6|.4,5.2|4,.8",
    "#": "0,2 2,2 4,2 6,2|0,4 2,4 4,4 6,4|2,0 2,2 2,4 2,6|4,0 4,2 4,4 4,6",
    "&": "4.8,0 1.8,3.4 (.4,4.8) (.8,6) (3.2,6) (3.4,4.6) 1.8,3.4 (-.2,2) (0,0) (1.4,0) 1.9,0",
    "♥": "3,0 (0,3) (0,6) (2,6.2) 3,4.6 (4,6.2) (6,6) (6,3) 3,0",
}
_LOOKALIKES = str.maketrans("’‘“”–—❤", "''\"\"--♥")


def _glyph(character: str) -> list[np.ndarray]:
    strokes = []
    for stroke in GLYPHS[character].split("|"):
        tokens = stroke.split()
        points = np.array([token.strip("()").split(",") for token in tokens], float)
        ends = [index for index, token in enumerate(tokens) if "(" not in token]
        strokes += [_smooth(points[a : b + 1]) for a, b in pairwise(ends)] or [points]
    return strokes


def _smooth(points: np.ndarray) -> np.ndarray:
    """The quadratic B-spline from the first point to the last, pulled by those between."""
    pulls = points[1:-1]
    if not len(pulls):
        return points
    joints = np.vstack([points[0], (pulls[:-1] + pulls[1:]) / 2, points[-1]])
    t = np.linspace(0, 1, 24, endpoint=False)[:, None]
    arcs = [
        (1 - t) ** 2 * start + 2 * t * (1 - t) * pull + t**2 * end
        for start, pull, end in zip(joints, pulls, joints[1:], strict=False)
    ]
    return np.vstack([*arcs, points[-1]])


def _capitals(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text.upper().translate(_LOOKALIKES))
    capitals = "".join(c for c in decomposed if unicodedata.category(c) != "Mn")
    if missing := sorted({c for c in capitals if c not in GLYPHS and not c.isspace()}):
        signs = " ".join(c for c in GLYPHS if not c.isalnum())
        raise ValueError(
            f"the font has no {', '.join(map(repr, missing[:10]))}; use A-Z, 0-9 and {signs}, "
            "or draw the text as outlines in an SVG file"
        )
    if not capitals.strip():
        raise ValueError(f"{text!r} draws nothing; give some letters")
    return capitals


def write(text: str, count: int) -> np.ndarray:
    """``count`` points that spell a text in capitals, each line centred."""
    lines = [line.strip() for line in _capitals(text).splitlines()]
    glyphs = {letter: _glyph(letter) for letter in set("".join(lines)) & set(GLYPHS)}
    ink = sum(length(stroke) for letter in "".join(lines) for stroke in glyphs.get(letter, []))
    # Letters run together unless they are clearly farther apart than the points within them.
    gap = float(np.clip(2 * ink / count, *_LETTER_GAPS))
    strokes = []
    for row, line in enumerate(lines):
        cursor, placed = np.array([0.0, -row * (_HEIGHT + 1.3 * gap)]), []
        for letter in line:
            glyph = glyphs.get(letter, [])
            placed += [stroke + cursor for stroke in glyph]
            cursor[0] += max((stroke[:, 0].max() for stroke in glyph), default=_SPACE) + gap
        strokes += [stroke - [cursor[0] / 2, 0] for stroke in placed]
    return sample(strokes, count)
