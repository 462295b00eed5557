"""The report's map: every robot's path, from a small ring to a disc at true size."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from viz.scene import Array, Scene
from viz.sheet import ALARM, INK, MUTED
from viz.stage import CIRCLE, Ball, Prism, Stage
from viz.style import robot_colors
from viz.timeline import spread

_SOLID, _OUTLINE = "#cdd3e0", "#8a94ad"
_LIGHTEST = 0.72  # luma
# A path whose colour changes is drawn in legs; the whole fleet has at most this many.
_MOST_LEGS = 10_000


def plot_paths(figure: Figure, box: tuple[float, float, float, float], scene: Scene) -> Axes:
    stage, axis_count = Stage(scene), scene.dimension
    # Far from the origin, ticks count from a round number that the axis label states.
    unit = 10.0 ** np.ceil(np.log10(stage.radius))
    origin = np.where(np.abs(stage.center) > 100 * unit, np.round(stage.center / unit) * unit, 0)
    kept = spread(len(scene.times), min(1000, 150_000 // scene.robots))
    paths = scene.positions[kept].swapaxes(0, 1) - origin[:axis_count]
    colors = _inks(scene)
    legs = _legs(scene, kept, paths)
    crowd = np.log10(scene.robots)
    line = {
        "linewidths": np.interp(crowd, (0.7, 2, 4), (1.8, 0.9, 0.25)),
        "alpha": np.interp(crowd, (0.7, 2, 4), (0.8, 0.5, 0.2)),
    }

    axes: Any
    pad = 2 * stage.margin + 0.04 * stage.radius
    low, high = stage.low - origin - pad, stage.high - origin + pad
    if axis_count == 2:
        axes = figure.add_axes(box)
        _plot_plane(axes, scene, stage, origin, paths, colors, line | legs)
        axes.update_datalim([low[:2], high[:2]])
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
    else:
        axes = figure.add_axes(box, projection="3d", computed_zorder=False)
        _plot_space(axes, scene, stage, origin, paths, colors, line | legs)
        low[2] += pad
        high = np.maximum(high, low + 0.25 * (high - low).max())
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
        axes.set_box_aspect(high - low)
        axes.view_init(np.degrees(stage.elevation), np.degrees(stage.azimuth))
        axes.locator_params(nbins=5)

    size = np.interp(crowd, (0.7, 2, 4), (30, 12, 0.3))
    starts, known = _first_seen(paths)
    rims = _inks(scene, 0)[known]
    axes.scatter(*starts[known].T, s=size, c="white", edgecolors=rims, zorder=3, **line)
    for step in _lit_steps(scene):
        points = scene.positions[step] - origin[:axis_count]
        axes.scatter(*points.T, s=size, c=_inks(scene, step), linewidths=0, zorder=3.5)
    if scene.leader is not None and len(led := np.flatnonzero(scene.leader >= 0)):
        point = scene.positions[led[-1], scene.leader[led[-1]]] - origin[:axis_count]
        mark = {"marker": "D", "facecolors": "none", "edgecolors": INK, "zorder": 6}
        axes.legend([axes.scatter(*point[:, None], s=150, **mark)], ["leader"], frameon=False)
    if scene.failed_at is not None and (failed := scene.failed_at <= scene.times[-1]).any():
        axes.scatter(*paths[failed, -1].T, s=60, marker="x", color=ALARM, zorder=6)
    for name, offset in zip("xyz"[:axis_count], origin, strict=False):
        shift = f" {'−' if offset > 0 else '+'} {abs(offset):,.12g}" if offset else ""
        getattr(axes, f"set_{name}label")(f"{name}{shift} (m)", color=MUTED)
    return axes


def _inks(scene: Scene, step: float = np.inf) -> Array:
    """The robots' colours, dark enough for a light page."""
    colors = 0.88 * robot_colors(scene, step) / 255
    luma = colors @ [0.3, 0.59, 0.11]
    return colors * np.minimum(1, _LIGHTEST / luma)[:, None]


