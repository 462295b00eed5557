"""Colours, and how much detail a fleet of a given size can carry."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viz.scene import Scene, blended

Color = tuple[int, int, int]

THEME: dict[str, Color] = {
    "background": (12, 16, 28),
    "panel": (20, 26, 42),
    "grid": (38, 48, 72),
    "text": (234, 239, 248),
    "muted": (142, 154, 180),
    "link": (124, 148, 196),
    "slot": (200, 210, 232),
    "shadow": (58, 72, 108),
    "obstacle": (58, 68, 94),
    "outline": (122, 136, 170),
    "failed": (112, 118, 132),
    "error": (255, 184, 84),
    "shape": (244, 130, 200),
    "distance": (120, 176, 255),
    "clearance": (72, 208, 200),
    "alarm": (255, 92, 100),
}

# The mark round a leader.
DIAMOND = np.array([(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (1, 0, 0)])

_RAMP = np.array(
    [(52, 214, 190), (62, 166, 255), (150, 128, 255), (244, 106, 190), (255, 132, 98),
     (255, 204, 84)]
)  # fmt: skip
# Few distinct colours keep a GIF's palette exact and let the player draw in batches.
_SHADES = 21
_DARKEST = 110


def visible(colors: ArrayLike) -> np.ndarray:
    """As uint8, and light enough that an unlit drone does not vanish on the dark background."""
    colors = np.asarray(colors, dtype=float).round()
    return (colors + np.maximum(_DARKEST - colors.max(axis=-1, keepdims=True), 0)).astype(np.uint8)


def robot_colors(scene: Scene, step: float = np.inf) -> np.ndarray:
    """(N, 3) uint8: the scene's own colours at that step, or a gradient across the final shape."""
    if scene.lights is not None:
        return visible(blended(scene.lights, step))
    if scene.colors is not None:
        return visible(scene.colors)
    final = scene.positions[-1]
    final = np.where(np.isfinite(final), final, np.nan_to_num(np.fmax.reduce(final)))
    leaning = np.ptp(final, axis=0) * np.array([1.1, 1.0, 1.2])[: scene.dimension]
    along = final[:, np.argmax(leaning)] + 0.01 * final.sum(axis=1)
    rank = np.argsort(np.argsort(along, kind="stable")) / max(scene.robots - 1, 1)
    place = np.round(rank * (_SHADES - 1)) / (_SHADES - 1) * (len(_RAMP) - 1)
    channels = [np.interp(place, np.arange(len(_RAMP)), channel) for channel in _RAMP.T]
    return np.stack(channels, axis=1).round().astype(np.uint8)


@dataclass(frozen=True)
class Detail:
    """Lines grow fewer, shorter and fainter as the fleet grows, so that robots stay visible."""

    trail_seconds: float
    trail_points: int
    trail_alpha: float
    plan_points: int
    plan_alpha: float
    link_alpha: float
    slot_alpha: float
    line_width: float  # pixels, in a picture 720 high
    dotted_plans: bool
    labels: bool


def detail_for(robots: int) -> Detail:
    if robots <= 16:
        return Detail(4.0, 40, 0.85, 20, 0.9, 0.55, 0.65, 1.5, dotted_plans=True, labels=True)
    if robots <= 150:
        return Detail(2.0, 20, 0.7, 10, 0.7, 0.36, 0.5, 1.1, dotted_plans=True, labels=False)
    if robots <= 2500:
        return Detail(0.9, 5, 0.55, 3, 0.2, 0.2, 0.35, 0.9, dotted_plans=False, labels=False)
    return Detail(0.6, 2, 0.35, 2, 0.08, 0.08, 0.22, 0.7, dotted_plans=False, labels=False)
