"""The part of the world that is shown: its bounds, floor, obstacles and best viewing angle."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viz.scene import Array, Obstacle, Scene
from viz.timeline import spread

_ROUND = np.linspace(0, 2 * np.pi, 48, endpoint=False)
CIRCLE = np.stack([np.cos(_ROUND), np.sin(_ROUND)], axis=1)
FLOOR_REACH = 1.45  # in space, the floor is drawn this many stage radii wide of the middle


def spatial(points: ArrayLike) -> Array:
    """The same points with three coordinates."""
    points = np.asarray(points, dtype=float)
    if points.shape[-1] == 3:
        return points
    return np.concatenate([points, np.zeros((*points.shape[:-1], 1))], axis=-1)


def round_length(length: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most `length`."""
    power = 10.0 ** np.floor(np.log10(length))
    return float(power * max(m for m in (1, 2, 5) if m * power <= length * (1 + 1e-9)))


@dataclass(frozen=True)
class Prism:
    outline: Array  # (corners, 2), anticlockwise
    bottom: float
    top: float
    velocity: Array

    def rings(self, time: float = 0.0) -> Array:
        """(2, corners, 3): the outline at the bottom and at the top."""
        lifts = np.array([[[0, 0, self.bottom]], [[0, 0, self.top]]])
        return spatial(self.outline) + lifts + time * self.velocity

    def sides(self, time: float = 0.0) -> Array:
        """(corners, 4, 3): the upright faces."""
        low, high = self.rings(time)
        return np.stack([low, np.roll(low, -1, axis=0), np.roll(high, -1, axis=0), high], axis=1)


@dataclass(frozen=True)
class Ball:
    center: Array
    radius: float
    velocity: Array


@dataclass(frozen=True)
class FloorPlan:
    rectangles: Array  # (rectangles, 4, 3), all turned alike
    velocity: Array

    def within(self, center: Array, reach: float, time: float) -> Array:
        """The rectangles at that time, cut off ``reach`` from ``center`` along their own sides."""
        rectangles = self.rectangles + time * self.velocity
        x, y, _ = self.rectangles[0, 1] - self.rectangles[0, 0]
        axes = np.array([[x, -y], [y, x]]) / np.hypot(x, y)
        own = ((rectangles[..., :2] - center[:2]) @ axes).clip(-reach, reach)
        rectangles[..., :2] = own @ axes.T + center[:2]
        return rectangles[(np.ptp(own, axis=1) > 0).all(axis=1)]


class Stage:
    """Bounds that hold the whole run, and the workspace and obstacles where those are near."""

    def __init__(self, scene: Scene) -> None:
        self.dimension = scene.dimension
        self.margin = float(np.max(scene.radii))
        visited = _visited(scene)
        low, high = visited.min(axis=0), visited.max(axis=0)
        reach = max(float((high - low).max()), 12 * self.margin, 1e-3)
        near = (low - 0.5 * reach, high + 0.5 * reach)

        self.floor = 0.0
        if scene.ground is not None:
            self.floor = scene.ground
        elif scene.dimension == 3 and not 0 <= low[2] <= 0.75 * reach:
            self.floor = low[2] - self.margin - 0.05 * reach
        ceiling = high[2] + 2 * self.margin if scene.dimension == 3 else 0.0
        maps = [each for each in scene.obstacles if each.kind == "map"]
        others = [each for each in scene.obstacles if each.kind != "map"]
        self.solids = [_solid(each, self.floor, ceiling) for each in others]
        self.maps = [_floor_plan(each, self.floor) for each in maps]
        self.cruise = np.zeros(3) if scene.cruise is None else spatial(scene.cruise)
        self.fence = _fence(scene, low - 3 * reach, high + 3 * reach)

        framed = [visited]
        walls = [each.rectangles.reshape(-1, 3) for each in self.maps]
        for corners in [self.fence.reshape(-1, 3), *map(_corners, self.solids), *walls]:
            inside = ((corners >= near[0]) & (corners <= near[1])).all(axis=1)
            whole = inside.any() and np.ptp(corners, axis=0).max() <= 2 * reach
            framed.append(corners if whole else corners[inside])
        self.landmarks = np.concatenate(framed)
        if scene.dimension == 3:
            shadows = self.landmarks * [1, 1, 0] + [0, 0, self.floor]
            self.landmarks = np.concatenate([self.landmarks, shadows])
        self.low, self.high = self.landmarks.min(axis=0), self.landmarks.max(axis=0)
        self.center = (self.low + self.high) / 2
        self.radius = max(float(np.linalg.norm(self.high - self.low)), reach) / 2
        self.grid_step = round_length(self.radius / 3.5)
        self.azimuth, self.elevation = _viewpoint(scene)