def _legs(scene: Scene, kept: np.ndarray, paths: Array) -> dict[str, Any]:
    """The paths as lines of one colour each."""
    cuts = spread(len(kept), 2 if scene.lights is None else _MOST_LEGS // scene.robots)
    legs = list(pairwise(cuts[spread(len(cuts), 60)])) or [(0, 0)]
    return {
        "segments": [path for first, last in legs for path in paths[:, first : last + 1]],
        "colors": np.vstack([_inks(scene, kept[(first + last) // 2]) for first, last in legs]),
    }


def _lit_steps(scene: Scene) -> list[int]:
    """The steps at which a formation stands in its colours, just before they change."""
    if scene.lights is None:
        return []
    changes = np.diff(np.asarray(scene.lights.values), axis=0).any(axis=(1, 2))
    return np.asarray(scene.lights.steps)[:-1][changes].tolist()


def _first_seen(paths: Array) -> tuple[Array, np.ndarray]:
    """Each path's first finite point, and which paths have one."""
    finite = np.isfinite(paths.sum(axis=2))
    return paths[np.arange(len(paths)), finite.argmax(axis=1)], np.flatnonzero(finite.any(axis=1))


def _final_slots(scene: Scene, origin: Array) -> Array:
    slots = scene.slots.at(len(scene.times) - 1) if scene.slots else None
    return np.empty((0, scene.dimension)) if slots is None else slots - origin[: scene.dimension]


def _footprint(solid: Prism | Ball) -> Array:
    return solid.outline if isinstance(solid, Prism) else solid.center[:2] + solid.radius * CIRCLE


def _plot_plane(
    axes: Axes,
    scene: Scene,
    stage: Stage,
    origin: Array,
    paths: Array,
    colors: Array,
    line: dict[str, Any],
) -> None:
    def add(collection: Any) -> None:
        axes.add_collection(collection, autolim=False)

    def add_discs(centers: Array, radii: Array, **style: Any) -> None:
        place: dict[str, Any] = {"offsets": centers, "offset_transform": axes.transData}
        add(EllipseCollection(2 * radii, 2 * radii, 0, units="xy", zorder=4, **place, **style))

    end = scene.times[-1]
    first = [_footprint(solid) - origin[:2] for solid in stage.solids]
    last = [at + end * solid.velocity[:2] for at, solid in zip(first, stage.solids, strict=True)]
    for plan in stage.maps:
        tiles = plan.within(stage.center, 3 * stage.radius, end) - origin
        # One path has no seams, and is drawn far faster than a polygon for each tile.
        area = Path.make_compound_path_from_polys(tiles[..., :2])
        axes.add_artist(PathPatch(area, facecolor=_SOLID, linewidth=0, zorder=0.8))
    add(PolyCollection(first, facecolors="none", edgecolors=_OUTLINE, linestyles=":"))
    add(PolyCollection(last, facecolors=_SOLID, edgecolors=_OUTLINE))
    add(LineCollection(list((stage.fence - origin)[..., :2]), colors=_OUTLINE, linestyles="--"))
    add(LineCollection(**line))
    radii = np.maximum(scene.radii, stage.radius / 500)
    if len(slots := _final_slots(scene, origin)):
        width = 0.6 * line["linewidths"]
        add_discs(slots, 1.25 * radii, facecolors="none", edgecolors=_OUTLINE, linewidths=width)
    add_discs(paths[:, -1], radii, facecolors=colors, linewidths=0)


def _plot_space(
    axes: Any,
    scene: Scene,
    stage: Stage,
    origin: Array,
    paths: Array,
    colors: Array,
    line: dict[str, Any],
) -> None:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color("#f7f8fb")
        axis.line.set_color(_SOLID)
        axis.gridlines.set_alpha(0.3)
    faces = [
        np.clip(face, stage.low - stage.margin, stage.high + stage.margin) - origin
        for solid in stage.solids
        for face in _faces(solid, scene.times[-1])
    ]
    if faces:
        axes.add_collection(Poly3DCollection(faces, facecolors=_OUTLINE, alpha=0.2), autolim=False)
    for plan in stage.maps:
        tiles = plan.within(stage.center, 3 * stage.radius, scene.times[-1])
        tiles = np.clip(tiles, stage.low - stage.margin, stage.high + stage.margin) - origin
        floor = Poly3DCollection(tiles, facecolors=_SOLID, linewidths=0, antialiaseds=False)
        axes.add_collection(floor, autolim=False)
    axes.add_collection(Line3DCollection(line.pop("segments"), zorder=2, **line), autolim=False)
    # Markers are sized in points, of which the stage spans about 430.
    sizes = np.maximum(430 * scene.radii / stage.radius, 1.2) ** 2
    ends, known = _first_seen(paths[:, ::-1])
    axes.scatter(*ends[known].T, s=sizes[known], c=colors[known], linewidths=0, zorder=4)


def _faces(solid: Prism | Ball, time: float) -> list[Array]:
    if isinstance(solid, Prism):
        return [*solid.sides(time), *solid.rings(time)]
    tilt, turn = np.meshgrid(np.linspace(0, np.pi, 9), np.linspace(0, 2 * np.pi, 17))
    unit = np.stack([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)], 2)
    mesh = solid.center + time * solid.velocity + solid.radius * unit
    quads = np.stack([mesh[:-1, :-1], mesh[1:, :-1], mesh[1:, 1:], mesh[:-1, 1:]], axis=2)
    return list(quads.reshape(-1, 4, 3))
