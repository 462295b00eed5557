"""PNG and JPEG, the right way up."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from formation.errors import FormationError
from formation.formats.drawings.drawing import Drawing
from formation.formats.drawings.framing import SIZE
from formation.formats.point_file import Figure
from formation.formats.text import MAX_BINARY_BYTES, read_bytes

MAX_PIXELS = 64_000_000
_DETAIL = 3 * SIZE
"""A larger picture is reduced at once. This leaves enough for a logo on a part of it."""


def read_picture(path: Path, filled: bool) -> Figure:
    data = read_bytes(path, MAX_BINARY_BYTES)
    try:
        picture = _decoded(open_picture(data))
        if all(high == low for low, high in np.reshape(picture.getextrema(), (-1, 2))):
            raise ValueError("the picture is blank. Check that it was saved with its layers shown.")
        return Drawing(picture, filled).figure(path)
    except (OSError, SyntaxError) as error:  # Pillow's words for a damaged file
        raise FormationError(f"{path}: a damaged picture ({error}). Save it again.") from None
    except ValueError as error:
        raise FormationError(f"{path}: {error}") from None


def open_picture(data: bytes) -> Image.Image:
    """A picture of which only the header has been read. One beyond the limit is refused."""
    too_large = (
        f"more than the limit of {MAX_PIXELS:,} pixels. Scale it down; 1,000 a side will do."
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = Image.open(io.BytesIO(data), formats=["PNG", "JPEG"])
    except Image.DecompressionBombError:
        raise ValueError(too_large) from None
    except Image.UnidentifiedImageError:
        raise OSError("neither PNG nor JPEG") from None
    if picture.width * picture.height > MAX_PIXELS:
        raise ValueError(too_large)
    return picture


def _decoded(picture: Image.Image) -> Image.Image:
    picture.draft(None, (2 * SIZE, 2 * SIZE))
    with warnings.catch_warnings(action="ignore"):  # of damaged EXIF data
        picture = ImageOps.exif_transpose(picture)
    if picture.mode.startswith("I"):  # 16 bits of grey, which Pillow would clip rather than scale
        picture = Image.fromarray((np.asarray(picture) >> 8).astype(np.uint8))
    return picture.convert("RGBA").reduce(max(max(picture.size) // _DETAIL, 1))
