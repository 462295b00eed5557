"""What a picture is drawn from: one run, as plain arrays.

Shapes are written with T samples, N robots and d = 2 or 3 axes. Units are metres and seconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Keyframes:
    """Something that changes now and then: `values[k]` is set at sample `steps[k]`."""

    steps: Sequence[int] | np.ndarray
    values: Sequence[np.ndarray] | np.ndarray

    def index(self, step: int) -> int:
        """The last keyframe at or before `step`; -1 when there is none."""
        return int(np.searchsorted(self.steps, step, side="right")) - 1

    def at(self, step: int) -> np.ndarray | None:
        """The value in force at `step`."""
        index = self.index(step)
        return np.asarray(self.values[index]) if index >= 0 else None


def blended(keyframes: Keyframes, steps: ArrayLike) -> Array:
    """The values at these steps, which may be fractions, changing linearly between keyframes."""
    values, last = np.asarray(keyframes.values), len(keyframes.steps) - 1
    place = np.asarray(np.interp(np.asarray(steps), keyframes.steps, np.arange(last + 1)))
    before = place.astype(int)
    share = (place - before).reshape(place.shape + (1,) * (values.ndim - 1))
    return (1 - share) * values[before] + share * values[np.minimum(before + 1, last)]


@dataclass(frozen=True, eq=False)
class Obstacle:
    """An obstacle as it stands at time zero. In space, cylinders and polygons stand upright.

    A map is drawn flat on the floor, since its walls would hide the robots.
    """

    kind: Literal["box", "ball", "cylinder", "polygon", "map"]
    center: ArrayLike | None = None  # box, ball; x and y for a cylinder
    size: ArrayLike | None = None  # box: full edge lengths
    radius: float | None = None  # ball, cylinder
    points: ArrayLike | None = None  # polygon: (corners, 2); map: (rectangles, 4, 2)
    velocity: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """A run to draw. Whatever is left out is not drawn."""

    times: Array  # (T,), increasing
    positions: Array  # (T, N, d); NaN while a robot is absent
    radii: Array  # (N,)
    names: Sequence[str] | None = None
    downwash: Array | None = None  # (N,)
    colors: NDArray[np.uint8] | None = None  # (N, 3)
    headings: Array | None = None  # (T, N); NaN for a robot that has none
    inputs: Array | None = None  # (T, N, m), padded with NaN
    input_names: Sequence[str] = ()
    slots: Keyframes | None = None  # values (N, d); NaN for a robot without a slot
    edges: Keyframes | None = None  # values (E, 2): pairs of robot indices
    plans: Keyframes | None = None  # values (N, P, d): offsets from the position at that step
    failed_at: Array | None = None  # (N,) seconds, or inf
    formation_error: Array | None = None  # (T,)
    clearance: Array | None = None  # (T,); may be inf
    residuals: Array | None = None  # (T,)
    tolerance: float | None = None
    title: str = ""
    status: str = ""
    workspace: tuple[ArrayLike, ArrayLike] | None = None  # (min, max); may be infinite
    obstacles: Sequence[Obstacle] = ()
    lights: Keyframes | None = None  # values (N, 3): colours to blend between, in place of `colors`
    shape_error: Array | None = None  # (T,)
    distance_to_go: Array | None = None  # (T,)
    leader: np.ndarray | None = None  # (T,): a robot's index, or -1
    ground: float | None = None  # the height of the floor
    # (d,): a velocity at which the camera and the workspace travel. Plans are relative to it.
    cruise: ArrayLike | None = None

    def __post_init__(self) -> None:
        shape = np.shape(self.positions)
        if len(shape) != 3 or shape[2] not in (2, 3) or 0 in shape:
            raise ValueError(
                f"positions has shape {shape}; give (samples, robots, 2 or 3), "
                "with at least one sample and one robot"
            )
        samples, robots, axes = shape
        expected = [
            ((samples,), ["times", "formation_error", "clearance", "residuals"]),
            ((samples,), ["shape_error", "distance_to_go", "leader"]),
            ((axes,), ["cruise"]),
            ((robots,), ["radii", "names", "downwash", "failed_at"]),
            ((robots, 3), ["colors"]),
            ((samples, robots), ["headings"]),
        ]
        for wanted, keys in expected:
            for key in keys:
                value = getattr(self, key)
                if value is not None and np.shape(value) != wanted:
                    raise ValueError(
                        f"{key} has shape {np.shape(value)}; give {wanted} to match positions"
                    )
        if self.lights is not None and np.shape(self.lights.values)[1:] != (robots, 3):
            raise ValueError(f"lights must hold colours of the shape {(robots, 3)}")
        if not np.isfinite(self.times).all() or (np.diff(self.times) <= 0).any():
            raise ValueError("times must be finite and increasing")

    @property
    def robots(self) -> int:
        return self.positions.shape[1]

    @property
    def dimension(self) -> int:
        return self.positions.shape[2]
