"""Crazyswarm trajectories: for each drone, a CSV file of polynomial pieces."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import maximum_filter1d

from formation.errors import FormationError
from formation.flights.flight import REST_SECONDS, Export, Flight
from formation.flights.safety import Encounters, allowed_skew, encounters
from formation.flights.splines import DEGREE, Fitter, joins_of, polynomials
from formation.formats.text import quoted
from formation.results.trajectory import number_rows
from formation.results.writing import write_whole

MAX_PIECES = 31  # of 132 bytes, in the firmware's 4,096
HEADER = ",".join(
    ["duration"] + [f"{axis}^{n}" for axis in ("x", "y", "z", "yaw") for n in range(DEGREE + 1)]
)
_FARTHEST = 2000.0  # float32 resolves 0.1 mm here
# For models that may change velocity at once: a tilt of 22 degrees.
_DRONE_ACCELERATION = 4.0
_RATE, _SKEW_RATE = 100, 25
_REFINEMENTS = 40
_WANTED_SPARE = 0.002
# Durations are multiples of this, so float32 adds them exactly and all drones end together.
_TIME_UNIT = 2.0**-13


@dataclass(frozen=True)
class Trajectory:
    """One drone's pieces: durations (P,) and coefficients (P, axis, power)."""

    durations: np.ndarray
    coefficients: np.ndarray

    def evaluate(self, times: np.ndarray, derivative: int = 0) -> np.ndarray:
        """As the firmware does: by Horner's rule, in float32."""
        starts = np.cumsum(self.durations) - self.durations
        piece = np.searchsorted(starts, times, side="right") - 1
        since = np.minimum(times - starts[piece], self.durations[piece]).astype(np.float32)
        coefficients = self.coefficients.astype(np.float32)[piece]
        value = np.zeros((len(times), 3), np.float32)
        for power in range(DEGREE, derivative - 1, -1):
            value = value * since[:, None] + math.perm(power, derivative) * coefficients[..., power]
        return value


def export(flight: Flight, folder: Path) -> Export:
    """Write NAME.csv for each drone into ``folder``, or nothing if they would not be safe."""
    if (farthest := np.abs(flight.positions).max()) > _FARTHEST:
        raise FormationError(
            f"a coordinate is {farthest:,.0f} m, too large for the drones' float32 numbers. "
            f"Move the scenario to within {_FARTHEST:,.0f} m of the origin and run it again."
        )
    flight = _with_drone_limits(flight)
    trajectories, slowdown, deviation, spare = _plan(flight)
    seconds = float(trajectories[0].durations.sum())
    times = np.arange(math.ceil(seconds * _SKEW_RATE) + 1) / _SKEW_RATE
    points = np.stack([trajectory.evaluate(times) for trajectory in trajectories], axis=1)
    skew = allowed_skew(flight, times, points, spare)
    paths = [folder / f"{stem}.csv" for stem in flight.stems]
    for path in paths:
        if path.exists() and not _is_trajectory(path):
            raise FormationError(f"{path} is there, and is no trajectory. Choose another folder.")
    if others := sorted(filter(_is_trajectory, set(folder.glob("*.csv")) - set(paths))):
        raise FormationError(
            f"{others[0]} belongs to another flight, and would not be safe beside this one. "
            "Delete the old trajectories, or choose another folder."
        )
    for path, trajectory in zip(paths, trajectories, strict=True):
        pieces = len(trajectory.durations)
        yaw = np.zeros((pieces, DEGREE + 1))
        table = [trajectory.durations, trajectory.coefficients.reshape(pieces, -1), yaw]
        with write_whole(path) as file:
            file.write(b"\n".join([HEADER.encode(), *number_rows(np.column_stack(table)), b""]))
    notes = [
        f"Each drone has {pieces} pieces, within {math.ceil(1000 * deviation)} mm of its path."
    ]
    return Export(seconds, slowdown, spare, flight.notes + notes, skew=skew)


def _with_drone_limits(flight: Flight) -> Flight:
    unlimited = np.isinf(flight.max_acceleration)
    if not unlimited[:, : flight.axes].any():
        return flight
    limits = np.where(unlimited, _DRONE_ACCELERATION, flight.max_acceleration)
    note = f"The model has no limit on acceleration, so {_DRONE_ACCELERATION:g} m/s² is used."
    return replace(flight, max_acceleration=limits, notes=[*flight.notes, note])


