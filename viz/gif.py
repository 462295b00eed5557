"""Small GIFs: one palette for the whole film, and in each frame only the pixels that changed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from viz.film import Film
from viz.scene import Scene
from viz.style import THEME
from viz.timeline import spread

_UNCHANGED = 127  # the transparent index, after the colours
_FINAL_PAUSE_MS = 1500


def gif_film(scene: Scene, width: int | None = None) -> Film:
    # A frame's size in bytes grows with the fleet, so large fleets get fewer.
    if scene.robots <= 150:
        return Film(scene, width or 960, rate=20, most_frames=300)
    return Film(scene, width or 960, rate=10, most_frames=100)


def write_gif(film: Film, path: Path, progress: Callable[[int, int], None] | None) -> None:
    palette = _choose_palette(film)
    nearest = _nearest_table(palette)
    previous = np.zeros(film.height * film.width, "<u4")
    shown = np.full(previous.shape, _UNCHANGED, np.uint8)
    with path.open("wb") as file:
        screen = Image.new("P", (film.width, film.height))
        screen.putpalette(palette.tobytes() + bytes(3))
        file.writelines(GifImagePlugin.getheader(screen, info={"loop": 0})[0])
        for index, frame in enumerate(film.frames(progress)):
            packed = frame.view("<u4").ravel()
            where = np.flatnonzero(packed != previous)
            colors = previous[where] = packed[where]
            indices = nearest[_cell(colors)]
            differs = indices != shown[where]
            where, indices = where[differs], indices[differs]
            shown[where] = indices
            patch, corner = _patch(where, indices, film.width)
            pause = _FINAL_PAUSE_MS if index == len(film.times) - 1 else 1000 // film.rate
            options = {"duration": pause, "transparency": _UNCHANGED, "disposal": 1}
            file.writelines(GifImagePlugin.getdata(patch, corner, **options))
        file.write(b";")


def _patch(
    where: np.ndarray, indices: np.ndarray, width: int
) -> tuple[Image.Image, tuple[int, int]]:
    """The smallest image that holds the changed pixels, and its top left corner."""
    if not len(where):
        return Image.new("L", (1, 1), _UNCHANGED), (0, 0)
    rows = where // width
    columns = where - rows * width
    top, left = int(rows[0]), int(columns.min())
    patch = np.full((rows[-1] + 1 - top, columns.max() + 1 - left), _UNCHANGED, np.uint8)
    patch[rows - top, columns - left] = indices
    return Image.fromarray(patch), (left, top)


def _cell(packed: np.ndarray) -> np.ndarray:
    """The index of a packed colour in a cube with 64 levels a channel."""
    return (packed >> 2 & 0x3F) | (packed >> 4 & 0xFC0) | (packed >> 6 & 0x3F000)


def _choose_palette(film: Film) -> np.ndarray:
    """(127, 3): the theme and the robots exactly, and the rest fitted to a few frames."""
    robots = np.unique(film.fleet.colors.astype(np.uint8), axis=0)
    exact = np.array(list(THEME.values()), np.uint8)
    if len(robots) <= 32:
        exact = np.concatenate([exact, robots])
    times = film.times[spread(len(film.times), 5)]
    seen = np.concatenate([film.frame(time).view("<u4").ravel()[::3].copy() for time in times])
    colors, counts = np.unique(seen, return_counts=True)
    # The square root keeps wide flat areas from taking every entry.
    sample = np.repeat(colors, np.sqrt(counts).astype(int))
    sample = sample[spread(len(sample), 6000)].view(np.uint8).reshape(1, -1, 4)[..., :3]
    room = _UNCHANGED - len(exact)
    fitted = Image.fromarray(sample).quantize(room, Image.Quantize.MAXCOVERAGE, kmeans=50)
    rest = np.resize(np.array(fitted.getpalette(), np.uint8), (room, 3))
    return np.concatenate([exact, rest])


def _nearest_table(palette: np.ndarray) -> np.ndarray:
    """The nearest palette entry for each cell of the colour cube."""
    levels = np.arange(0, 256, 4, dtype=np.uint8)
    cube = np.stack(np.meshgrid(levels, levels, levels, indexing="ij")[::-1], axis=-1)
    target = Image.new("P", (1, 1))
    target.putpalette(palette.tobytes())
    mapped = Image.fromarray(cube.reshape(512, 512, 3)).quantize(
        palette=target, dither=Image.Dither.NONE
    )
    table = np.array(mapped).ravel()
    table[table >= _UNCHANGED] = 0
    # In reverse, so that the exact colours win a cell that they share.
    table[_cell(palette @ np.array([1, 1 << 8, 1 << 16]))[::-1]] = np.arange(len(palette))[::-1]
    return table
