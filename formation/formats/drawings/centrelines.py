"""The lines along the middle of a region that looks drawn with a pen."""

from collections import Counter
from itertools import pairwise

import numpy as np

Pixel = tuple[int, int]
_AROUND = np.array([(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)])
_SPUR = 0.75
"""Of the pen's width: a branch that is shorter leads only into the corner of a bend or an end."""


def centrelines(mask: np.ndarray, width: float) -> list[np.ndarray]:
    """Paths of (row, column) between ends and junctions. The mask has an empty margin."""
    links = _links(_thinned(mask))
    paths = _paths(links)
    ends = Counter(pixel for path in paths for pixel in (path[0], path[-1]))
    for path in paths:
        tip, root = sorted((ends[path[0]], ends[path[-1]]))
        if tip == 1 and root > 2 and len(path) < _SPUR * width + 2:
            for one, other in pairwise(path):
                links[one].remove(other)
                links[other].remove(one)
    return [np.array(path, float) for path in _paths(links)]


def _thinned(mask: np.ndarray) -> np.ndarray:
    """Guo and Hall, "Parallel thinning with two-subiteration algorithms"."""
    mask, before = mask.copy(), -1
    rows, columns = np.nonzero(mask)
    while len(rows) != before:
        before = len(rows)
        for around in (_AROUND, -_AROUND):
            p = mask[rows + around[:, :1], columns + around[:, 1:]]
            sides, corners, following = p[::2], p[1::2], np.roll(p[::2], -1, axis=0)
            crossings = (~sides & (corners | following)).sum(axis=0)
            pairs = np.minimum((sides | corners).sum(axis=0), (corners | following).sum(axis=0))
            sheltered = (p[4] | p[5] | ~p[7]) & p[6]
            gone = (crossings == 1) & (pairs >= 2) & (pairs <= 3) & ~sheltered
            mask[rows[gone], columns[gone]] = False
            rows, columns = rows[~gone], columns[~gone]
    return mask


def _links(skeleton: np.ndarray) -> dict[Pixel, list[Pixel]]:
    """Each pixel's neighbours, without the diagonals that only cut a corner."""
    around = _AROUND.tolist()
    return {
        (row, column): [
            (row + i, column + j)
            for i, j in around
            if skeleton[row + i, column + j]
            and not (i and j and (skeleton[row + i, column] or skeleton[row, column + j]))
        ]
        for row, column in np.argwhere(skeleton).tolist()
    }


def _paths(links: dict[Pixel, list[Pixel]]) -> list[list[Pixel]]:
    """From every end and junction to the next, and then round the loops that have neither."""
    paths, walked = [], set[tuple[Pixel, Pixel]]()
    for start in sorted(links, key=lambda pixel: (len(links[pixel]) == 2, sum(pixel))):
        for second in links[start]:
            if (start, second) in walked:
                continue
            path = [start, second]
            while len(links[path[-1]]) == 2 and path[-1] != start:
                path += [pixel for pixel in links[path[-1]] if pixel != path[-2]]
            walked.update(pairwise(path), pairwise(path[::-1]))
            paths.append(path)
    return paths
