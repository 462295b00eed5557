"""A scene as JSON for the player, thinned in time so that the page stays under 20 MB."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from viz.camera import DISTANCE
from viz.captions import caption_of, title_of
from viz.following import followed
from viz.fonts import one_line
from viz.scene import Keyframes, Scene
from viz.series import series_of
from viz.stage import FLOOR_REACH, Ball, FloorPlan, Prism, Stage
from viz.style import THEME, detail_for, robot_colors, visible
from viz.timeline import gliding, plan_points, spread

# Bytes for each part, before base64 adds a third.
_MOTION, _SLOTS, _EDGES, _PLANS = 7_000_000, 1_500_000, 1_200_000, 3_000_000
_LIGHTS = 600_000
_MOST_SAMPLES = 20_000
_PLAN_POINTS = 12


def player_data(scene: Scene, share: float) -> dict[str, Any]:
    """Points are relative to the middle of the stage, which keeps float32 exact enough."""
    scene = followed(scene)
    stage = Stage(scene)
    origin = stage.center[: scene.dimension]
    headings = scene.headings
    if headings is not None and not np.isfinite(headings).any():
        headings = None
    sample_bytes = 4 * scene.robots * (scene.dimension + (headings is not None))
    kept = spread(len(scene.times), min(int(share * _MOTION / sample_bytes), _MOST_SAMPLES))
    names = range(scene.robots) if scene.names is None else scene.names
    return {
        "title": title_of(scene),
        "subtitle": caption_of(scene),
        "names": [one_line(str(name), 64) for name in names],
        "dimension": scene.dimension,
        "theme": THEME,
        "detail": asdict(detail_for(scene.robots)),
        "stage": _stage(stage),
        "times": scene.times[kept].tolist(),
        "positions": _pack(scene.positions[kept] - origin),
        "headings": _optional(None if headings is None else headings[kept]),
        "radii": _pack(scene.radii),
        "downwash": _optional(scene.downwash),
        "failedAt": _optional(scene.failed_at, "float64"),
        "colors": _pack(robot_colors(scene), "uint8"),
        "lights": _lights(scene, scene.lights, share) if scene.lights else [],
        "leader": _optional(None if scene.leader is None else scene.leader[kept]),
        "slots": _slots(scene, scene.slots, origin, share) if scene.slots else [],
        "edges": _edges(scene, scene.edges, share) if scene.edges else [],
        "plans": _plans(scene, scene.plans, share) if scene.plans else [],
        "series": [
            {
                "key": series.key,
                "label": series.label,
                "low": series.low,
                "high": series.high,
                "times": _pack(scene.times[shown := np.union1d(series.kept, kept)], "float64"),
                "values": _pack(series.values[shown]),
            }
            for series in series_of(scene)
        ],
    }


def _pack(values: ArrayLike, kind: str = "float32") -> dict[str, str]:
    raw = np.asarray(values).astype(np.dtype(kind).newbyteorder("<")).tobytes()
    return {"kind": kind, "base64": base64.b64encode(raw).decode()}


def _optional(values: ArrayLike | None, kind: str = "float32") -> dict[str, str] | None:
    return None if values is None else _pack(values, kind)


def _room(budget: float, bytes_each: int) -> int:
    """How many keyframes fit, counting the JSON around each."""
    return int(budget / (bytes_each + 100))


def _slots(scene: Scene, slots: Keyframes, origin: np.ndarray, share: float) -> list[Any]:
    room = _room(share * _SLOTS, 4 * scene.robots * scene.dimension)
    glides = gliding(slots)
    # Both sides of every jump come first; the player interpolates the travel between them.
    jumps = np.flatnonzero(~glides | ~np.append(False, glides[:-1]))
    jumps = jumps[spread(len(jumps), room)]
    keys = np.union1d(jumps, spread(len(glides), room - len(jumps)))
    return [
        {
            "time": float(scene.times[slots.steps[key]]),
            "glides": bool(key < following and glides[key:following].all()),
            "points": _pack(slots.values[key] - origin),
        }
        for key, following in zip(keys, np.append(keys[1:], keys[-1:]), strict=True)
    ]


def _lights(scene: Scene, lights: Keyframes, share: float) -> list[Any]:
    return [
        {
            "time": float(scene.times[lights.steps[key]]),
            "colors": _pack(visible(lights.values[key]), "uint8"),
        }
        for key in spread(len(lights.steps), _room(share * _LIGHTS, 3 * scene.robots))
    ]


def _edges(scene: Scene, edges: Keyframes, share: float) -> list[Any]:
    kind = "uint16" if scene.robots <= 2**16 else "uint32"
    pair_bytes = 2 * np.dtype(kind).itemsize
    longest = min(max(map(len, edges.values), default=0), _EDGES // (2 * pair_bytes))
    keyframes = []
    for key in spread(len(edges.steps), _room(share * _EDGES, longest * pair_bytes)):
        pairs = np.asarray(edges.values[key])
        time = float(scene.times[edges.steps[key]])
        keyframes.append({"time": time, "pairs": _pack(pairs[spread(len(pairs), longest)], kind)})
    return keyframes


def _plans(scene: Scene, plans: Keyframes, share: float) -> list[Any]:
    points = _PLAN_POINTS if scene.robots <= 150 else _PLAN_POINTS // 2
    room = _room(share * _PLANS, 2 * scene.robots * points * scene.dimension)
    keyframes = []
    for key in spread(len(plans.steps), room):
        offsets = np.asarray(plan_points(plans.values[key], points), dtype=float)
        offsets = np.where(np.isfinite(offsets), offsets, 0.0)
        unit = max(np.abs(offsets).max(initial=0.0), 1e-6) / np.iinfo(np.int16).max
        time = float(scene.times[plans.steps[key]])
        packed = _pack(np.round(offsets / unit), "int16")
        keyframes.append({"time": time, "unit": float(unit), "offsets": packed})
    return keyframes


def _stage(stage: Stage) -> dict[str, Any]:
    def solid(each: Prism | Ball) -> dict[str, Any]:
        motion = {"velocity": each.velocity.tolist()}
        if isinstance(each, Prism):
            return motion | {"rings": (each.rings() - stage.center).round(4).tolist()}
        center = (each.center - stage.center).tolist()
        return motion | {"center": center, "radius": float(each.radius)}

    def near(plan: FloorPlan) -> np.ndarray:
        """In space, what lies far out could come behind the eye."""
        whole = stage.dimension == 2 or plan.velocity.any()
        return plan.within(stage.center, np.inf if whole else FLOOR_REACH * stage.radius, 0.0)

    outermost = np.concatenate([stage.landmarks.argmin(axis=0), stage.landmarks.argmax(axis=0)])
    marks = stage.landmarks[np.union1d(spread(len(stage.landmarks), 4000), outermost)]
    return {
        "origin": stage.center.tolist(),
        "radius": stage.radius,
        "distance": DISTANCE * stage.radius,
        "margin": stage.margin,
        "floor": float(stage.floor - stage.center[2]),
        "gridStep": stage.grid_step,
        "azimuth": float(stage.azimuth),
        "elevation": float(stage.elevation),
        "landmarks": _pack(marks - stage.center),
        "fence": (stage.fence - stage.center).tolist(),
        "cruise": stage.cruise.tolist(),
        "maps": [
            {
                "velocity": plan.velocity.tolist(),
                "corners": _pack((near(plan) - stage.center)[..., :2]),
            }
            for plan in stage.maps
        ],
        "solids": [solid(each) for each in stage.solids],
    }
