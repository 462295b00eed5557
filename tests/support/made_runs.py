"""Runs made by formula, so that files can be tested against exact motion."""

import numpy as np

from formation.run import GroupRecord, Keyframes, Run, StepTimes, Summary

DT = 0.1


def integrator(axes):
    names = "xyz"[:axes]
    return GroupRecord(
        state_names=[*names, *("v" + axis for axis in names)],
        input_names=["a" + axis for axis in names],
        velocity=list(range(axes, 2 * axes)),
        heading=None,
        max_velocity=np.full(axes, 2.0),
        max_acceleration=np.ones(axes),
        max_speed=np.inf,
    )


def driven(start, accelerations, status="arrived", **changes):
    """Double integrators that leave ``start`` from rest under accelerations (step, robot, axis)."""
    start = np.array(start, float)
    robots, axes = start.shape
    rest = np.zeros((1, robots, axes))
    velocities = np.concatenate([rest, DT * np.cumsum(accelerations, axis=0)])
    moves = DT * (velocities[:-1] + velocities[1:]) / 2
    positions = start + np.concatenate([rest, np.cumsum(moves, axis=0)])
    steps = len(accelerations)
    keys = {
        "robots": {"start": start.tolist()},
        "formations": [{"points": positions[-1].tolist(), "assign": "in_order"}],
    }
    arrival = steps * DT if status == "arrived" else None
    fields = {
        "scenario_keys": keys | changes.pop("keys", {}),
        "names": [str(robot) for robot in range(robots)],
        "times": DT * np.arange(steps + 1),
        "states": np.concatenate([positions, velocities], axis=2),
        "inputs": np.concatenate([accelerations, rest]),
        "positions": positions,
        "group_of": np.zeros(robots, int),
        "groups": [integrator(axes)],
        "radii": np.full(robots, 0.15),
        "downwash": np.ones(robots),
        "colors": None,
        "slots": Keyframes(np.array([0]), positions[-1:]),
        "edges": [(0, np.column_stack([np.arange(robots - 1), np.arange(1, robots)]))],
        "plans": Keyframes(np.array([0]), np.zeros((1, robots, 3, axes), np.float32)),
        "failed_at": np.full(robots, np.inf),
        "formation_error": np.linalg.norm(positions - positions[-1], axis=2).max(axis=1),
        "clearance": np.full(steps + 1, np.inf),
        "residuals": np.zeros(steps + 1),
        "summary": Summary(
            status, robots, steps, "tripd", arrival, np.inf, 0.0, 12, 96, StepTimes(0.5, 0.9)
        ),
    }
    return Run(**fields | changes)


def dash(directions, steps=10):
    """Full acceleration, then full braking: steps² / 100 metres along each robot's direction."""
    return np.repeat([1.0, -1.0], steps)[:, None, None] * np.array(directions, float)


def passing(gap=0.35, **changes):
    """Two robots that pass each other, ``gap`` apart."""
    return driven([[-1, 0], [1, gap]], dash([[1, 0], [-1, 0]], 14), **changes)
