"""A run as motion in space at any instant, from rest to rest, with the limits it must keep."""

from dataclasses import dataclass

import numpy as np

from formation.errors import FormationError
from formation.flights.studio import Figures
from formation.formats.text import quoted
from formation.results.floor import below_the_floor, floor_of
from formation.results.record import Record
from formation.results.scene import cruise_of, obstacles_of, workspace_of
from formation.results.writing import file_stems
from formation.scenario import Obstacle
from viz import Keyframes

DEFAULT_HEIGHT = 1.0
REST_SECONDS = 0.5
MAX_SAMPLES = 100_000_000
_RESTING_SPEED = 0.15


@dataclass(frozen=True)
class Export:
    """What was written: its length, how many times slower than the run, and metres to spare."""

    seconds: float
    slowdown: float
    clearance: float
    notes: list[str]
    studio: Figures | None = None  # what Skybrush Studio will measure
    skew: float | None = None  # seconds by which drones may start apart; inf for a single one


@dataclass(frozen=True, eq=False)
class Flight:
    """Cubic pieces between ``times``: exact for integrators, and close for other models."""

    names: list[str]
    stems: list[str]
    times: np.ndarray  # (T,)
    positions: np.ndarray  # (T, N, 3)
    velocities: np.ndarray  # (T, N, 3); NaN for a model whose velocity is not a state
    radii: np.ndarray
    downwash: np.ndarray
    lights: Keyframes  # colours (N, 3) to blend between
    max_velocity: np.ndarray  # (N, 3)
    max_acceleration: np.ndarray  # (N, 3)
    max_speed: np.ndarray  # (N,)
    low: np.ndarray
    high: np.ndarray
    obstacles: list[Obstacle]
    axes: int  # those of the run, in which its obstacles are given
    tolerance: float
    notes: list[str]

    def at(self, times: np.ndarray) -> np.ndarray:
        """Positions (times, N, 3). Before and after the run, the drones stand still."""
        if len(times) * len(self.names) > MAX_SAMPLES:
            raise FormationError("the run is too large to export. Use fewer robots or less time.")
        times = np.clip(times, self.times[0], self.times[-1])
        piece = np.searchsorted(self.times[1:-1], times, side="right")
        length = np.diff(self.times)[piece, None, None]
        s = (times - self.times[piece])[:, None, None] / length
        move = self.positions[piece + 1] - self.positions[piece]
        leave, reach = (np.nan_to_num(self.velocities[piece + k] * length - move) for k in (0, 1))
        points = self.positions[piece] + s * move + s * (1 - s) * ((1 - s) * leave - s * reach)
        return np.clip(points, self.low, self.high)

    def slowdown_for(self, velocities: np.ndarray, accelerations: np.ndarray) -> float:
        """By what factor time must stretch to bring these (times, N, 3) within the limits."""
        return float(
            max(
                (np.abs(velocities) / self.max_velocity).max(),
                (np.linalg.norm(velocities, axis=2) / self.max_speed).max(),
                np.sqrt((np.abs(accelerations) / self.max_acceleration).max()),
            )
        )


def flight_of(run: Record, height: float | None = None) -> Flight:
    """Raises FormationError for a run that must not be flown."""
    axes = run.positions.shape[2]
    velocities = _velocities(run)
    tolerance = run.scenario_keys.get("tolerance") or 0.05
    _check_flyable(run, velocities, tolerance)
    notes = [] if run.summary.status == "arrived" else [f"The run ended as {run.summary.status}."]
    if axes == 3 and height is not None:
        raise FormationError(f"--height is {height}, but this run has its own z. Leave it out.")
    if axes == 2 and height is None:
        notes.append(f"This planar run flies at {DEFAULT_HEIGHT:g} m. Choose with --height.")
    height = DEFAULT_HEIGHT if height is None else height
    if not 0 <= height < 1e4:
        raise FormationError(f"--height is {height}. Give metres above the ground, such as 1.")
    stems = file_stems(run.names)
    if changed := [pair for pair in zip(run.names, stems, strict=True) if pair[0] != pair[1]]:
        examples = ", ".join(f"{quoted(name)} as {stem}.csv" for name, stem in changed[:5])
        notes.append(f"Names that are not safe file names are changed: {examples}.")

    def spatial(values: np.ndarray, z: float) -> np.ndarray:
        padding = [(0, 0)] * (values.ndim - 1) + [(0, 3 - axes)]
        return np.pad(values.astype(float), padding, constant_values=z)

    def limit(name: str) -> np.ndarray:
        return np.array([getattr(group, name) for group in run.groups], float)[run.group_of]

    # One more piece takes up the speed that is left on arrival, and ends at the same place.
    positions = spatial(np.concatenate([run.positions, run.positions[-1:]]), height)
    low, high = workspace_of(run)
    low = spatial(low, height)
    floor = floor_of(run)
    low[2] = max(low[2], min(0.0, positions[..., 2].min()) if floor is None else floor)
    colors = np.full((len(stems), 3), 255) if run.colors is None else run.colors
    return Flight(
        names=run.names,
        stems=stems,
        times=np.append(run.times, run.times[-1] + REST_SECONDS) - run.times[0],
        positions=positions,
        velocities=spatial(np.concatenate([velocities, 0 * velocities[-1:]]), 0),
        radii=run.radii,
        downwash=run.downwash,
        lights=run.lights or Keyframes([0], [colors]),
        max_velocity=spatial(limit("max_velocity"), np.inf),
        max_acceleration=spatial(limit("max_acceleration"), np.inf),
        max_speed=limit("max_speed"),
        low=low,
        high=spatial(high, np.inf),
        obstacles=obstacles_of(run),
        axes=axes,
        tolerance=tolerance,
        notes=notes,
    )


def _velocities(run: Record) -> np.ndarray:
    velocities = np.full(run.positions.shape, np.nan)
    for index, group in enumerate(run.groups):
        if group.velocity is not None:
            members = run.group_of == index
            velocities[:, members] = run.states[..., list(group.velocity)][:, members]
    return velocities


def _check_flyable(run: Record, velocities: np.ndarray, tolerance: float) -> None:
    if run.summary.status == "unsafe":
        raise FormationError(f"the run was unsafe, so it is not exported. {run.summary.reason}")
    if (absent := ~np.isfinite(run.positions).all(axis=(0, 2))).any():
        raise FormationError(
            f"robot {quoted(run.names[absent.argmax()])} has no position at times, but a drone "
            "needs one throughout. Run the scenario again."
        )
    if fault := below_the_floor(run):
        raise FormationError(fault)
    if (cruise := cruise_of(run)) is not None:
        raise FormationError(
            f"the fleet cruises at {np.linalg.norm(cruise):.3g} m/s from start to end, but a "
            "flight file goes from rest to rest. Remove cruise, or use trajectory.csv."
        )
    speeds = np.nan_to_num(np.linalg.norm(velocities[-1], axis=1))
    if speeds.max() > max(_RESTING_SPEED, tolerance):
        raise FormationError(
            f"the run ends ({run.summary.status}) with robot {quoted(run.names[speeds.argmax()])} "
            f"moving at {speeds.max():.2f} m/s. Export a run that comes to rest, in a last "
            "formation that stands still."
        )
