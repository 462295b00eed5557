"""Tracks laid out as (plan, axis, sample), so that a kernel reads eight samples at once."""

import numpy as np

from mpc.geometry.vectors import Vector, row
from mpc.kernels.compiled import inline
from mpc.kernels.lanes import LANES, lanes_at


def padded(samples: int) -> int:
    """Room for the lanes from any sample on. What lies past the last sample means nothing."""
    return samples + LANES - 1


@inline
def sample(columns: np.ndarray, k: int) -> Vector:
    return columns[0, k], columns[1, k], columns[2, k]


@inline
def samples_from(columns: np.ndarray, k: int) -> Vector:
    """Of one plan, in lanes."""
    return lanes_at(columns[0], k), lanes_at(columns[1], k), lanes_at(columns[2], k)


@inline
def lay_out(track: np.ndarray, columns: np.ndarray) -> None:
    for k in range(len(track)):
        columns[0, k], columns[1, k], columns[2, k] = row(track, k)