def _is_trajectory(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(10).lower() == b"duration,x"


def _plan(flight: Flight) -> tuple[list[Trajectory], float, float, float]:
    """Trajectories, slowdown, deviation and clearance. Refits the drones that come too near."""
    step = min(flight.times[1], 0.1)
    tick = _in_time_units(max(step / 4, 0.01))
    rest = math.ceil(REST_SECONDS / tick)
    path = flight.at(tick * np.arange(-rest, math.ceil(flight.times[-1] / tick) + 1))
    shortest = 8
    pieces = min(MAX_PIECES, (len(path) - 1) // (2 * shortest))
    fitter = Fitter(pieces, shortest, 0.6 * max(step / tick, 2), flight.low, flight.high)

    targets, weights = path.copy(), np.ones(path.shape[:2])
    splines = [fitter.best_fit(targets[:, i], weights[:, i]) for i in range(path.shape[1])]
    _check_deviation(flight, splines, path)  # no refinement would save such a fit
    for refinement in range(_REFINEMENTS):
        trajectories, times, stretched = _within_limits(flight, splines, tick)
        points = np.stack([trajectory.evaluate(times) for trajectory in trajectories], axis=1)
        near = encounters(flight, times, points, below=_WANTED_SPARE)
        if near.safe:
            break
        for i in _push_apart(near, times / stretched, targets, weights):
            # Moving the joins helps at first; later it would undo what the pushes have gained.
            splines[i] = (
                fitter.best_fit(targets[:, i], weights[:, i])
                if refinement < 3
                else fitter.fit(targets[:, i], weights[:, i], joins_of(splines[i]))
            )
    else:
        raise FormationError(
            f"as {pieces} smooth pieces, {near.worst(flight, times)}. Split the run into shorter "
            "ones, give the formations more spacing, or export to skybrush."
        )
    deviation = _check_deviation(flight, splines, path)
    return trajectories, float(stretched / tick), deviation, near.least


def _in_time_units(seconds: float) -> float:
    return math.ceil(seconds / _TIME_UNIT) * _TIME_UNIT


def _within_limits(
    flight: Flight, splines: list[BSpline], tick: float
) -> tuple[list[Trajectory], np.ndarray, float]:
    """Slow all drones alike until every limit holds. Also gives the times checked, and the tick."""
    pieces = [(np.diff(joins_of(spline)), polynomials(spline)) for spline in splines]
    while True:
        tick = _in_time_units(tick)
        powers = tick ** np.arange(DEGREE + 1)
        trajectories = [Trajectory(ticks * tick, terms / powers) for ticks, terms in pieces]
        times = np.arange(math.ceil(trajectories[0].durations.sum() * _RATE) + 1) / _RATE
        velocities, accelerations = (
            np.stack([trajectory.evaluate(times, order) for trajectory in trajectories], axis=1)
            for order in (1, 2)
        )
        # The thousandth covers peaks between the instants checked.
        slowdown = flight.slowdown_for(velocities, accelerations) * 1.001
        if slowdown <= 1:
            return trajectories, times, tick
        tick *= slowdown * 1.001


def _push_apart(
    near: Encounters, ticks: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Move the targets of drones in breach away, and weigh them more. Returns those drones."""
    drones = np.unique(near.drone[near.spare < 0])
    chosen = np.flatnonzero(np.isin(near.drone, drones) & (near.spare < _WANTED_SPARE))
    chosen = chosen[np.argsort(-near.spare[chosen])]  # where several meet, the worst is set last
    samples = np.minimum(ticks[near.sample[chosen]].round().astype(int), len(targets) - 1)
    pushes = np.zeros_like(targets)
    lacking = (_WANTED_SPARE - near.spare[chosen]) * np.where(near.other[chosen] < 0, 1, 0.5)
    pushes[samples, near.drone[chosen]] = lacking[:, None] * near.away[chosen]
    pushes[[0, -1]] = 0
    targets += pushes
    pushed = maximum_filter1d(pushes.any(axis=2), 9, axis=0)
    weights[pushed] = np.minimum(2 * weights[pushed], 16)
    return drones


def _check_deviation(flight: Flight, splines: list[BSpline], path: np.ndarray) -> float:
    fitted = np.stack([spline(np.arange(len(path))) for spline in splines], axis=1)
    deviations = np.linalg.norm(fitted - path, axis=2).max(axis=0)
    if (too_far := deviations > np.maximum(flight.radii, 2 * flight.tolerance)).any():
        drone = np.where(too_far, deviations, 0).argmax()
        raise FormationError(
            f"the run does not fit in the {MAX_PIECES} pieces that a drone can hold: drone "
            f"{quoted(flight.names[drone])} would stray {deviations[drone]:.2f} m from its path. "
            "Split the run into shorter ones, or export to skybrush."
        )
    return float(deviations.max())
