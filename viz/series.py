"""The curves that accompany the motion: errors, the distance to go, and clearance."""

from dataclasses import dataclass

import numpy as np

from viz.scene import Array, Scene
from viz.timeline import extremes


@dataclass(frozen=True)
class Series:
    key: str  # its colour in the theme
    label: str
    values: Array  # at every sample; NaN where it has no value
    kept: np.ndarray  # the samples worth plotting
    low: float
    high: float


def series_of(scene: Scene) -> list[Series]:
    """Those curves that have a value at some time. Their range always includes zero."""
    found = []
    for key, label, given in [
        ("error", "Formation error", scene.formation_error),
        ("shape", "Shape error", scene.shape_error),
        ("distance", "Distance to go", scene.distance_to_go),
        ("clearance", "Clearance", scene.clearance),
    ]:
        if given is not None and np.isfinite(given).any():
            values = np.where(np.isfinite(given), given, np.nan)
            low, high = min(float(np.nanmin(values)), 0.0), max(float(np.nanmax(values)), 1e-3)
            found.append(Series(key, label, values, extremes(values, 1200), low, high))
    return found
