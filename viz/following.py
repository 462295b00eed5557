"""A camera that travels with a cruising fleet: the scene as it looks from there."""

from dataclasses import replace

import numpy as np

from viz.scene import Keyframes, Scene

# Metres of rounding that a slot gathers on its way to the ground frame and back.
_STILL = 1e-6


def followed(scene: Scene) -> Scene:
    """Positions relative to the cruise. The ground and its obstacles then slide past."""
    if scene.cruise is None:
        return scene
    cruise = np.asarray(scene.cruise, float)
    travel = scene.times[:, None, None] * cruise
    slots = scene.slots
    if slots is not None and len(slots.steps):
        steps = np.asarray(slots.steps)
        values = np.asarray(slots.values) - travel[steps]
        same = np.isclose(values[1:], values[:-1], rtol=0, atol=_STILL, equal_nan=True)
        kept = np.append(True, ~same.all(axis=(1, 2)))
        slots = Keyframes(steps[kept], values[kept])
    obstacles = [
        replace(each, velocity=(0 if each.velocity is None else np.asarray(each.velocity)) - cruise)
        for each in scene.obstacles
    ]
    return replace(scene, positions=scene.positions - travel, slots=slots, obstacles=obstacles)
