"""Skybrush shows: a zip with each drone's sampled positions, flown straight between samples."""

import math
import zipfile
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from formation.errors import FormationError
from formation.flights import studio
from formation.flights.flight import Export, Flight
from formation.flights.safety import encounters
from formation.results.trajectory import number_rows
from formation.results.writing import write_whole
from viz import Keyframes
from viz.scene import blended

HEADER = b"Time [msec],x [m],y [m],z [m],Red,Green,Blue"
# Resampled at f frames a second, lines of P seconds overstate an acceleration by up to (f P)² / 4:
# at 30 frames, by 2 % and 9 %. The coarser is for shows that would have more rows than this.
_FINE_MS, _COARSE_MS, _MOST_ROWS = 10, 20, 2_000_000
# More than that comes from a jump in velocity.
_OVERSTATED = 1.1
_DECIMALS = 6
# A run at its very limit exceeds it by this much in differences of floating-point numbers.
_ROUNDING = 1e-7


def export(flight: Flight, path: Path) -> Export:
    """Write the show, or nothing if it would not be safe."""
    large = len(flight.names) * flight.times[-1] * 1000 / _FINE_MS > _MOST_ROWS
    for milliseconds in (_COARSE_MS, _FINE_MS) if large else (_FINE_MS,):
        period = milliseconds / 1000
        exact, slowdown, acceleration = _within_limits(flight, period)
        figures, choices = studio.check(exact, period), [exact]
        if figures.acceleration > _OVERSTATED * acceleration:
            choices.insert(0, _rounded_off(exact, round(slowdown * flight.times[1] / period)))
        for choice in choices:
            points, times = choice.round(_DECIMALS), period * np.arange(len(choice))
            near = encounters(flight, times, points, below=0.0)
            if near.safe:
                _write(flight, path, milliseconds, points, slowdown)
                return Export(
                    seconds=float(times[-1]),
                    slowdown=slowdown,
                    clearance=near.least,
                    notes=[*flight.notes, f"The show has {1000 // milliseconds} samples a second."],
                    studio=figures if choice is exact else studio.check(choice, period),
                )
    raise FormationError(
        f"even at {1000 // _FINE_MS} samples a second, {near.worst(flight, times)}. "
        "Give the robots more room and run again."
    )


def _within_limits(flight: Flight, period: float) -> tuple[np.ndarray, float, float]:
    """The samples, by how much they are slowed to obey the limits, and their top acceleration.

    Those are measured from one control step to the next, as the run itself keeps them.
    """
    step = flight.times[1]
    velocities, accelerations = studio.differences(flight.at(_ticks(flight, step)), step)
    slowdown = flight.slowdown_for(velocities, accelerations)
    slowdown = 1.0 if slowdown <= 1 + _ROUNDING else slowdown
    points = flight.at(_ticks(flight, period / slowdown))
    return points, slowdown, studio.largest(accelerations) / slowdown**2


def _ticks(flight: Flight, tick: float) -> np.ndarray:
    return tick * np.arange(math.ceil(flight.times[-1] / tick - 1e-9) + 1)


def _rounded_off(points: np.ndarray, width: int) -> np.ndarray:
    """A moving mean over ``width`` samples, which spreads each jump in velocity over as many."""
    half = (width + 1) // 2
    padded = np.pad(points - points[0], [(half, half), (0, 0), (0, 0)], mode="edge")
    return points[0] + uniform_filter1d(padded, 2 * half + 1, axis=0, mode="nearest")


def _write(flight: Flight, path: Path, period: int, points: np.ndarray, slowdown: float) -> None:
    milliseconds = period * np.arange(len(points))
    steps = milliseconds / (1000 * slowdown * flight.times[1])
    times = [b"\n%d" % time for time in milliseconds]
    with write_whole(path) as file, zipfile.ZipFile(file, "w") as show:
        for drone, stem in enumerate(flight.stems):
            lights = Keyframes(flight.lights.steps, np.asarray(flight.lights.values)[:, drone])
            colors = blended(lights, steps).round().astype(np.uint8)
            rows = zip(times, number_rows(points[:, drone]), number_rows(colors), strict=True)
            member = zipfile.ZipInfo(f"{stem}.csv")  # undated, so equal runs give equal files
            member.external_attr = 0o644 << 16
            text = b"".join([HEADER, *map(b",".join, rows), b"\n"])
            show.writestr(member, text, zipfile.ZIP_DEFLATED, compresslevel=1)
