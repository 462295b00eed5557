"""Small GIFs: one palette for the whole film, and in each frame only the pixels that changed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from viz.compiled import kernel
from viz.film import Film
from viz.scene import Scene
from viz.style import THEME, visible
from viz.timeline import spread

_UNCHANGED = 127  # the transparent index, after the colours
_FINAL_PAUSE_MS = 1500
_SLACK = 36  # summed over the channels: a change too small to see in motion


def gif_film(scene: Scene, width: int | None = None) -> Film:
    # A frame's size in bytes grows with the fleet, so large fleets get fewer.
    if scene.robots <= 150:
        return Film(scene, width or 960, rate=20, most_frames=300)
    return Film(scene, width or 960, rate=10, most_frames=100)


def write_gif(film: Film, path: Path, progress: Callable[[int, int], None] | None) -> None:
    palette = _choose_palette(film)
    nearest = _nearest_table(palette)
    size = (film.height, film.width)
    previous = np.zeros(size, np.uint32)
    shown, patch = np.full(size, _UNCHANGED, np.uint8), np.empty(size, np.uint8)
    backdrop = _packed(film.backdrop.pixels)
    # Where a fade ends the slack is made up, or its last shade would stay for the whole hold.
    scene = film.timeline.scene
    exact = np.searchsorted(
        film.times + 1e-9, scene.times[scene.lights.steps if scene.lights else []]
    )
    with path.open("wb") as file:
        screen = Image.new("P", (film.width, film.height))
        screen.putpalette(palette.tobytes() + bytes(3))
        file.writelines(GifImagePlugin.getheader(screen, info={"loop": 0})[0])
        for index, frame in enumerate(film.frames(progress)):
            last = index == len(film.times) - 1
            slack = 0 if last or index in exact else _SLACK
            left, top, right, bottom = _changes(
                _packed(frame), backdrop, previous, shown, patch, palette, nearest, slack
            )
            image = Image.fromarray(patch[top:bottom, left:right])
            pause = _FINAL_PAUSE_MS if last else 1000 // film.rate
            options = {"duration": pause, "transparency": _UNCHANGED, "disposal": 1}
            file.writelines(GifImagePlugin.getdata(image, (left, top), **options))
        file.write(b";")


def _packed(pixels: np.ndarray) -> np.ndarray:
    return pixels.view("<u4")[..., 0]


@kernel
def _changes(
    frame: np.ndarray,
    backdrop: np.ndarray,
    previous: np.ndarray,
    shown: np.ndarray,
    patch: np.ndarray,
    palette: np.ndarray,
    nearest: np.ndarray,
    slack: int,
) -> tuple[int, int, int, int]:
    """Fill `patch` with what takes `shown` to `frame`, and return the box around it.

    A pixel within `slack` of its colour is left, unless it has gone back to the backdrop.
    """
    patch[:] = _UNCHANGED
    top, left = frame.shape
    bottom = right = 0
    for row in range(frame.shape[0]):
        for column in range(frame.shape[1]):
            color = frame[row, column]
            if color == previous[row, column] and slack:
                continue
            previous[row, column] = color
            red, green, blue = color & 255, color >> 8 & 255, color >> 16 & 255
            index, old = nearest[red >> 2, green >> 2, blue >> 2], shown[row, column]
            if index == old:
                continue
            if old != _UNCHANGED and color != backdrop[row, column]:
                off = abs(red - palette[old, 0]) + abs(green - palette[old, 1])
                if off + abs(blue - palette[old, 2]) < slack:
                    continue
            shown[row, column] = patch[row, column] = index
            left, right = min(left, column), max(right, column + 1)
            top, bottom = min(top, row), row + 1
    return (left, top, right, bottom) if right else (0, 0, 1, 1)


def _choose_palette(film: Film) -> np.ndarray:
    """(127, 3): the theme and the robots exactly, and the rest fitted to a few frames."""
    lights = film.timeline.scene.lights
    robots = film.fleet.colors.astype(np.uint8) if lights is None else visible(lights.values)
    robots = np.unique(robots.reshape(-1, 3), axis=0)
    exact = np.array(list(THEME.values()), np.uint8)
    if len(robots) <= 32:
        exact = np.concatenate([exact, robots])
    times = film.times[spread(len(film.times), 5 if lights is None else 16)]
    seen = np.concatenate([_packed(film.frame(time)).ravel()[::3].copy() for time in times])
    colors, counts = np.unique(seen, return_counts=True)
    # The square root keeps wide flat areas from taking every entry.
    sample = np.repeat(colors, np.sqrt(counts).astype(int))
    sample = sample[spread(len(sample), 6000)].view(np.uint8).reshape(1, -1, 4)[..., :3]
    room = _UNCHANGED - len(exact)
    fitted = Image.fromarray(sample).quantize(room, Image.Quantize.MAXCOVERAGE, kmeans=50)
    rest = np.resize(np.array(fitted.getpalette(), np.uint8), (room, 3))
    return np.concatenate([exact, rest])


def _nearest_table(palette: np.ndarray) -> np.ndarray:
    """The nearest palette entry for each cell of a colour cube with 64 levels a channel."""
    levels = np.arange(0, 256, 4, dtype=np.uint8)
    cube = np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1)
    target = Image.new("P", (1, 1))
    target.putpalette(palette.tobytes())
    mapped = Image.fromarray(cube.reshape(512, 512, 3)).quantize(
        palette=target, dither=Image.Dither.NONE
    )
    table = np.array(mapped).reshape(64, 64, 64)
    table[table >= _UNCHANGED] = 0
    # In reverse, so that the exact colours win a cell that they share.
    table[*(palette[::-1].T >> 2)] = np.arange(len(palette))[::-1]
    return table
