"""Coloured points for each size of fleet: sampled from a figure, or listed in the scenario."""

import numpy as np

from formation.formats.point_file import Figure, PointFile


class Variants:
    def __init__(self, figure: Figure | None = None) -> None:
        self.figure = figure
        self._by_size: dict[int, PointFile] = {}

    @classmethod
    def listed(cls, lists: list[np.ndarray], colors: np.ndarray | None) -> "Variants":
        """``colors`` are those of the points of one list after another."""
        made, first = cls(), 0
        for points in lists:
            own = None if colors is None else colors[first : first + len(points)]
            made._by_size[len(points)] = PointFile(points, colors=own)
            first += len(points)
        return made

    def for_fleet(self, count: int) -> PointFile:
        """The figure sampled for ``count`` robots, or the longest list that they can fill."""
        if self.figure and count not in self._by_size:
            self._by_size[count] = self.figure.sample(count)
        size = max((size for size in self._by_size if size <= count), default=min(self._by_size))
        variant, kept = self._by_size[size], evenly(size, min(size, count))
        colors = None if variant.colors is None else variant.colors[kept]
        return PointFile(variant.points[kept], colors=colors)


def evenly(size: int, count: int) -> np.ndarray:
    """``count`` indices spread over a list of this size."""
    return np.linspace(0, size, count, endpoint=False).astype(int)
