"""From the keys of a point set to points in the world."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.formats.point_file import Figure, PointFile
from formation.nearby import coinciding, least_distance
from formation.scenario import fields, font, limits, shapes
from formation.scenario.free_space import FreeSpace
from formation.scenario.keys.point_sets import PointSet
from formation.scenario.messages import blamed_on, shown_point
from formation.scenario.separation import squashed
from formation.scenario.variants import Variants, evenly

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
    space: FreeSpace | None = None
    """Where random points may fall; anywhere if None."""


class Source:
    """A point set whose file, if it names one, has been read."""

    def __init__(self, keys: PointSet, place: str, folder: Path, stream: tuple[int, int]) -> None:
        self.keys, self.place, self._stream = keys, place, stream
        self.listed, self.colors = keys.points, keys.colors
        self.names: list[str] | None = None
        self.notes: list[str] = []
        self._variants: Variants | None = None
        if keys.variants:
            self._list_variants(keys.variants)
        if keys.file is not None:
            with blamed_on(f"{place}.file"):
                self._read(folder / Path(keys.file).expanduser())
        if self.listed is not None:
            self._keep_first(self.listed, keys.count or len(self.listed))

    @property
    def count(self) -> int | None:
        """How many points there are; None if as many as there are robots."""
        return self.keys.count if self.listed is None else len(self.listed)

    def _list_variants(self, lists: list[np.ndarray]) -> None:
        own = None
        if self.colors is not None and len(self.colors) == sum(map(len, lists)):
            own, self.colors = self.colors, None
        self._variants = Variants.listed(lists, own)

    @property
    def _figure(self) -> Figure | None:
        return self._variants.figure if self._variants else None

    def _read(self, path: Path) -> None:
        from formation.formats.points import read_points

        file = read_points(path, self.keys.filled)
        self.notes += file.notes
        if isinstance(file, Figure):
            self._variants = Variants(file)
            self._use_whole_cloud(self.keys.count or 0)
        else:
            self._list(file)

    def _list(self, file: PointFile) -> None:
        self.listed = fields.points(file.points[: self.keys.count])
        self.names = file.names and fields.list_of(fields.name, file.names[: len(self.listed)])
        if self.colors is None and file.colors is not None:
            self.colors = np.asarray(file.colors[: len(self.listed)], np.uint8)

    def _use_whole_cloud(self, wanted: int) -> None:
        whole = self._figure and self._figure.whole
        if whole and len(whole.points) <= wanted:
            self._variants = None
            with blamed_on(f"{self.place}.file"):
                self._list(whole)

    def as_starts(self, names: int) -> None:
        """A point cloud that is given no count, and no names to count, places a robot at each."""
        if self.keys.shape == shapes.HOME:
            raise FormationError(
                f'{self.place}.shape: "home" is where the robots start, so it is for formations; '
                'give another shape, such as "grid"'
            )
        self._use_whole_cloud(self.count or names or limits.ROBOTS)

    def as_slots(self, starts: np.ndarray) -> None:
        """Settle what depends on the fleet: home, and whether a point cloud must be thinned."""
        if self.keys.shape == shapes.HOME:
            self._keep_first(starts, self.count or len(starts))
        self._use_whole_cloud(self.count or len(starts))

    def _keep_first(self, listed: np.ndarray, count: int) -> None:
        if count > len(listed):
            raise FormationError(
                f"{self.place}.count: {count} is more than the {len(listed)} points given; "
                "lower it or remove it"
            )
        self.listed = listed[:count]
        if self.colors is not None and len(self.colors) == len(listed):
            self.colors = self.colors[:count]

    def check_colors(self, count: int) -> None:
        count = self.count or count
        if self.colors is not None and len(self.colors) not in (1, count):
            raise FormationError(
                f"{self.place}.colors: {len(self.colors)} colours for {count} points; "
                "give one for all, or one for each"
            )

    def colors_for(self, count: int) -> np.ndarray | None:
        """A row of red, green and blue for each of ``points(count)``, if they have colours."""
        count, colors = self.count or count, self.colors
        if count and self._variants:
            with blamed_on(self.place):
                variant = self._variants.for_fleet(count)
            count, colors = len(variant.points), variant.colors if colors is None else colors
        return None if colors is None else colors[evenly(len(colors), count)]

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
        if self._figure and self._figure.dimension == 3:
            claims.append((f"{self.place}.file {keys.file!r}", 3))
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
            axes = np.eye(points.shape[1], setting.dimension)
            if keys.plane == "xz":
                axes = axes @ _STAND_UP
            points = points @ axes
            moved = keys.heading or keys.spacing or keys.width or center is not None
            if self.listed is not None and not moved:
                return points
            mean = points.mean(axis=0)
            offsets = turned(points - mean, keys.heading)
            offsets *= self._to_width(points) if keys.width else self._to_spacing(offsets, setting)
            if center is None:
                center = mean if self.listed is not None else np.zeros_like(mean)
            points, space = fields.points(center + offsets), setting.space
            if keys.shape in shapes.SCATTERED and space and not space.holds(points):
                rng = np.random.default_rng((setting.seed, *self._stream, 1))
                return space.rescattered(points, turned(axes, keys.heading), rng)
            return points

    def _unplaced(self, count: int, seed: int) -> np.ndarray:
        keys = self.keys
        if self.listed is not None:
            return self.listed
        if keys.shape is not None:
            return shapes.draw(
                keys.shape,
                count,
                seed=(seed, *self._stream),
                sides=keys.sides,
                rows=keys.rows,
                filled=keys.filled,
            )
        if keys.text is not None:
            return font.write(keys.text, count)
        assert self._variants
        points = self._variants.for_fleet(count).points
        if len(points) < (self.count or 0):
            raise ValueError(f"no variant has {count} points; add one or remove count")
        return points

    def _to_width(self, points: np.ndarray) -> float:
        extents = np.ptp(points, axis=0)
        if len(points) == 1 or self.keys.width is None:
            return 1.0
        if extents[0] <= 1e-9 * extents.max():
            raise ValueError("the points have no extent along x; give spacing instead of width")
        return float(self.keys.width / extents[0])

    def _to_spacing(self, offsets: np.ndarray, setting: Setting) -> float:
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
        keys.pop("filled", None)
        colors = self.colors
        if self.listed is not None:
            keys["points"] = self.listed.tolist()
        elif self._variants:
            counts = [self.count] if self.count else counts
            variants = [self._variants.for_fleet(count) for count in counts]
            keys["variants"] = [variant.points.tolist() for variant in variants]
            own = [variant.colors for variant in variants if variant.colors is not None]
            if colors is None and own:
                colors = np.vstack(own)
        return keys if colors is None else {**keys, "colors": colors.tolist()}


def turned(offsets: np.ndarray, angle: float) -> np.ndarray:
    """Turn about the vertical, anticlockwise seen from above."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack([offsets[:, :2] @ [[cos, sin], [-sin, cos]], offsets[:, 2:]])
