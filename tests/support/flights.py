"""Scenarios for tests, and a judge of runs that shares no code with the product."""

import numpy as np

import formation


def ring(count, radius=None):
    angles = 2 * np.pi * np.arange(count) / count
    return (radius or max(2.0, count / 10)) * np.column_stack([np.cos(angles), np.sin(angles)])


def grid(rows, columns, spacing, center=(0, 0)):
    points = spacing * np.array([[i, j] for i in range(rows) for j in range(columns)], float)
    return points - points.mean(axis=0) + center


def scattered(random, count, side, axes, apart, usable=lambda point: True):
    points = []
    while len(points) < count:
        point = random.uniform(0, side, axes)
        if usable(point) and all(np.linalg.norm(point - other) > apart for other in points):
            points.append(point)
    return np.array(points)


def box(center, size, **keys):
    return {"type": "box", "center": center, "size": size, **keys}


def labelled(starts, goals, robots=(), **keys):
    return formation.Scenario(
        robots={"start": starts, **dict(robots)},
        formations=[{"points": goals, "assign": "in_order"}],
        **keys,
    )


def swap(count, robots=(), **keys):
    return labelled(ring(count), -ring(count), robots, **keys)


def paths(run, parts=16):
    """Times and positions between the samples too: parabolas for a double integrator."""
    share = np.arange(parts)[:, None, None] / parts
    dt, axes = run.times[1] - run.times[0], run.positions.shape[2]
    moves = np.diff(run.positions, axis=0)[:, None]
    accelerating = np.array([group.input_names[0] == "ax" for group in run.groups])[run.group_of]
    bend = np.nan_to_num(run.inputs[:-1, None, :, :axes]) * accelerating[:, None] * dt**2 / 2
    between = run.positions[:-1, None] + share * moves + (share**2 - share) * bend
    positions = np.concatenate([between.reshape(-1, *run.positions.shape[1:]), run.positions[-1:]])
    return np.arange(len(positions)) * dt / parts, positions


def least_gap(run):
    """Between any two robots, beyond their separation."""
    first, second = np.triu_indices(len(run.names), 1)
    least = np.inf
    for positions in np.array_split(paths(run)[1], len(run.times)):
        offsets = positions[:, first] - positions[:, second]
        offsets[..., 2:] /= np.maximum(run.downwash[first], run.downwash[second])[:, None]
        gaps = np.linalg.norm(offsets, axis=-1) - run.radii[first] - run.radii[second]
        least = min(least, gaps.min(initial=np.inf))
    return least


def distance_from(obstacle, points):
    if "cells" in obstacle:
        assert set(obstacle) == {"type", "cells"}
        blocked = np.argwhere(np.array([list(row) for row in obstacle["cells"]]) != ".")
        return np.min([distance_from(box(cell[::-1], 1), points) for cell in blocked], axis=0)
    if "points" in obstacle:
        corners = np.array(obstacle["points"], float)
        sides, offsets = np.roll(corners, -1, axis=0) - corners, points[..., None, :2] - corners
        along = ((offsets * sides).sum(axis=-1) / (sides**2).sum(axis=-1)).clip(0, 1)
        return np.linalg.norm(offsets - along[..., None] * sides, axis=-1).min(axis=-1)
    offsets = np.abs(points[..., : len(obstacle["center"])] - obstacle["center"])
    beyond = np.maximum(offsets - np.divide(obstacle.get("size", 0), 2), 0)
    return np.linalg.norm(beyond, axis=-1) - obstacle.get("radius", 0)


def least_obstacle_gap(run):
    (times, positions), least = paths(run), np.inf
    for obstacle in run.scenario_keys.get("obstacles", []):
        moved = times[:, None, None] * np.array(obstacle.get("velocity", 0))
        least = min(least, (distance_from(obstacle, positions - moved) - run.radii).min())
    return least


def assert_safe(run):
    assert least_gap(run) >= -1e-7
    assert least_obstacle_gap(run) >= -1e-7
    assert run.summary.status != "unsafe"


def arrives(scenario):
    """Fly it, and check the run's own verdict against its trajectory."""
    run = formation.simulate(scenario)
    assert run.summary.status == "arrived", run.summary
    assert_safe(run)
    misses = np.linalg.norm(run.positions[-1] - run.slots.values[-1], axis=1)
    assert np.nanmax(misses) <= scenario.tolerance
    last = run.scenario_keys["formations"][-1]
    if (
        last.get("assign") == "in_order"
        and set(last) == {"points", "assign"}
        and not scenario.events
    ):
        assert (
            np.linalg.norm(run.positions[-1] - last["points"], axis=1).max() <= scenario.tolerance
        )
    return run
