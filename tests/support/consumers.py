"""Exported files, read and evaluated the way their consumers do."""

import io
import zipfile

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy.spatial.distance import pdist


def load_pieces(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(33))


def fly_pieces(paths, derivative=0):
    """(time, drone, axis) at 100 Hz, in float32."""
    flown = []
    for path in paths:
        pieces = load_pieces(path).astype(np.float32)
        ends = np.cumsum(pieces[:, 0])
        times = np.arange(0, ends[-1], 0.01).astype(np.float32)
        parts = []
        for piece, end in zip(pieces, ends, strict=True):
            start = end - piece[0]
            terms = polyder(piece[1:25].reshape(3, 8).T, derivative).astype(np.float32)
            parts.append(polyval(times[(start <= times) & (times < end)] - start, terms).T)
        flown.append(np.concatenate(parts))
    return np.stack(flown, axis=1)


def load_show(path):
    with zipfile.ZipFile(path) as show:
        return {
            name: np.loadtxt(
                io.StringIO(show.read(name).decode("ascii")), delimiter=",", skiprows=1
            )
            for name in show.namelist()
        }


def fly_show(path):
    tables = list(load_show(path).values())
    times = np.arange(0, tables[0][-1, 0] + 1, 10)
    flown = [[np.interp(times, rows[:, 0], rows[:, i]) for i in (1, 2, 3)] for rows in tables]
    return np.transpose(flown, (2, 0, 1)).astype(np.float32)


def separation(flown, downwash=1):
    return min(pdist(points / [1, 1, downwash]).min() for points in flown)


def studio_frames(path, rate):
    """(frame, drone, axis), as Studio's importer makes them."""
    tables = list(load_show(path).values())
    times = np.arange(0, tables[0][-1, 0], 1000 / rate)
    frames = [[np.interp(times, rows[:, 0], rows[:, i]) for i in (1, 2, 3)] for rows in tables]
    return np.transpose(frames, (2, 0, 1))
