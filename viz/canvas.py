"""An image, and the marks that frames are made of. Points are as `Camera.project` gives them."""

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from viz import kernels
from viz.fonts import lettering
from viz.scene import Array
from viz.style import Color

# Tiles are drawn this many times as large and then reduced, which smooths their edges.
_FINE = 3


def _filled(values: ArrayLike, *shape: int) -> Array:
    """One array type for every call, so that each kernel compiles once."""
    result = np.empty(shape)
    result[...] = values
    return result


class Canvas:
    def __init__(self, width: int, height: int, color: Color) -> None:
        self.pixels = np.empty((height, width, 4), np.uint8)
        self.pixels[:] = (*color, 255)
        # Nearness of the obstacle seen at each pixel; empty until one is drawn in space.
        self.depth = np.zeros((0, 0), np.float32)

    def lines(
        self, points: ArrayLike, color: ArrayLike, width: ArrayLike, alpha: ArrayLike = 1.0
    ) -> None:
        """Polylines of shape (lines, corners, 2 or 3)."""
        points = np.ascontiguousarray(points, dtype=float)
        count, corners, _ = points.shape
        alphas = _filled(alpha, count, max(corners - 1, 0))
        kernels.lines(self.pixels, points, _filled(color, count, 3), alphas, _filled(width, count))

    def discs(
        self,
        centers: ArrayLike,
        radius: ArrayLike,
        color: ArrayLike,
        alpha: float = 1.0,
        *,
        ring: float = 0.0,
        squash: float = 1.0,
        gloss: float = 0.0,
    ) -> None:
        """Discs at centres of shape (discs, 3)."""
        centers = np.ascontiguousarray(centers, dtype=float)
        radii, colors = _filled(radius, len(centers)), _filled(color, len(centers), 3)
        style = (float(value) for value in (alpha, ring, squash, gloss))
        kernels.discs(self.pixels, self.depth, centers, radii, colors, *style)

    def polygon(self, corners: Array, color: ArrayLike, alpha: float, *, solid: bool) -> None:
        """Fill a flat polygon. A solid one dims the discs that are later drawn behind it."""
        height, width, _ = self.pixels.shape
        left, top = np.clip(corners[:, :2].min(axis=0), 0, (width, height)).astype(int)
        right, bottom = np.clip(corners[:, :2].max(axis=0) + 1, 0, (width, height)).astype(int)
        if left == right or top == bottom:
            return
        local = corners[:, :2] - (left, top)
        shape = Image.new("L", (right - left, bottom - top))
        outline = np.clip(local, -1e6, 1e6).ravel().tolist()
        ImageDraw.Draw(shape).polygon(outline, fill=round(255 * alpha))
        mask = np.array(shape)
        kernels.stamp(self.pixels, mask, left, top, _filled(color, 3))
        if solid:
            if not self.depth.size:
                self.depth = np.zeros((height, width), np.float32)
            # On a flat face, nearness is linear in the pixel coordinates.
            plane = np.linalg.lstsq(np.c_[local, np.ones(len(local))], corners[:, 2])[0]
            rows, columns = np.ogrid[: bottom - top, : right - left]
            nearness = np.minimum(
                plane[0] * columns + plane[1] * rows + plane[2], corners[:, 2].max()
            )
            window = self.depth[top:bottom, left:right]
            np.maximum(window, nearness, out=window, where=mask > 0)

    def tiles(self, corners: Array, color: ArrayLike) -> None:
        """Fill many polygons (polygons, corners, 3) as one area, without seams where they meet."""
        height, width, _ = self.pixels.shape
        shape = Image.new("L", (_FINE * width, _FINE * height))
        pen = ImageDraw.Draw(shape)
        for outline in (_FINE * corners[..., :2]).reshape(-1, 2 * corners.shape[1]).tolist():
            pen.polygon(outline, fill=255)
        kernels.stamp(self.pixels, np.array(shape.reduce(_FINE)), 0, 0, _filled(color, 3))

    def text(
        self, text: str, x: float, y: float, size: float, color: Color, *, bold: bool = False
    ) -> float:
        """Write from `x` on the baseline `y`, and return where the text ends."""
        mask, ascent, advance = lettering(text, round(size), bold)
        if abs(x) + abs(y) < 1e9:
            kernels.stamp(self.pixels, mask, round(x), round(y) - ascent, _filled(color, 3))
        return x + advance
