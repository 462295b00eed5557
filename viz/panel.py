"""The column beside the motion: title, clock, curves and legend. Lengths are for 720 rows."""

from typing import Any

import numpy as np

from viz.canvas import Canvas
from viz.captions import fleet_size, metres, title_of
from viz.fonts import lettering, one_line, text_width, wrap
from viz.scene import Scene
from viz.series import Series, series_of
from viz.style import DIAMOND, THEME, Color, robot_colors
from viz.timeline import Moment

WIDTH = 300
_LEFT, _RIGHT = 28, 272
_LEGEND_TOP = 628
# A chart with its caption is at most this high, of which the second figure is not for the curve.
_CHART_PITCH, _CAPTION = 156, 42


class Panel:
    def __init__(self, scene: Scene, unit: float, grid_step: float, speed: float) -> None:
        self.scene, self.unit = scene, unit
        self.still = Canvas(round(WIDTH * unit), round(720 * unit), THEME["panel"])
        y = 24
        for line in wrap(title_of(scene), 23 * unit, (_RIGHT - _LEFT) * unit, 3):
            y += 30
            self._write(line, _LEFT, y, 23, THEME["text"], bold=True)
        pace = f" · {speed:.3g}× speed" if speed > 1.05 else ""
        self._write(fleet_size(scene) + pace, _LEFT, y + 28, 16, THEME["muted"])
        self.clock_y = y + 96
        self.charts = []
        curves, first = series_of(scene), self.clock_y + 68
        pitch = min(_CHART_PITCH, (_LEGEND_TOP - first) / max(len(curves), 1))
        self.chart_height = pitch - _CAPTION
        for index, series in enumerate(curves):
            top = first + pitch * index
            self.charts.append((series, top, self._draw_chart(series, top + 14)))
        self._draw_legend(grid_step)

    def cover(self, canvas: Canvas) -> None:
        """Paint the parts that never change."""
        canvas.pixels[:, : self.still.pixels.shape[1]] = self.still.pixels

    def draw(self, canvas: Canvas, moment: Moment) -> None:
        unit, times = self.unit, self.scene.times
        self.cover(canvas)
        self._number(canvas, f"{moment.time:.1f} s", _LEFT, self.clock_y, 40, THEME["text"])
        x = float(self._column(moment.time))
        y = (self.clock_y + 20) * unit
        canvas.lines([[(_LEFT * unit, y), (_RIGHT * unit, y)]], THEME["grid"], 4 * unit)
        canvas.lines([[(_LEFT * unit, y), (x, y)]], THEME["text"], 4 * unit)
        if moment.time >= times[-1] and self.scene.status:
            status = one_line(self.scene.status, 12)
            color = THEME["clearance" if status == "arrived" else "alarm"]
            left = _RIGHT * unit - text_width(status, 15 * unit, bold=True)
            canvas.text(status, left, y + 21 * unit, 15 * unit, color, bold=True)
        for series, top, curve in self.charts:
            value = series.values[moment.step]
            color = THEME["alarm" if value < -5e-4 else series.key]
            text = metres(value)
            left = _RIGHT - sum(lettering(each, round(16 * unit), False)[2] for each in text) / unit
            self._number(canvas, text, left, top, 16, color)
            past = curve[: np.searchsorted(series.kept, moment.step, side="right")]
            head = (x, float(self._row(series, top + 14, value)), 0)
            canvas.lines([np.vstack([past, head[:2]])], THEME[series.key], 2 * unit)
            canvas.discs([head], 4 * unit, color)

    def _write(
        self, text: str, x: float, y: float, size: float, color: Color, bold: bool = False
    ) -> None:
        self.still.text(text, x * self.unit, y * self.unit, size * self.unit, color, bold=bold)

    def _number(
        self, canvas: Canvas, text: str, x: float, y: float, size: float, color: Color
    ) -> None:
        # One character at a time, because each is then drawn from the cache.
        x *= self.unit
        for character in text:
            x = canvas.text(character, x, y * self.unit, size * self.unit, color)

    def _column(self, time: float | np.ndarray) -> Any:
        return self.unit * np.interp(time, self.scene.times[[0, -1]], (_LEFT, _RIGHT))

    def _row(self, series: Series, top: float, value: float | np.ndarray) -> Any:
        rows = top + self.chart_height, top
        return self.unit * np.interp(value, (series.low, series.high), rows)

    def _draw_chart(self, series: Series, top: float) -> np.ndarray:
        """Draw the whole curve faintly, and return its points."""
        self._write(series.label, _LEFT, top - 14, 16, THEME["muted"])
        columns = self._column(self.scene.times[series.kept])
        curve = np.c_[columns, self._row(series, top, series.values[series.kept])]
        zero = self._row(series, top, 0.0)
        axis = [[(_LEFT * self.unit, zero), (_RIGHT * self.unit, zero)]]
        self.still.lines(axis, THEME["muted"], self.unit, 0.4)
        self.still.lines([curve], THEME[series.key], 1.5 * self.unit, 0.25)
        return curve

    def _draw_legend(self, grid_step: float) -> None:
        scene, unit, still = self.scene, self.unit, self.still
        color = robot_colors(scene)[scene.robots // 4]
        present = {
            "robot": True,
            "slot": scene.slots,
            "trail": len(scene.times) > 1,
            "plan": scene.plans,
            "link": scene.edges,
            f"{grid_step:g} m": True,
            "leader": scene.leader is not None,
        }
        for index, label in enumerate(label for label, shown in present.items() if shown):
            x, y = _LEFT + 126 * (index % 2), _LEGEND_TOP + 24 * (index // 2)
            self._write(label, x + 36, y + 5, 15, THEME["muted"])
            row = unit * np.c_[x + np.linspace(0, 26, 5), np.full(5, y), np.zeros(5)]
            if label == "robot":
                still.discs(row[2:3], 7 * unit, color)
            elif label == "slot":
                still.discs(row[2:3], 8 * unit, THEME["slot"], 0.7, ring=1.4 * unit)
            elif label == "trail":
                still.lines([row], color, 3 * unit, [0.2, 0.45, 0.7, 0.95])
            elif label == "plan":
                still.discs(row, 1.7 * unit, color)
            elif label == "leader":
                still.lines([row[2] + 9 * unit * DIAMOND], THEME["text"], 1.6 * unit)
            elif label == "link":
                still.lines([row], THEME["link"], 1.4 * unit, 0.7)
            else:
                square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
                still.lines([row[2, :2] + 7 * unit * square], THEME["muted"], unit, 0.6)
