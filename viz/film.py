"""A scene as a sequence of frames."""

from collections.abc import Callable, Iterator

import numpy as np

from viz import panel
from viz.camera import Camera
from viz.canvas import Canvas
from viz.fleet import FleetPainter
from viz.following import followed
from viz.scene import Scene
from viz.scenery import draw_ground, draw_solids
from viz.stage import Stage
from viz.style import THEME, detail_for
from viz.timeline import Timeline


class Film:
    """Plays in real time, or faster where that would take more than `most_frames`."""

    def __init__(self, scene: Scene, width: int, rate: int, most_frames: int) -> None:
        scene = followed(scene)
        # Video codecs need even sizes.
        self.width, self.height = width // 2 * 2, round(width * 9 / 32) * 2
        self.rate = rate
        duration = float(scene.times[-1] - scene.times[0])
        speed = max(np.ceil(2 * duration * rate / (most_frames - 1)) / 2, 1.0)
        count = min(int(np.ceil(duration * rate / speed - 1e-9)) + 1, most_frames)
        self.times = np.linspace(scene.times[0], scene.times[-1], count)

        unit = self.unit = self.height / 720
        self.stage = stage = Stage(scene)
        detail = detail_for(scene.robots)
        gap = 34 * unit
        box = (panel.WIDTH * unit + gap, gap, self.width - gap, self.height - gap)
        self.camera = Camera(stage, box)
        self.timeline = Timeline(scene, detail)
        self.fleet = FleetPainter(scene, stage, self.camera, detail, unit)
        self.panel = panel.Panel(scene, unit, stage.grid_step, speed)

        self.backdrop = Canvas(self.width, self.height, THEME["background"])
        self.canvas = Canvas(self.width, self.height, THEME["background"])
        self.moving = [solid for solid in stage.solids if solid.velocity.any()]
        fixed = [solid for solid in stage.solids if not solid.velocity.any()]
        if self.moving and scene.dimension == 3:  # which is in front can change
            self.moving, fixed = stage.solids, []
        if not stage.cruise.any():
            draw_ground(self.backdrop, stage, self.camera, 0.0, unit)
        draw_solids(self.backdrop, fixed, self.camera, 0.0, unit)
        self.panel.cover(self.backdrop)

    def frame(self, time: float) -> np.ndarray:
        """(height, width, 4) uint8 in RGBA order, overwritten by the next call."""
        canvas, depth = self.canvas, self.backdrop.depth
        np.copyto(canvas.pixels, self.backdrop.pixels)
        if self.stage.cruise.any():
            draw_ground(canvas, self.stage, self.camera, time, self.unit)
        canvas.depth = depth.copy() if self.moving else depth
        draw_solids(canvas, self.moving, self.camera, time, self.unit)
        moment = self.timeline.at(time)
        self.fleet.draw(canvas, moment)
        canvas.depth = depth[:0]
        self.panel.draw(canvas, moment)
        return canvas.pixels

    def frames(self, progress: Callable[[int, int], None] | None) -> Iterator[np.ndarray]:
        for done, time in enumerate(self.times, start=1):
            yield self.frame(time)
            if progress:
                progress(done, len(self.times))
