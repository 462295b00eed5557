"""From the keys of a point set to points in the world."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.nearby import coinciding, least_distance
from formation.scenario import fields, font, shapes
from formation.scenario.keys.point_sets import PointSet
from formation.scenario.messages import blamed_on, shown_point
from formation.scenario.separation import squashed

_ROOM = 1.5
"""A default spacing is at least this many times the separation."""
_STAND_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


@dataclass(frozen=True)
class Setting:
    """What a point set must know of its scenario."""

    dimension: int
    separation: float
    downwash: float
    seed: int


class Source:
    """A point set whose file, if it names one, has been read."""

    def __init__(self, keys: PointSet, place: str, folder: Path, stream: tuple[int, int]) -> None:
        self.keys, self.place, self._stream = keys, place, stream
        self.listed, self.colors = keys.points, keys.colors
        self.names: list[str] | None = None
        self.notes: list[str] = []
        self._drawing: Path | None = None
        self._variants = {len(points): points for points in keys.variants or []}
        if keys.file is not None:
            with blamed_on(f"{place}.file"):
                self._read(folder / Path(keys.file).expanduser())
        if self.listed is not None:
            self._keep_first(self.listed, keys.count or len(self.listed))
        self.count = keys.count if self.listed is None else len(self.listed)

    def _read(self, path: Path) -> None:
        from formation.formats.points import read_points

        file = read_points(path, self.keys.count or 1)
        self.notes += file.notes
        if file.resamples:
            self._drawing, self._variants = path.resolve(), {len(file.points): file.points}
            return
        self.listed = fields.points(file.points[: self.keys.count])
        self.names = file.names and fields.list_of(fields.name, file.names[: len(self.listed)])
        if self.colors is None and file.colors is not None:
            self.colors = np.asarray(file.colors[: len(self.listed)], np.uint8)

    def _keep_first(self, listed: np.ndarray, count: int) -> None:
        if count > len(listed):
            raise FormationError(
                f"{self.place}.count: {count} is more than the {len(listed)} points given; "
                "lower it or remove it"
            )
        self.listed = listed[:count]
        if self.colors is not None and len(self.colors) == len(listed):
            self.colors = self.colors[:count]

    def colors_for(self, count: int) -> np.ndarray | None:
        if self.colors is None:
            return None
        if len(self.colors) not in (1, count):
            raise FormationError(
                f"{self.place}.colors: {len(self.colors)} colours for {count} points; "
                "give one for all, or one for each"
            )
        return np.broadcast_to(self.colors, (count, 3)).copy()

    def dimensions(self, lifted: bool = False) -> list[tuple[str, int]]:
        """What the keys say about the problem's dimension, with the words to say who said it.

        Flat points are at home in space too, if a centre or a path (``lifted``) places them.
        """
        keys, claims = self.keys, []
        if isinstance(keys.center, list):
            claims.append((f"{self.place}.center {shown_point(keys.center)}", len(keys.center)))
        if keys.plane == "xz":
            return [*claims, (f'{self.place}.plane "xz"', 3)]
        if keys.shape in shapes.SPATIAL:
            claims.append((f"{self.place}.shape {keys.shape!r}", 3))
        if keys.variants and keys.variants[0].shape[1] == 3:
            claims.append((f"{self.place}.variants", 3))
        placed = lifted or keys.center is not None
        if self.listed is not None and (self.listed.shape[1] == 3 or not placed):
            origin = f"{self.place}.file {keys.file!r}" if keys.file else self.place
            claims.append((f"{origin}, from {shown_point(self.listed[0])},", self.listed.shape[1]))
        return claims

    def points(self, count: int, setting: Setting, center: np.ndarray | None) -> np.ndarray:
        """The points, with their mean at ``center``. Without one, listed points stay put."""
        keys = self.keys
        with blamed_on(self.place):
            points = self._unplaced(self.count or count, setting.seed)
            points = np.pad(points, [(0, 0), (0, setting.dimension - points.shape[1])])
            if keys.plane == "xz":
                points = points @ _STAND_UP
            moved = keys.heading or keys.spacing or center is not None
            if self.listed is not None and not moved:
                return points
            mean = points.mean(axis=0)
            offsets = turned(points - mean, keys.heading)
            offsets *= self._scale(offsets, setting)
            if center is None:
                center = mean if self.listed is not None else np.zeros_like(mean)
            return fields.points(center + offsets)

    def _unplaced(self, count: int, seed: int) -> np.ndarray:
        keys = self.keys
        if self.listed is not None:
            return self.listed
        if keys.shape is not None:
            return shapes.draw(keys.shape, count, (seed, *self._stream), keys.sides, keys.filled)
        if keys.text is not None:
            return font.write(keys.text, count)
        if self._drawing is not None and count not in self._variants:
            from formation.formats.points import read_points

            self._variants[count] = read_points(self._drawing, count).points
        size = max((size for size in self._variants if size <= count), default=min(self._variants))
        if size < (self.count or 0):
            raise ValueError(f"no variant has {count} points; add one or remove count")
        return self._variants[size][np.linspace(0, size, min(size, count), False).astype(int)]

    def _scale(self, offsets: np.ndarray, setting: Setting) -> float:
        spacing = self.keys.spacing
        if len(offsets) == 1 or (spacing is None and self.listed is not None):
            return 1.0
        least = least_distance(offsets)
        if least < 1e-100:
            twins = coinciding(offsets.round(90)) or ("", "")
            raise ValueError(
                f"points {twins[0]} and {twins[1]} coincide, so no scale gives them a spacing; "
                "remove one"
            )
        if spacing is not None:
            return spacing / least
        tightest = least
        if setting.downwash > 1:
            tightest = least_distance(squashed(offsets, setting.downwash))
        return max(1 / least, _ROOM * setting.separation / tightest)

    def inlined(self, counts: list[int]) -> dict[str, Any]:
        """The keys, with what the file holds in place of its name, for fleets of these sizes."""
        keys = self.keys.keys_given()
        if keys.pop("file", None) is None:
            return keys
        if self.listed is not None:
            keys["points"] = self.listed.tolist()
        else:
            counts = [self.count] if self.count else counts
            keys["variants"] = [self._unplaced(count, 0).tolist() for count in counts]
        return keys if self.colors is None else {**keys, "colors": self.colors.tolist()}


def turned(offsets: np.ndarray, angle: float) -> np.ndarray:
    """Turn about the vertical, anticlockwise seen from above."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack([offsets[:, :2] @ [[cos, sin], [-sin, cos]], offsets[:, 2:]])
