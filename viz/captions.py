"""The words and numbers that every kind of picture shares."""

import math

from viz.fonts import one_line
from viz.scene import Scene


def title_of(scene: Scene) -> str:
    return one_line(scene.title, 160) or "Formation run"


def fleet_size(scene: Scene) -> str:
    return "1 robot" if scene.robots == 1 else f"{scene.robots:,} robots"


def caption_of(scene: Scene) -> str:
    facts = [fleet_size(scene), f"{scene.times[-1]:.1f} s", one_line(scene.status, 60)]
    return " · ".join(filter(None, facts))


def metres(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 1e6:
        return f"{value:.1e} m"
    digits = 3 if abs(value) < 1 else 2 if abs(value) < 100 else 0
    return f"{value:z.{digits}f} m"
