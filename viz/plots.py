"""The report: one figure that tells how a run went."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from viz.captions import caption_of, metres, title_of
from viz.following import followed
from viz.fonts import fallback_font, one_line, text_width, wrap
from viz.path_plot import plot_paths
from viz.scene import Array, Scene
from viz.sheet import ALARM, INK, MUTED, Sheet, as_text, tidy
from viz.timeline import extremes

_COLORS = ["#2878d0", "#e0507c", "#12a08f", "#e08a12", "#7c5ce0", "#66708a"]
_MOST_POINTS = 2000
# In points: beside the title of the inputs, and for each line and gap of their legend.
_LEGEND_ROOM, _KEY_WIDTH = 180, 25


def report_figure(scene: Scene) -> Figure:
    scene = followed(scene)
    figure = Sheet(figsize=(14, 7.9), dpi=110, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    _write_title(figure, title_of(scene))
    subtitle = caption_of(scene)
    figure.text(0.03, 0.912, subtitle, size=12, color=MUTED, **as_text(subtitle))

    title = "Paths"
    if scene.cruise is not None:
        title += f", relative to the cruise at {np.linalg.norm(scene.cruise):.3g} m/s"
    tidy(plot_paths(figure, (0.055, 0.075, 0.49, 0.775), scene), title)
    parts = scene.shape_error is not None or scene.distance_to_go is not None
    place = {"left": 0.61, "right": 0.965, "top": 0.92, "bottom": 0.075}
    grid = figure.add_gridspec(4 + parts, 1, hspace=0.42, **place)
    charts = list(grid.subplots(sharex=True, squeeze=False)[:, 0])
    if parts:
        _plot_parts(charts.pop(1), scene)
    _plot_error(charts[0], scene)
    _plot_clearance(charts[1], scene)
    _plot_inputs(charts[2], scene)
    _plot_curve(charts[3], scene, scene.residuals, "Solver residual", _COLORS[4], log=True)
    charts[3].set_xlabel("time (s)", color=MUTED)
    if len(scene.times) > 1:
        charts[3].set_xlim(scene.times[0], scene.times[-1])
    return figure


def _write_title(figure: Figure, title: str) -> None:
    room = 0.55 * 72 * figure.get_figwidth()  # points, up to the charts
    size = 18 if text_width(title, 18, bold=True) <= room else 13
    title = wrap(title, size, room, 1)[0]
    # Many fallback fonts have no bold face, and matplotlib would complain.
    weight = "normal" if any(map(fallback_font, title)) else "bold"
    figure.text(0.03, 0.945, title, size=size, weight=weight, color=INK, **as_text(title))


def _note(axes: Axes, text: str, color: str = MUTED) -> None:
    axes.set_title(text, loc="right", size=10, color=color)


def _has_values(axes: Axes, values: Array | None) -> bool:
    if values is not None and np.isfinite(values).any():
        return True
    axes.text(0.5, 0.5, "nothing to show", ha="center", color=MUTED, transform=axes.transAxes)
    axes.set_yticks([])
    return False


def _plot_curve(
    axes: Axes, scene: Scene, values: Array | None, title: str, color: str, log: bool = False
) -> Array:
    """Plot a series, and return its finite values."""
    tidy(axes, title)
    if not _has_values(axes, values) or values is None:
        return np.empty(0)
    values = np.where(np.isfinite(values), values, np.nan)
    kept = extremes(values, _MOST_POINTS)
    marker = "o" if np.isfinite(values).sum() == 1 else ""
    axes.plot(scene.times[kept], values[kept], color=color, linewidth=1.6, marker=marker)
    if log and (values > 0).any():
        axes.set_yscale("log", nonpositive="mask")
        axes.minorticks_off()
        # Rounding noise would otherwise stretch the axis over a dozen empty decades.
        top = np.nanmax(values)
        axes.set_ylim(max(values[values > 0].min(), 1e-5 * top) / 2, 2 * top)
    return values[np.isfinite(values)]


def _plot_error(axes: Axes, scene: Scene) -> None:
    values = _plot_curve(
        axes, scene, scene.formation_error, "Formation error (m)", _COLORS[3], True
    )
    if not len(values):
        return
    note = f"final {metres(values[-1])}"
    if scene.tolerance:
        axes.axhline(scene.tolerance, color=MUTED, linestyle="--", linewidth=1)
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, scene.tolerance / 2), max(high, 2 * scene.tolerance))
        note += f" · tolerance {scene.tolerance:g} m (dashed)"
    _note(axes, note)


def _plot_parts(axes: Axes, scene: Scene) -> None:
    """Each on a scale of its own: a shape may keep to centimetres while it travels far."""
    errors = _plot_curve(axes, scene, scene.shape_error, "", _COLORS[1])
    axes.set_title("Shape error (m)", loc="left", size=11, weight="bold", color=_COLORS[1])
    axes.set_ylim(0, 1.05 * max(errors.max(initial=0), scene.tolerance or 1e-3))
    if scene.distance_to_go is not None:
        right = axes.twinx()
        distances = _plot_curve(right, scene, scene.distance_to_go, "", _COLORS[0])
        right.set_title("Distance to go (m)", loc="right", size=11, weight="bold", color=_COLORS[0])
        right.set_ylim(0, 1.05 * max(distances.max(initial=0), scene.tolerance or 1e-3))
        right.grid(False)


def _plot_clearance(axes: Axes, scene: Scene) -> None:
    values = _plot_curve(axes, scene, scene.clearance, "Clearance (m)", _COLORS[2])
    if len(values):
        axes.axhline(0, color=ALARM, linestyle="--", linewidth=1)
        _note(axes, f"least {metres(values.min())}", ALARM if values.min() < -5e-4 else MUTED)


def _plot_inputs(axes: Axes, scene: Scene) -> None:
    """Each input as the band between its least and greatest value in the fleet."""
    tidy(axes, "Inputs" if scene.robots == 1 else "Inputs, range over the fleet")
    if not _has_values(axes, scene.inputs) or scene.inputs is None:
        return
    bands, labels = [], []
    for index in range(scene.inputs.shape[2]):
        values, color = scene.inputs[..., index], _COLORS[index % len(_COLORS)]
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        kept = np.union1d(extremes(low, _MOST_POINTS), extremes(high, _MOST_POINTS))
        times, low, high = scene.times[kept], low[kept], high[kept]
        axes.fill_between(times, low, high, color=color, alpha=0.13, linewidth=0, step="post")
        bands.append(axes.step(times, np.c_[low, high], color=color, lw=1, where="post")[0])
        named = index < len(scene.input_names)
        labels.append(one_line(scene.input_names[index], 14) if named else f"u{index}")
    bands, labels = bands[: len(_COLORS)], labels[: len(_COLORS)]
    one_row = sum(text_width(label, 9) + _KEY_WIDTH for label in labels) <= _LEGEND_ROOM
    columns = len(labels) if one_row else (len(labels) + 1) // 2
    legend = axes.legend(
        bands, [" "] * len(bands), ncols=columns, loc="lower right", bbox_to_anchor=(1, 1),
        frameon=False, fontsize=9, handlelength=1, columnspacing=1, borderaxespad=0,
        labelspacing=0.1,
    )  # fmt: skip
    # Set afterwards, because a legend drops labels that start with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, color=MUTED, **as_text(label))
