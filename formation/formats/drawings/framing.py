"""Cut a picture down to what it shows, at a size that is quick to trace."""

import numpy as np
from PIL import Image, ImageChops

SIZE = 900
"""Pixels along the longer side, at most."""
_PIXEL_ART, _PIXEL_ART_COLORS, _BLOCK = 36, 8, 12
"""In a picture of so few pixels and colours each pixel is a square, traced at this size."""
_MARGIN = 0.02
_VISIBLE = 12
"""A pixel is blank if none of its channels differs by more from the picture's corner."""


def framed(picture: Image.Image) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pixels to trace; and in the picture's pixels their top left corner, and their size."""
    picture = picture.convert("RGBa")
    offset = np.zeros(2)
    for frame in (_sheet, _content):
        box = frame(picture)
        picture, offset = picture.crop(box), offset + box[:2]
    size = np.array(picture.size)
    if size.max() <= _PIXEL_ART and picture.getcolors(_PIXEL_ART_COLORS):
        blocks = picture.resize((size * _BLOCK).tolist(), Image.Resampling.NEAREST)
        return np.asarray(blocks), offset, np.full(2, 1 / _BLOCK)
    reduced = np.ceil(size * min(SIZE / size.max(), 1)).astype(int)
    return (
        np.asarray(picture.resize(reduced.tolist(), Image.Resampling.HAMMING)),
        offset,
        size / reduced,
    )


def _sheet(picture: Image.Image) -> tuple[int, int, int, int]:
    """An opaque rectangle from side to side of a transparent picture is what was drawn on."""
    opaque = picture.getchannel(3).point(lambda alpha: 255 * (alpha == 255))
    if box := opaque.getbbox():
        sheet = opaque.crop(box)
        shares = np.divide(sheet.size, picture.size)
        if shares.max() > 0.97 and shares.min() > 0.4 and np.asarray(sheet).mean() > 0.99 * 255:
            return box
    return 0, 0, *picture.size


def _content(picture: Image.Image) -> tuple[int, int, int, int]:
    """Without the blank margins, in which a small logo on a large page would be lost."""
    blank = Image.new(picture.mode, picture.size, picture.getpixel((0, 0)))
    marks = ImageChops.difference(picture, blank).point(lambda step: 255 * (step > _VISIBLE))
    left, top, right, bottom = marks.getbbox(alpha_only=False) or (0, 0, *picture.size)
    if (left == 0) + (top == 0) + (right == picture.width) + (bottom == picture.height) > 1:
        return 0, 0, *picture.size  # no margin, but perhaps a stripe of a flag
    margin = int(_MARGIN * max(right - left, bottom - top)) + 2
    return (
        max(left - margin, 0),
        max(top - margin, 0),
        min(right + margin, picture.width),
        min(bottom + margin, picture.height),
    )
