"""Compiled loops that paint antialiased marks into an image of shape (rows, columns, 4).

A general plotting library spends its time per mark, and a frame has tens of thousands of them.
Pixel (row, column) covers the unit square from (column, row). Marks with a NaN are skipped.
"""

import math

import numpy as np
from numba.extending import register_jitable

from viz.compiled import kernel

Image = np.ndarray


@register_jitable
def _mix(
    image: Image, row: int, column: int, red: float, green: float, blue: float, alpha: float
) -> None:
    pixel = (np.uint64(row), np.uint64(column))  # unsigned indices need no check for wrapping
    rest = 1.0 - alpha
    image[pixel[0], pixel[1], 0] = int(rest * image[pixel[0], pixel[1], 0] + alpha * red + 0.5)
    image[pixel[0], pixel[1], 1] = int(rest * image[pixel[0], pixel[1], 1] + alpha * green + 0.5)
    image[pixel[0], pixel[1], 2] = int(rest * image[pixel[0], pixel[1], 2] + alpha * blue + 0.5)


@register_jitable
def _span(low: float, high: float, size: int) -> tuple[int, int]:
    """The pixels whose centres lie in [low, high), within the image."""
    first, stop = min(max(low - 0.5, 0.0), size), min(max(high - 0.5, 0.0), size)
    return math.ceil(first), math.ceil(stop)


@kernel
def lines(
    image: Image, points: np.ndarray, colors: np.ndarray, alphas: np.ndarray, widths: np.ndarray
) -> None:
    """Polylines `points[line, corner]`, with a colour for each and an alpha for each segment."""
    for line in range(points.shape[0]):
        red, green, blue = colors[line, 0], colors[line, 1], colors[line, 2]
        for corner in range(points.shape[1] - 1):
            u, v = points[line, corner, 0], points[line, corner, 1]
            du, dv = points[line, corner + 1, 0] - u, points[line, corner + 1, 1] - v
            alpha = alphas[line, corner]
            if not (alpha > 0.0 and 0.0 < abs(du) + abs(dv) < np.inf):
                continue
            # March along the longer axis u, so that segments meet without painting twice.
            steep = abs(dv) > abs(du)
            u_size, v_size = image.shape[1], image.shape[0]
            if steep:
                u, v, du, dv, u_size, v_size = v, u, dv, du, v_size, u_size
            slope = dv / du
            half = 0.5 * widths[line] * math.sqrt(1.0 + slope * slope)
            first, stop = _span(min(u, u + du), max(u, u + du), u_size)
            for i in range(first, stop):
                middle = v + slope * (i + 0.5 - u)
                low, high = max(middle - half, 0.0), min(middle + half, v_size - 1e-6)
                if low >= high:
                    continue
                for j in range(int(low), int(high) + 1):
                    cover = min(j + 1.0, high) - max(j + 0.0, low)
                    row, column = (i, j) if steep else (j, i)
                    _mix(image, row, column, red, green, blue, alpha * cover)


@kernel
def discs(
    image: Image,
    depth: np.ndarray,
    centers: np.ndarray,
    radii: np.ndarray,
    colors: np.ndarray,
    alpha: float,
    ring: float,
    squash: float,
    gloss: float,
) -> None:
    """Discs, or rings `ring` wide, `squash` as high as wide, and lit like balls by `gloss`.

    Where `depth` holds something nearer than `centers[disc, 2]`, the disc shows through faintly.
    """
    for disc in range(centers.shape[0]):
        x, y, radius = centers[disc, 0], centers[disc, 1], radii[disc]
        if not abs(x) + abs(y) + radius < np.inf:
            continue
        reach = radius + 0.5
        left, right = _span(x - reach, x + reach, image.shape[1])
        top, bottom = _span(y - reach * squash, y + reach * squash, image.shape[0])
        for row in range(top, bottom):
            dy = (row + 0.5 - y) / squash
            for column in range(left, right):
                dx = column + 0.5 - x
                inside = reach - math.sqrt(dx * dx + dy * dy)
                cover = min(inside, 1.0)
                if ring > 0.0:
                    cover -= min(max(inside - ring, 0.0), 1.0)
                if cover <= 0.0:
                    continue
                if depth.size and depth[row, column] > centers[disc, 2]:
                    cover *= 0.3
                keep, white = 1.0, 0.0
                if gloss > 0.0:
                    off = ((dx / radius + 0.35) ** 2 + (dy / radius + 0.4) ** 2) / 2.2
                    shine = 0.55 * gloss * max(1.0 - 6.0 * off, 0.0) ** 2
                    keep, white = (1.0 - 0.6 * gloss * min(off, 1.0)) * (1.0 - shine), 255 * shine
                red, green = colors[disc, 0] * keep + white, colors[disc, 1] * keep + white
                _mix(image, row, column, red, green, colors[disc, 2] * keep + white, alpha * cover)


@kernel
def stamp(image: Image, mask: np.ndarray, left: int, top: int, color: np.ndarray) -> None:
    """Paint one colour through a uint8 mask."""
    for row in range(max(top, 0), min(top + mask.shape[0], image.shape[0])):
        for column in range(max(left, 0), min(left + mask.shape[1], image.shape[1])):
            cover = mask[row - top, column - left]
            if cover:
                _mix(image, row, column, color[0], color[1], color[2], cover / 255)
