"""The visible outlines of a picture's regions: each boundary once, and a thin region as a line."""

from dataclasses import dataclass

import contourpy
import numpy as np
from scipy import ndimage

from formation.formats.drawings.centrelines import centrelines
from formation.formats.drawings.outline import Outline, traced
from formation.formats.drawings.regions import PAGE
from formation.formats.polylines import travelled

# Sizes are shares of the size of the whole drawing.
_CORNER_REACH = 0.008
_LEAST_REACH = 3.5
"""In pixels: within less, a corner cannot be told from a staircase."""
_HAIRLINE = 0.025
"""A stroke as fine is a line, however many robots there are."""
_PENS = ((0.045, 2.2, 5.5), (0.11, 1.55, 8.0))
"""What looks drawn with a pen: width at most; widest over mean at most; length over width at least.
The bolder it is, the more even and long it must be."""
_SAME_PEN = 0.2
_HOLLOW = 1.5
"""The two sides of a stroke read as two lines only if they are this many gaps apart."""


@dataclass(frozen=True)
class _Region:
    mask: np.ndarray
    corner: np.ndarray
    """The (row, column) of the mask's first pixel."""
    contours: list[np.ndarray]
    area: int
    perimeter: float
    pen: float
    """The width of the pen that might have drawn it, or infinity."""


class Tracing:
    """Outlines in (x, y) pixels of ``labels``, whose first pixel spans 0 to 1."""

    def __init__(self, labels: np.ndarray, pens: np.ndarray) -> None:
        """``pens`` are the widths of any strokes that the picture is known to be drawn with."""
        self._pens = pens
        self._padded = np.pad(labels, 1, constant_values=PAGE)
        boxes = ndimage.find_objects(self._padded)
        self.size = max(s.stop - s.start for s in ndimage.find_objects(np.sign(labels))[0])
        self._regions = {label: self._region(label, box) for label, box in enumerate(boxes, 1)}
        self.perimeter = sum(region.perimeter for region in self._regions.values())

    def _region(self, label: int, box: tuple[slice, ...]) -> _Region:
        mask = np.pad(self._padded[box] == label, 1)
        # Below a half, so that pixels that touch at a corner are joined.
        lines = contourpy.contour_generator(z=mask.astype(float), line_type="Separate").lines(0.499)
        contours = [np.asarray(line)[:, ::-1] for line in lines]
        area, perimeter = int(mask.sum()), sum(travelled(line)[-1] for line in contours)
        width, pen = 2 * area / perimeter, np.inf
        if width <= _PENS[-1][0] * self.size:
            widest = 2 * np.max(ndimage.distance_transform_edt(mask)) - 2
            for boldest, uneven, long in _PENS:
                if widest <= uneven * width <= uneven * boldest * self.size and (
                    perimeter / 2 >= long * width
                ):
                    pen = width
        corner = np.array([axis.start - 1 for axis in box])
        return _Region(mask, corner, contours, area, perimeter, pen)

    def lines(self, gap: float) -> frozenset[int]:
        """The regions that robots this far apart draw as single lines."""
        widest = max(_HOLLOW * gap, _HAIRLINE * self.size)
        return frozenset(
            label
            for label, region in self._regions.items()
            if region.pen < widest or (np.abs(self._pens / region.pen - 1) < _SAME_PEN).any()
        )

    def outlines(self, lines: frozenset[int]) -> list[Outline]:
        # A boundary belongs to the smaller of its regions, which the eye takes for the figure.
        areas = [np.inf, *(-1 if i in lines else r.area for i, r in self._regions.items())]
        rank = np.argsort(np.argsort(areas, kind="stable"))
        reach = max(_CORNER_REACH * self.size, _LEAST_REACH)
        outlines = []
        for label, region in self._regions.items():
            paths = centrelines(region.mask, region.pen) if label in lines else []
            pen = region.pen if paths else 0.0
            for contour in [] if paths else region.contours:
                beyond = self._beyond(contour + region.corner, label)
                paths += _runs(contour, rank[beyond] > rank[label])
            outlines += [
                traced((path + region.corner)[:, ::-1] - 0.5, max(reach, pen), label, pen)
                for path in paths
            ]
        first = [int(outline.points[:, 1].min() / reach) for outline in outlines]
        return [outlines[index] for index in np.argsort(first, kind="stable")]

    def _beyond(self, contour: np.ndarray, label: int) -> np.ndarray:
        """The region on the other side at each point, which lies between two pixels."""
        one, other = (
            self._padded[*rounded(contour.round(6)).astype(int).T]
            for rounded in (np.floor, np.ceil)
        )
        return np.where(one == label, other, one)


def _runs(loop: np.ndarray, kept: np.ndarray) -> list[np.ndarray]:
    """The stretches of a closed contour that are kept."""
    if kept.all():
        return [loop]
    loop, kept = (np.roll(each[:-1], -kept.argmin(), axis=0) for each in (loop, kept))
    changes = np.flatnonzero(np.diff(kept, append=False)) + 1
    return [loop[start:stop] for start, stop in changes.reshape(-1, 2) if stop - start > 1]
