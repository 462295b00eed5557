"""Skybrush shows: a zip with each drone's sampled positions, flown straight between samples."""

import math
import zipfile
from pathlib import Path

import numpy as np

from formation.errors import FormationError
from formation.flights.flight import Export, Flight
from formation.flights.safety import encounters
from formation.results.writing import write_whole

HEADER = "Time [msec],x [m],y [m],z [m],Red,Green,Blue\n"
_PERIODS_MS = (250, 200, 100, 50, 20, 10)
_DECIMALS = 9
# A run at its very limit exceeds it by this much once its positions are rounded.
_ROUNDING = 1e-7
_RATE = 100
_SLOWDOWN_TRIES = 20


def export(flight: Flight, path: Path) -> Export:
    """Write the show at the lowest sample rate that is safe, or nothing if none is."""
    for period in _PERIODS_MS:
        points, slowdown = _within_limits(flight, period / 1000)
        times = np.arange(len(points)) * period / 1000
        # Pairs are measured between samples anyway; obstacles only at the points given.
        checked = _subdivide(times, points) if flight.obstacles else (times, points)
        near = encounters(flight, *checked, below=0.0)
        if near.safe:
            _write(flight, path, period, points)
            notes = [f"The show has {1000 // period} samples a second."]
            return Export(float(times[-1]), slowdown, near.least, flight.notes + notes)
    raise FormationError(
        f"even at {1000 // period} samples a second, {near.worst(flight, checked[0])}. "
        "Give the robots more room and run again."
    )


def _within_limits(flight: Flight, period: float) -> tuple[np.ndarray, float]:
    """The samples, and by how much they are slowed so that their differences obey the limits."""
    slowdown = 1.0
    for _ in range(_SLOWDOWN_TRIES):
        tick = period / slowdown
        times = tick * np.arange(math.ceil(flight.times[-1] / tick) + 1)
        points = flight.at(times).round(_DECIMALS) + 0.0
        velocities = np.diff(points, axis=0, prepend=points[:1], append=points[-1:]) / period
        needed = flight.slowdown_for(velocities, np.diff(velocities, axis=0) / period)
        if needed <= 1 + _ROUNDING:
            return points, slowdown
        slowdown *= needed * 1.002
    raise FormationError("the motion is too abrupt to keep its limits however slowly it is flown.")


def _subdivide(times: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parts = round((times[1] - times[0]) * _RATE)
    where = np.arange((len(times) - 1) * parts + 1) / parts
    before = np.minimum(where.astype(int), len(times) - 2)
    moves = (where - before)[:, None, None] * (points[before + 1] - points[before])
    return where * (times[1] - times[0]), points[before] + moves


def _write(flight: Flight, path: Path, period: int, points: np.ndarray) -> None:
    milliseconds = period * np.arange(len(points))
    with write_whole(path) as file, zipfile.ZipFile(file, "w") as show:
        for drone, stem in enumerate(flight.stems):
            color = ",".join(str(int(level)) for level in flight.colors[drone])
            rows = ("%d" + f",%.{_DECIMALS}f" * 3 + f",{color}\n") * len(points)
            values = np.column_stack([milliseconds, points[:, drone]]).ravel().tolist()
            member = zipfile.ZipInfo(f"{stem}.csv")  # undated, so equal runs give equal files
            member.external_attr = 0o644 << 16
            show.writestr(member, HEADER + rows % tuple(values), zipfile.ZIP_DEFLATED)