def _visited(scene: Scene) -> Array:
    """Points that outline where robots and slots have been."""
    positions = scene.positions
    clouds = [positions[spread(len(positions), min(60, 60_000 // scene.robots))]]
    # Sampling could miss a brief excursion, so add the outermost point along each axis.
    for axis, pick in itertools.product(range(scene.dimension), (np.fmin, np.fmax)):
        outermost = pick.reduce(positions[..., axis], axis=1)
        sample = positions[np.argmax(outermost == pick.reduce(outermost))]
        clouds.append(sample[sample[:, axis] == pick.reduce(outermost)])
    if scene.slots:
        clouds += [scene.slots.values[key] for key in spread(len(scene.slots.steps), 12)]
    points = spatial(np.concatenate([np.reshape(each, (-1, scene.dimension)) for each in clouds]))
    points = points[(np.abs(points) < 1e30).all(axis=1)]
    return points if len(points) else np.zeros((1, 3))


def _viewpoint(scene: Scene) -> tuple[float, float]:
    """Azimuth and elevation that show the final shape: a level one from above, a long one
    from its side. A fleet that has landed is judged by the tallest shape that it flew."""
    if scene.dimension == 2:
        return -np.pi / 2, np.pi / 2
    final = scene.positions[-1]
    if scene.ground is not None and not (final[:, 2] > scene.ground + scene.radii).any():
        heights = np.nan_to_num(scene.positions[..., 2])
        final = scene.positions[(heights.mean(axis=1) + heights.std(axis=1)).argmax()]
    final = final[(np.abs(final) < 1e30).all(axis=1)]
    scatter = np.cov(final.T) if len(final) > 1 else np.eye(3)
    (short, long), directions = np.linalg.eigh(scatter[:2, :2])
    if scatter[2, 2] < 0.02 * short and short > 1e-4 * long:  # level, and not a mere line
        return np.radians(-72), np.radians(38)
    bearing = np.degrees(np.arctan2(*directions[::-1, 1])) if long > 2 * short + 1e-9 else 0.0
    bearing = (bearing + 45) % 180 - 45  # of the two sides, the one from which text reads forwards
    return np.radians(bearing - 90 + (22 if bearing < 45 else -18)), np.radians(22)


def _velocity(obstacle: Obstacle) -> Array:
    return np.zeros(3) if obstacle.velocity is None else spatial(obstacle.velocity)


def _floor_plan(obstacle: Obstacle, floor: float) -> FloorPlan:
    corners = np.asarray(obstacle.points, dtype=float)
    if corners.shape[1:] != (4, 2) or not len(corners):
        raise ValueError("cannot draw a map; give its points as (rectangles, 4, 2), at least one")
    rectangles = spatial(corners)
    return FloorPlan(rectangles + np.array([0, 0, floor]), _velocity(obstacle) * [1, 1, 0])


def _solid(obstacle: Obstacle, floor: float, ceiling: float) -> Prism | Ball:
    velocity = _velocity(obstacle)
    center = np.zeros(3) if obstacle.center is None else spatial(obstacle.center)
    if obstacle.kind == "ball" and obstacle.radius is not None:
        return Ball(center, obstacle.radius, velocity)
    if obstacle.kind == "cylinder" and obstacle.radius is not None:
        return Prism(center[:2] + obstacle.radius * CIRCLE, floor, ceiling, velocity * [1, 1, 0])
    if obstacle.kind == "box" and obstacle.size is not None:
        half = spatial(obstacle.size) / 2
        outline = center[:2] + half[:2] * [[-1, -1], [1, -1], [1, 1], [-1, 1]]
        return Prism(outline, center[2] - half[2], center[2] + half[2], velocity)
    if obstacle.kind == "polygon" and obstacle.points is not None:
        outline = np.asarray(obstacle.points, dtype=float)[:, :2]
        x, y = (outline - outline[0]).T
        clockwise = x @ np.roll(y, -1) < y @ np.roll(x, -1)
        return Prism(outline[::-1] if clockwise else outline, floor, ceiling, velocity * [1, 1, 0])
    raise ValueError(
        f"cannot draw {obstacle}; give a box its size, a ball or a cylinder its radius, "
        "and a polygon its points"
    )


def _corners(solid: Prism | Ball) -> Array:
    if isinstance(solid, Prism):
        return solid.rings().reshape(-1, 3)
    return solid.center + solid.radius * np.concatenate([np.eye(3), -np.eye(3)])


def _fence(scene: Scene, far_low: Array, far_high: Array) -> Array:
    """(edges, 2, 3): the workspace's edges, without those too far away to see."""
    if scene.workspace is None:
        return np.empty((0, 2, 3))
    limits = np.clip(spatial(np.array(scene.workspace, dtype=float)), far_low, far_high)
    real = (limits > far_low) & (limits < far_high)
    edges = []
    for along in range(scene.dimension):
        others = [axis for axis in range(scene.dimension) if axis != along]
        for sides in itertools.product((0, 1), repeat=len(others)):
            if real[sides, others].all():
                edge = limits.copy()
                edge[:, others] = limits[sides, others]
                edges.append(edge)
    return np.reshape(edges, (-1, 2, 3))
