"""What every reader of points returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.formats.text import quoted

MAX_POINTS = 1_000_000


@dataclass(frozen=True)
class PointFile:
    """Points (N, 2 or 3) in metres, with names and RGB colours (N, 3) where the file has them.

    ``notes`` tell of anything in the file that was left out.
    """

    points: np.ndarray
    names: list[str] | None = None
    colors: np.ndarray | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Figure:
    """A drawing, mesh or point cloud: ``sample`` gives any number of points, in its own units.

    A point cloud has only so many, which ``whole`` holds.
    """

    sample: Callable[[int], PointFile]
    dimension: int
    notes: tuple[str, ...] = ()
    whole: PointFile | None = None


def number_list(value: Any, lengths: tuple[int, ...], place: str) -> list[float]:
    """A document's value as finite numbers, of which there must be one of ``lengths``."""
    if (
        isinstance(value, list)
        and len(value) in lengths
        and all(type(item) in (int, float) and abs(item) < 1e300 for item in value)
    ):
        return [float(item) for item in value]
    found = "is missing" if value is None else f"is {quoted(value)}"
    raise FormationError(f"{place} {found}. Give {' or '.join(map(str, lengths))} finite numbers.")
