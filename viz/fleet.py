"""Draws the robots, with their trails, slots, links and plans."""

import numpy as np

from viz.camera import Camera
from viz.canvas import Canvas
from viz.fonts import lettering, one_line
from viz.scene import Array, Scene
from viz.stage import Stage, spatial
from viz.style import DIAMOND, THEME, Detail, robot_colors
from viz.timeline import Moment

SMALLEST_RADIUS = 1.0  # pixels: a robot at true size could otherwise vanish


class FleetPainter:
    def __init__(
        self, scene: Scene, stage: Stage, camera: Camera, detail: Detail, unit: float
    ) -> None:
        self.stage, self.camera, self.detail, self.unit = stage, camera, detail, unit
        self.radii = np.asarray(scene.radii, dtype=float)
        self.colors = robot_colors(scene).astype(float)  # unless the moment has lights
        self.width = detail.line_width * unit
        names = scene.names if detail.labels and scene.names is not None else ()
        self.labels = [one_line(name, 14) for name in names]

    def draw(self, canvas: Canvas, moment: Moment) -> None:
        seen = self.camera.project(moment.positions)
        sizes = self._sizes(seen)
        lit = self.colors if moment.lights is None else moment.lights.astype(float)
        colors = np.where(moment.failed[:, None], THEME["failed"], lit)
        if not self.camera.flat:
            self._draw_shadows(canvas, moment.positions, seen)
        if moment.edges is not None and len(moment.edges):
            canvas.lines(seen[moment.edges], THEME["link"], self.width, self.detail.link_alpha)
        if moment.slots is not None:
            self._draw_slots(canvas, self.camera.project(moment.slots))
        widths = np.clip(0.5 * sizes, 1.2 * self.width, 2.2 * self.width)
        alphas = self.detail.trail_alpha * moment.fading
        canvas.lines(self.camera.project(moment.trails), colors, widths, alphas)
        if moment.plans is not None:
            active = ~moment.failed
            self._draw_plans(canvas, self.camera.project(moment.plans[active]), colors[active])
        self._draw_bodies(canvas, seen, sizes, colors)
        self._draw_marks(canvas, moment, seen, sizes)

    def _sizes(self, seen: Array) -> Array:
        return np.maximum(self.radii * seen[:, 2], SMALLEST_RADIUS)

    def _draw_shadows(self, canvas: Canvas, positions: Array, seen: Array) -> None:
        below = self.camera.project(positions * [1, 1, 0] + [0, 0, self.stage.floor])
        squash = np.sin(self.stage.elevation)
        canvas.discs(below, self._sizes(below), THEME["shadow"], 0.55, squash=squash)
        if self.detail.labels:
            canvas.lines(np.stack([seen, below], axis=1), THEME["shadow"], self.unit, 0.6)

    def _draw_slots(self, canvas: Canvas, seen: Array) -> None:
        sizes = self._sizes(seen)
        # A large ring stays visible around the robot that fills it; a small one would only blur.
        gap = np.clip(0.5 * (sizes - 3), 0, 3 * self.unit)
        canvas.discs(seen, sizes + gap, THEME["slot"], self.detail.slot_alpha, ring=self.width)

    def _draw_plans(self, canvas: Canvas, seen: Array, colors: Array) -> None:
        alpha, pale = self.detail.plan_alpha, 0.7 * colors + 0.3 * 255
        if self.detail.dotted_plans:
            canvas.lines(seen, pale, self.width, 0.25 * alpha)
            each = np.repeat(pale, seen.shape[1] - 1, axis=0)
            canvas.discs(seen[:, 1:].reshape(-1, 3), 1.15 * self.width, each, alpha)
        else:
            canvas.lines(seen, pale, self.width, alpha)

    def _draw_bodies(self, canvas: Canvas, seen: Array, sizes: Array, colors: Array) -> None:
        if self.camera.flat:
            canvas.discs(seen, sizes, colors)
            return
        order = np.argsort(seen[:, 2])
        haze = np.clip(2.2 * (1.04 - seen[:, 2:] / self.camera.scale), 0, 0.5)
        colors = colors + haze * (THEME["background"] - colors)
        gloss = min(self.stage.margin * self.camera.scale / 5, 1.0)
        canvas.discs(seen[order], sizes[order], colors[order], gloss=gloss)

    def _draw_marks(self, canvas: Canvas, moment: Moment, seen: Array, sizes: Array) -> None:
        if moment.headings is not None:
            forward = spatial(np.c_[np.cos(moment.headings), np.sin(moment.headings)])
            tips = self.camera.project(spatial(moment.positions) + self.radii[:, None] * forward)
            canvas.lines(np.stack([seen, tips], axis=1), THEME["background"], 0.3 * sizes)
        if moment.failed.any():
            arms = np.maximum(0.75 * sizes[moment.failed], 3 * self.unit)[:, None, None]
            for slant in (1, -1):
                cross = seen[moment.failed, None] + arms * [[-1, -slant, 0], [1, slant, 0]]
                canvas.lines(cross, THEME["alarm"], 2 * self.unit)
        if moment.leader >= 0:
            reach = 1.5 * sizes[moment.leader] + 8 * self.unit
            canvas.lines([seen[moment.leader] + reach * DIAMOND], THEME["text"], 2 * self.unit)
        for label, (x, y, _), size in zip(self.labels, seen, sizes, strict=False):
            gap = 0.75 * size + 5 * self.unit
            font_size = 15 * self.unit
            width = lettering(label, round(font_size), False)[2]
            left = x + gap if x + gap + width < canvas.pixels.shape[1] else x - gap - width
            canvas.text(label, left, y - gap, font_size, THEME["muted"])
