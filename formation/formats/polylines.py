"""Distances along a path of points."""

import numpy as np


def travelled(points: np.ndarray) -> np.ndarray:
    """The distance along a path to each of its points."""
    return np.concatenate([[0], np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()])


def at(points: np.ndarray, along: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The places at the distances ``stops``, on a path whose points lie at ``along``."""
    return np.column_stack([np.interp(stops, along, axis) for axis in points.T])


def places_in_turn(shares: np.ndarray) -> np.ndarray:
    """1, 2, ... up to each share, one after another."""
    return np.arange(shares.sum()) + 1 - np.repeat(np.cumsum(shares) - shares, shares)
