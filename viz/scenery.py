"""Draws what surrounds the robots: the grid, the workspace and the obstacles."""

from collections.abc import Sequence

import numpy as np

from viz.camera import Camera
from viz.canvas import Canvas
from viz.scene import Array
from viz.stage import FLOOR_REACH, Ball, Prism, Stage
from viz.style import THEME

_LIGHT = np.array([-0.6, -0.8])


def draw_ground(canvas: Canvas, stage: Stage, camera: Camera, time: float, unit: float) -> None:
    """The grid, maps and the workspace. In space, the grid is a floor that fades with distance."""
    step, passed = stage.grid_step, time * stage.cruise[:2]
    reach = max(canvas.pixels.shape) / camera.scale if camera.flat else FLOOR_REACH * stage.radius
    ticks = step * np.arange(-(reach // step) - 1, reach // step + 2)
    x, y = (np.round((stage.center[:2] + passed) / step) * step - passed)[:, None] + ticks
    mesh = np.stack(np.broadcast_arrays(x[:, None], y, stage.floor), axis=2)
    grid = np.concatenate([mesh, mesh.swapaxes(0, 1)])
    if camera.flat:
        crisp = np.floor(camera.project(grid[:, [0, -1]])) + 0.5
        canvas.lines(crisp, THEME["grid"], 1.0, 0.5)
    else:
        away = np.linalg.norm((grid[:, 1:] + grid[:, :-1])[..., :2] / 2 - stage.center[:2], axis=2)
        fade = np.clip(1.8 * (1 - away / reach), 0, 1)
        canvas.lines(camera.project(grid), THEME["grid"], 1.3 * unit, fade)
    for plan in stage.maps:
        canvas.tiles(camera.project(plan.within(stage.center, reach, time)), THEME["obstacle"])
    canvas.lines(camera.project(stage.fence), THEME["outline"], 1.3 * unit, 0.5)


def draw_solids(
    canvas: Canvas, solids: Sequence[Prism | Ball], camera: Camera, time: float, unit: float
) -> None:
    def nearness(solid: Prism | Ball) -> float:
        middle = solid.center if isinstance(solid, Ball) else solid.rings().mean(axis=(0, 1))
        return float(camera.project(middle + time * solid.velocity)[2])

    for solid in solids if camera.flat else sorted(solids, key=nearness):
        if isinstance(solid, Ball):
            _draw_ball(canvas, solid, camera, time, unit)
        elif camera.flat:
            _draw_lid(canvas, camera.project(solid.rings(time)[1]), unit, solid=False)
        else:
            _draw_prism(canvas, solid, camera, time, unit)


def _draw_ball(canvas: Canvas, ball: Ball, camera: Camera, time: float, unit: float) -> None:
    center = camera.project([ball.center + time * ball.velocity])
    radius = ball.radius * center[0, 2]
    if camera.flat:
        canvas.discs(center, radius, THEME["obstacle"], 0.85)
    else:
        turn = np.linspace(0, 2 * np.pi, 48)
        rim = center + (radius - 1) * np.c_[np.cos(turn), np.sin(turn), 0 * turn]
        canvas.polygon(rim, THEME["obstacle"], 0.5, solid=True)
        canvas.discs(center * [1, 1, 1.001], radius, THEME["outline"], 0.45, gloss=0.8)
    canvas.discs(center * [1, 1, 1.001], radius, THEME["outline"], ring=1.3 * unit)


def _draw_lid(canvas: Canvas, corners: Array, unit: float, *, solid: bool) -> None:
    canvas.polygon(corners, THEME["obstacle"], 0.85, solid=solid)
    canvas.lines([np.concatenate([corners, corners[:1]])], THEME["outline"], 1.3 * unit)


def _draw_prism(canvas: Canvas, prism: Prism, camera: Camera, time: float, unit: float) -> None:
    sides = prism.sides(time)
    along = (sides[:, 1] - sides[:, 0])[:, :2]
    normals = along[:, ::-1] * [1, -1] / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-12)
    facing = (normals * (camera.eye - sides[:, 0])[:, :2]).sum(axis=1) > 0
    creased = (normals * np.roll(normals, 1, axis=0)).sum(axis=1) < 0.95
    seen = camera.project(sides)
    for side in sorted(np.flatnonzero(facing), key=lambda side: seen[side, :, 2].mean()):
        following = (side + 1) % len(sides)
        shade = np.multiply(THEME["obstacle"], 0.72 + 0.2 * normals[side] @ _LIGHT)
        canvas.polygon(seen[side], shade, 1.0, solid=True)
        edges = [(0, 1), (2, 3)]
        if creased[side] or not facing[side - 1]:
            edges.append((0, 3))
        if creased[following] or not facing[following]:
            edges.append((1, 2))
        canvas.lines(seen[side][np.array(edges)], THEME["outline"], 1.3 * unit, 0.8)
    if camera.eye[2] > sides[0, 3, 2]:
        _draw_lid(canvas, seen[:, 3], unit, solid=True)
    elif camera.eye[2] < sides[0, 0, 2]:
        _draw_lid(canvas, seen[:, 0], unit, solid=True)
