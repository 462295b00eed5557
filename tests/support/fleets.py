"""Scenarios for the distributed tests, and a measure of separation that shares no code."""

import os
import sys
from pathlib import Path

import numpy as np

from formation import Scenario

RADIUS = 0.15
FORMATION = [sys.executable, "-m", "formation"]
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def journey_keys(starts, goals, **keys):
    formation = {"points": np.asarray(goals, float).tolist(), "assign": "in_order"}
    return {
        "robots": {"start": np.asarray(starts, float).tolist()},
        "formations": [formation],
    } | keys


def swap_keys(count, **keys):
    angles = 2 * np.pi * np.arange(count) / count
    circle = max(1.5, count / (2 * np.pi)) * np.c_[np.cos(angles), np.sin(angles)]
    return journey_keys(circle, -circle, **keys)


def swap(count, **keys):
    return Scenario(**swap_keys(count, **keys))


def least_gap(run):
    """Between double integrators, along their exact parabolas."""
    axes, times = run.positions.shape[-1], np.linspace(0, run.times[1], 21).reshape(-1, 1, 1, 1)
    places = run.positions + times * run.states[..., axes:] + times**2 / 2 * run.inputs
    a, b = np.triu_indices(len(run.names), 1)
    offsets = (places[:, :, a] - places[:, :, b])[:, :-1]
    offsets[..., 2:] /= run.downwash.max()
    return np.linalg.norm(offsets, axis=-1).min() - 2 * RADIUS


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
