"""Error curves of several methods, against messages and against time."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg

from viz.files import replacing
from viz.fonts import one_line
from viz.sheet import Sheet, as_text, tidy

_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)))
_LEGEND_ROWS = 28
_SMALLEST, _LARGEST = 1e-12, 1e3


class Curve(NamedTuple):
    name: str
    converged: bool
    error: np.ndarray
    messages: np.ndarray
    seconds: np.ndarray


def plot_comparison(curves: Sequence[Curve], title: str, tolerance: float, path: Path) -> None:
    """Write the figure. A curve ends in a dot if its method converged, and else in a cross."""
    columns = 1 + (len(curves) - 1) // _LEGEND_ROWS
    figure = Sheet(
        figsize=(11 + 2.6 * columns, 6.2), dpi=110, facecolor="white", layout="constrained"
    )
    FigureCanvasAgg(figure)
    title = one_line(title, 100)
    figure.suptitle(title, x=0.01, ha="left", size=14, weight="bold", **as_text(title))
    panels = figure.subplots(1, 2, sharey=True, squeeze=False)[0]
    lines = []
    for axes, column, label in zip(
        panels, ("messages", "seconds"), ("messages", "time (s)"), strict=True
    ):
        lines = [
            axes.loglog(
                getattr(curve, column).clip(1 if column == "messages" else 1e-6),
                np.nan_to_num(curve.error, nan=_LARGEST).clip(
                    max(tolerance / 30, _SMALLEST), _LARGEST
                ),
                color=colormaps["tab10"](index % 10),
                linestyle=_DASHES[index // 10 % len(_DASHES)],
                linewidth=1.8 if len(curves) <= 10 else 1.1,
                marker="o" if curve.converged else "x",
                markevery=[-1],
            )[0]
            for index, curve in enumerate(curves)
        ]
        axes.axhline(tolerance, color="grey", linewidth=0.8, linestyle="--")
        axes.set_xlabel(label)
        tidy(axes, f"Error against {label.removesuffix(' (s)')}")
    panels[0].set_ylabel("error of the inputs, relative to the centralised solution")
    legend = figure.legend(
        lines, [" "] * len(lines), loc="outside right center", ncols=columns, frameon=False,
        fontsize=8 if len(curves) > 15 else 10, handlelength=3,
    )  # fmt: skip
    for text, curve in zip(legend.get_texts(), curves, strict=True):
        label = one_line(curve.name, 40) + ("" if curve.converged else " (not converged)")
        text.set(text=label, **as_text(label))
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())
