"""The look that all plots share. It leaves matplotlib's settings alone."""

import io
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from viz.fonts import fallback_font

INK, MUTED, ALARM = "#1c2438", "#66708a", "#d8343f"


class Sheet(Figure):
    """Shows itself in a notebook without pyplot, and is quiet about characters no font has."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def as_text(text: str) -> dict[str, Any]:
    """Text properties under which users' words are never read as mathematics or TeX."""
    families = dict.fromkeys(font[0] for font in map(fallback_font, text) if font)
    return {"parse_math": False, "usetex": False, "family": ["DejaVu Sans", *families]}


def tidy(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", size=11, weight="bold", color=INK)
    axes.tick_params(colors=MUTED, labelsize=9, length=0, which="both")
    if axes.name != "3d":
        axes.set_facecolor("#f7f8fb")
        axes.grid(color="#e3e6ee", linewidth=0.8)
        axes.set_axisbelow(True)
        axes.spines[:].set_visible(False)
