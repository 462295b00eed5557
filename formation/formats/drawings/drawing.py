"""From pixels to any number of coloured points."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage, optimize
from scipy.spatial import KDTree

from formation.formats.drawings.framing import framed
from formation.formats.drawings.outline import Outline
from formation.formats.drawings.regions import PAGE, find_regions
from formation.formats.drawings.sampling import sample_outlines
from formation.formats.drawings.snapping import Snapper
from formation.formats.drawings.tracing import Tracing
from formation.formats.point_file import Figure, PointFile
from formation.formats.polylines import travelled
from formation.formats.spreading import HEXAGON, candidates_for, spread

_BLACK = 60
"""No channel of a colour that is too dark to show as a light exceeds this."""
_FLAT = 24
"""Most of a region of one flat colour lies within this of it, whatever a JPEG has added."""
_WHITE = 255
_NOTICEABLE = 0.01
"""Of the ink."""
_BUSY = 100
"""Logos with lettering have fewer regions, and photographs more."""


class Drawing:
    """A picture, traced. Its points have y up.

    An SVG gives its top left ``corner`` and a pixel's ``scale`` in its own units, and its paths.
    """

    def __init__(
        self,
        picture: Image.Image,
        filled: bool,
        corner: tuple[float, float] = (0.0, 0.0),
        scale: float = 1.0,
        snapper: Snapper | None = None,
    ) -> None:
        self._filled, self._corner, self._scale, self._snapper = filled, corner, scale, snapper
        pixels, self._offset, self._zoom = framed(picture)
        self._labels, pixels = find_regions(pixels)
        if not self._labels.any():
            raise ValueError("nothing stands out from the page. Draw in a stronger colour.")
        self._tracing = Tracing(
            self._labels, snapper.pens / self._zoom.max() if snapper else np.empty(0)
        )
        self._colors = _ink_colors(pixels, self._labels)
        self._traced: dict[frozenset[int], list[Outline]] = {}
        black = self._colors[self._labels != PAGE].max(axis=1) <= _BLACK
        self._colored = not black.all()
        self._notes = []
        if self._colored and black.mean() > _NOTICEABLE:
            self._notes.append("its black parts shine white, since a black light is off.")
        if (patches := self._labels.max()) > _BUSY:
            self._notes.append(
                f"it has {patches:,} patches of colour; a few flat shapes are easier to recognise."
            )

    def figure(self, path: Path, notes: tuple[str, ...] = ()) -> Figure:
        return Figure(self.sample, 2, tuple(f"{path.name}: {n}" for n in (*notes, *self._notes)))

    def sample(self, count: int) -> PointFile:
        if self._filled:
            points, regions = self._fill(count)
        else:
            lines = self._tracing.lines(self._tracing.perimeter / count)
            points, regions = sample_outlines(self._outlines(lines), count)
        placed = (self._corner + self._scale * (self._offset + self._zoom * points)) * [1, -1]
        return PointFile(placed, colors=self._colors_at(points, regions) if self._colored else None)

    def _outlines(self, lines: frozenset[int]) -> list[Outline]:
        if lines not in self._traced:
            self._traced[lines] = [self._refined(one) for one in self._tracing.outlines(lines)]
        return self._traced[lines]

    def _refined(self, outline: Outline) -> Outline:
        if self._snapper is None:
            return outline
        zoom = float(self._zoom.max())
        points = self._offset + self._zoom * outline.points
        points = self._snapper.snapped(
            replace(outline, points=points, pen=zoom * outline.pen), zoom
        )
        return replace(outline, points=(points - self._offset) / self._zoom)

    def _fill(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The outlines, and the ink within them at the same gap."""
        area, size = np.count_nonzero(self._labels), self._tracing.size
        lines = self._tracing.lines(max(self._tracing.perimeter / count, np.sqrt(area / count)))
        outlines = self._outlines(lines)
        pitch = max(np.sqrt(area / candidates_for(count)), size / 2000)
        rows, columns = (np.arange(pitch / 2, side, pitch) for side in self._labels.shape)
        regions = self._labels[np.ix_(rows.astype(int), columns.astype(int))]
        row, column = np.nonzero(~np.isin(regions, [PAGE, *lines]))
        inside, regions = np.column_stack([columns[column], rows[row]]), regions[row, column]
        depth = KDTree(np.vstack([outline.points for outline in outlines])).query(inside)[0]
        length = sum(travelled(outline.points)[-1] for outline in outlines)

        def within(gap: float) -> float:
            return np.count_nonzero(depth > HEXAGON * gap / 2) * pitch**2 / (HEXAGON * gap**2)

        gap = optimize.bisect(
            lambda gap: length / gap + within(gap) - count, length / count / 2, 2 * (length + size)
        )
        inner = min(int(within(gap)), count - 1)
        edge, edge_regions = sample_outlines(outlines, count - inner)
        chosen = spread(inside, inner, fixed=edge)
        return np.vstack([edge, inside[chosen]]), np.append(edge_regions, regions[chosen])

    def _colors_at(self, points: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """Each point has the colour of the nearest pixel of its own region."""
        colors, boxes = np.empty((len(points), 3), np.uint8), ndimage.find_objects(self._labels)
        for region in np.unique(regions):
            box = boxes[region - 1]
            own = np.argwhere(self._labels[box] == region) + [axis.start for axis in box]
            found = self._colors[*own.T]
            if (found != found[0]).any():
                tree = KDTree(own + 0.5, balanced_tree=False)
                colors[regions == region] = found[tree.query(points[regions == region, ::-1])[1]]
            else:
                colors[regions == region] = found[0]
        colors[colors.max(axis=1) <= _BLACK] = _WHITE
        return colors


def _ink_colors(pixels: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Red, green and blue without the opacity, and without noise where a region is flat."""
    colors = (pixels[..., :3] * 255 / np.maximum(pixels[..., 3:], 1)).round().clip(0, 255)
    for region, box in enumerate(ndimage.find_objects(labels), 1):
        own = colors[box][labels[box] == region]
        usual = np.median(own, axis=0).round()
        if np.percentile(np.linalg.norm(own - usual, axis=1), 75) < _FLAT:
            colors[box][labels[box] == region] = usual
    return colors.astype(np.uint8)
