"""The entry points. Each loads its drawing libraries when it is first called."""

import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from viz.scene import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[int, int], None]


def animate(scene: Scene, path: str | os.PathLike[str], progress: Progress | None = None) -> Path:
    """Write a .gif, an .mp4 or an .html player, whole or not at all.

    `progress(done, total)` is called as frames are drawn.
    """
    raise NotImplementedError


def show(scene: Scene) -> None:
    """Play the scene in a window until it is closed. Raises ValueError without a display."""
    raise NotImplementedError


def report(scene: Scene, path: str | os.PathLike[str] | None = None) -> "Figure":
    """Plot paths, formation error, clearance, inputs and residuals; save them if given a path."""
    raise NotImplementedError


def player_html(scene: Scene) -> str:
    """The interactive player, as one page that needs no network."""
    raise NotImplementedError


def notebook_html(scene: Scene) -> str:
    """The player in a frame of its own, for `_repr_html_`."""
    return f'<iframe srcdoc="{html.escape(player_html(scene))}"></iframe>'
