"""From metres to pixels: straight down on the plane, in perspective in space."""

import numpy as np
from numpy.typing import ArrayLike

from viz.scene import Array
from viz.stage import Stage

DISTANCE = 3.6  # from the middle of the stage, in stage radii


class Camera:
    """Frames a stage in the pixel box (left, top, right, bottom)."""

    def __init__(self, stage: Stage, box: tuple[float, float, float, float]) -> None:
        self.center = stage.center
        self.flat = stage.dimension == 2
        self.distance = DISTANCE * stage.radius
        turn, tilt = stage.azimuth, stage.elevation
        toward = np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
        right = np.array([-np.sin(turn), np.cos(turn), 0.0])
        self.axes = np.stack([right, np.cross(right, toward), toward], axis=1)
        self.eye = self.center + self.distance * toward

        self.scale, self.shift = 1.0, np.zeros(2)
        seen = self.project(stage.landmarks)[:, :2]
        low, high = seen.min(axis=0), seen.max(axis=0)
        span = np.maximum(high - low + 3 * stage.margin, stage.radius)
        corners = np.reshape(box, (2, 2))
        self.scale = float(((corners[1] - corners[0]) / span).min())
        self.shift = corners.mean(axis=0) - self.scale * (low + high) / 2

    def project(self, points: ArrayLike) -> Array:
        """(..., 3): pixel column, pixel row, and pixels per metre, which grows with nearness."""
        points = np.asarray(points)
        axes = points.shape[-1]
        seen = (points.reshape(-1, axes) - self.center[:axes]) @ self.axes[:axes]
        size = (
            self.scale
            if self.flat
            else self.scale / np.maximum(1 - seen[:, 2] / self.distance, 0.1)
        )
        seen[:, 0] = seen[:, 0] * size + self.shift[0]
        seen[:, 1] = seen[:, 1] * size + self.shift[1]
        seen[:, 2] = size
        return seen.reshape(*points.shape[:-1], 3)
