"""The entry points. Each loads its drawing libraries when it is first called."""

import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from viz.files import replacing
from viz.scene import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[int, int], None]


def animate(
    scene: Scene,
    path: str | os.PathLike[str],
    progress: Progress | None = None,
    *,
    width: int | None = None,
) -> Path:
    """Write a .gif, an .mp4 or an .html player, whole or not at all.

    `progress(done, total)` is called as frames are drawn. `width` is a film's, in pixels.
    """
    path = Path(path)
    suffix = _suffix(path, (".gif", ".mp4", ".html"))
    if width is not None and not 320 <= width <= 3840:
        raise ValueError(f"width is {width}; give from 320 to 3840 pixels")
    with replacing(path) as draft:
        if suffix == ".gif":
            from viz.gif import gif_film, write_gif

            write_gif(gif_film(scene, width), draft, progress)
        elif suffix == ".mp4":
            from viz.mp4 import mp4_film, write_mp4

            write_mp4(mp4_film(scene, width), draft, progress)
        else:
            draft.write_text(player_html(scene), encoding="utf-8")
            if progress:
                progress(1, 1)
    return path


def show(scene: Scene) -> None:
    """Play the scene in a window until it is closed. Raises ValueError without a display."""
    from viz.window import Viewer, open_window

    root = open_window()
    try:
        Viewer(root, scene).play()
    finally:
        root.destroy()


def report(scene: Scene, path: str | os.PathLike[str] | None = None) -> "Figure":
    """Plot paths, formation error, clearance, inputs and residuals; save them if given a path."""
    from viz.plots import report_figure

    figure = report_figure(scene)
    if path is not None:
        suffix = _suffix(Path(path), (".png", ".pdf", ".svg", ".jpg", ".jpeg"))
        with replacing(Path(path)) as draft:
            figure.savefig(draft, format=suffix[1:], dpi="figure")
    return figure


def player_html(scene: Scene) -> str:
    """The interactive player, as one page that needs no network."""
    from viz.player.page import page

    return page(scene)


def notebook_html(scene: Scene) -> str:
    """The player in a frame of its own, for `_repr_html_`. It holds less data than the file."""
    from viz.player.page import page

    return (
        f'<iframe srcdoc="{html.escape(page(scene, share=0.25))}" title="Formation player" '
        'sandbox="allow-scripts" allowfullscreen '
        'style="width: 100%; height: 600px; border: 0; border-radius: 8px"></iframe>'
    )


def _suffix(path: Path, known: tuple[str, ...]) -> str:
    if path.suffix.lower() not in known:
        raise ValueError(f"cannot write {path}: end its name with one of {', '.join(known)}")
    return path.suffix.lower()
