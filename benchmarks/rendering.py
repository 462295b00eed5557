"""Films against matplotlib's FuncAnimation; MP4 memory against length; the player's size.

    python -m benchmarks.rendering [--robots 5 50 1000] [--seconds 4]

The peer draws the same frames, at the same size, with the same layers and curves. It is tuned:
one collection a layer, updated in place; no ticks; points in space projected for it, since mplot3d
is slower; the same H.264 settings; and the faster of its two GIF writers. Imports and compilation
are left out on both sides. Times are wall-clock, and include encoding.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import imageio_ffmpeg
import matplotlib
import numpy as np
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, FuncAnimation, PillowWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import viz
from benchmarks.processes import afresh, peak_megabytes
from viz.film import Film
from viz.gif import gif_film
from viz.mp4 import ENCODING, mp4_film
from viz.style import THEME

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.scenes import staged_scene

INK = {name: np.divide(color, 255) for name, color in THEME.items()}


def peer(scene: viz.Scene, film: Film, writer: AbstractMovieWriter, path: Path) -> None:
    # At 72 dots an inch, a point is a pixel.
    figure = Figure((film.width / 72, film.height / 72), dpi=72, facecolor=INK["background"])
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, film.width), ylim=(film.height, 0))
    axes.set_axis_off()
    project, detail, colors = film.camera.project, film.timeline.detail, film.fleet.colors / 255
    width = film.fleet.width

    def lines(**style: object) -> LineCollection:
        return axes.add_collection(LineCollection([], **style), autolim=False)

    links = lines(colors=[INK["link"]], alpha=detail.link_alpha, linewidths=width)
    trails = lines(colors=colors, alpha=0.5, linewidths=1.5 * width)
    plans = lines(colors=colors, alpha=detail.plan_alpha, linewidths=width)
    blank = np.zeros((2, scene.robots))
    area = max(2 * scene.radii[0] * film.camera.scale, 2) ** 2
    shadows = axes.scatter(*blank, area, color=INK["shadow"], lw=0, visible=scene.dimension == 3)
    slots = axes.scatter(*blank, area, facecolors="none", edgecolors=[INK["slot"]], alpha=0.5)
    bodies = axes.scatter(*blank, area, colors, lw=0, zorder=3)

    write = partial(figure.text, 0.02, color=INK["text"], size=16 * film.unit)
    write(0.92, scene.title)
    write(0.88, f"{scene.robots} robots")
    write(0.05, "robot   slot\ntrail   plan\nlink")
    clock = write(0.78, "", size=40 * film.unit)
    charts = []
    for bottom, values in [(0.52, scene.formation_error), (0.3, scene.clearance)]:
        chart = figure.add_axes((0.02, bottom, 0.19, 0.13))
        chart.set_axis_off()
        chart.plot(scene.times, values, color=INK["error"], alpha=0.25)
        charts.append((values, chart.plot([], [], color=INK["error"])[0], write(bottom + 0.15, "")))

    def update(now: float) -> None:
        moment = film.timeline.at(now)
        seen = project(moment.positions)[:, :2]
        links.set_segments(seen[moment.edges])
        trails.set_segments(project(moment.trails)[..., :2])
        plans.set_segments(project(moment.plans)[..., :2])
        shadows.set_offsets(project(moment.positions[:, :2])[:, :2])
        slots.set_offsets(project(moment.slots)[:, :2])
        bodies.set_offsets(seen)
        clock.set_text(f"{now:.1f} s")
        for values, curve, label in charts:
            curve.set_data(scene.times[: moment.step + 1], values[: moment.step + 1])
            label.set_text(f"Formation error {values[moment.step]:.2f} m")

    # Without this, FuncAnimation draws each frame twice: once for the screen, once for the file.
    figure.canvas.draw_idle = lambda: None
    FuncAnimation(figure, update, film.times, cache_frame_data=False).save(path, writer, dpi=72)


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def compare(scene: viz.Scene, path: Path) -> tuple[int, float, float, float, float]:
    """Frames; our seconds and megabytes; the peer's."""
    if path.suffix == ".gif":
        film = gif_film(scene)
        writers = [PillowWriter(film.rate), FFMpegWriter(film.rate)]
    else:
        film = mp4_film(scene)
        writers = [FFMpegWriter(film.rate, codec="libx264", extra_args=ENCODING)]
    ours = seconds(partial(viz.animate, scene, path)), path.stat().st_size / 1e6
    theirs = min(
        (seconds(partial(peer, scene, film, writer, path)), path.stat().st_size / 1e6)
        for writer in writers
    )
    return len(film.times), *ours, *theirs


def peak_memory(duration: int, folder: Path) -> tuple[int, float]:
    """Frames and peak megabytes of one MP4. Call it in a fresh process."""
    scene = staged_scene(50, samples=100, times=np.linspace(0, duration, 100))
    viz.animate(scene, folder / "memory.mp4")
    return len(mp4_film(scene).times), peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robots", type=int, nargs="+", default=[5, 50, 1000])
    parser.add_argument("--seconds", type=float, default=4, help="length of each film")
    arguments = parser.parse_args()
    matplotlib.rcParams["animation.ffmpeg_path"] = imageio_ffmpeg.get_ffmpeg_exe()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The first child only fills the cache of compiled kernels.
        peaks = [afresh(peak_memory, duration, folder) for duration in (1, 3, 30)]
        print("| MP4 frames | peak memory (MB) |\n|---|---|")
        for frames, megabytes in peaks[1:]:
            print(f"| {frames} | {megabytes:.0f} |")

        compare(staged_scene(samples=2), folder / "warm.gif")
        print("\n| robots | axes | film | frames | s | MB | FuncAnimation s | MB | times faster |")
        print("|---" * 9 + "|")
        for robots in arguments.robots:
            for dimension in (2, 3):
                scene = staged_scene(robots, dimension, round(10 * arguments.seconds) + 1)
                for kind in ("gif", "mp4"):
                    frames, *figures = compare(scene, folder / f"film.{kind}")
                    cells = " | ".join(f"{figure:.2f}" for figure in figures)
                    ratio = figures[2] / figures[0]
                    print(f"| {robots} | {dimension} | {kind} | {frames} | {cells} | {ratio:.1f} |")

        page = viz.animate(staged_scene(1000, 3, 1200), folder / "player.html")
        print(f"\nPlayer for 1,000 robots over 120 s in space: {page.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
