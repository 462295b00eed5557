"""A course: a shape's poses against its progress, and how fast it may get on at each.

With progress s, a slot at p(s) has the velocity p′ṡ and the acceleration p″ṡ² + p′s̈. Bounding
both for the outermost slots bounds the rate ṡ, and its change.
"""

import math
from typing import Self

import numpy as np

from formation.poses.pace import ALL_TOLD, BENDING, COMFORT, RAMP, Pace
from formation.poses.pose import CENTER, HEADING, SCALE, interpolated, outermost

_STILL = 1e-9


def _derivatives(
    marks: np.ndarray, poses: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """p′ and p″, each (slot, mark, 3). In the plane, heading and scale are one complex factor."""
    first = np.asarray(np.gradient(poses, marks, axis=0))
    second = np.asarray(np.gradient(first, marks, axis=0))
    scale, growth, spin = poses[:, SCALE], first[:, SCALE], first[:, HEADING]
    arms = (offsets[:, :1] + 1j * offsets[:, 1:2]) * np.exp(1j * poses[:, HEADING])

    def of_slots(change: np.ndarray, factor: np.ndarray) -> np.ndarray:
        level, upright = arms * factor, offsets[:, 2:] * change[:, SCALE]
        return change[:, CENTER] + np.stack([level.real, level.imag, upright], axis=-1)

    outward, around = (
        second[:, SCALE] - scale * spin**2,
        2 * growth * spin + scale * second[:, HEADING],
    )
    return of_slots(first, growth + 1j * scale * spin), of_slots(second, outward + 1j * around)


class Course:
    """``poses`` at the ascending progress ``marks``, for a shape of these ``offsets``.

    Until it is `paced`, progress is time, and nothing holds the shape back.
    """

    def __init__(self, marks: np.ndarray, poses: np.ndarray, offsets: np.ndarray, pace: Pace):
        self.marks, self.poses, self.pace, self.end = marks, poses, pace, float(marks[-1])
        velocities, accelerations = _derivatives(marks, poses, outermost(offsets))
        # Of the fastest slot, at the rate 1.
        self.speeds = np.maximum(pace.gauge(velocities).max(axis=0), _STILL)
        self._loads = np.maximum(pace.load(velocities).max(axis=0), _STILL)
        self._strides = np.maximum(np.linalg.norm(velocities, axis=-1).max(axis=0), _STILL)
        self._bends = np.maximum(np.linalg.norm(accelerations, axis=-1).max(axis=0), _STILL)
        self.distances = self._integral(self._strides)
        self.is_paced, self.first_rate = False, 1.0
        self._squares = np.ones(len(marks))

    def _integral(self, values: np.ndarray) -> np.ndarray:
        return np.append(0, (np.diff(self.marks) * (values[1:] + values[:-1]) / 2).cumsum())

    def paced(self, rate: float | np.ndarray, asked: float = 0.0, *, eased: bool = False) -> Self:
        """At most at this rate, and slow enough for every slot, in bends too.

        Slots keep some speed in reserve, unless they are ``asked`` to go faster. It sets off and
        stops gently, unless the poses themselves do so, and are ``eased``.
        """
        pace = self.pace
        most_load = min(max(COMFORT, asked / pace.limits.min()), 1.0)
        rates = np.minimum(np.minimum(rate, most_load / self._loads), pace.stoppable / self.speeds)
        squares = np.minimum(rates**2, BENDING * pace.acceleration / self._bends)
        squares[-1] *= eased
        self._ramps = np.minimum(RAMP, ALL_TOLD - squares * self._bends / pace.acceleration)
        self._ramps *= pace.acceleration
        # Over a stretch ds the square of the rate changes by 2 s̈ ds.
        ramps = 2 * self._ramps[:-1] / np.minimum(self._strides[1:], self._strides[:-1])
        self._climb = np.append(0, np.minimum(ramps * np.diff(self.marks), squares.max()).cumsum())
        self._squares = np.minimum.accumulate((squares + self._climb)[::-1])[::-1] - self._climb
        self._squares = self._squares.clip(0)
        self.is_paced, self.first_rate = True, eased * self.rate_at(0.0)
        return self

    @property
    def rates(self) -> np.ndarray:
        """At each mark, if no robot lags."""
        squares = np.append(self.first_rate**2, self._squares[1:])
        return np.sqrt((np.minimum.accumulate(squares - self._climb) + self._climb).clip(0))

    @property
    def seconds(self) -> float:
        rates = self.rates
        return float((2 * np.diff(self.marks) / np.maximum(rates[1:] + rates[:-1], 1e-30)).sum())

    def rate_at(self, progress: float) -> float:
        # Squares are interpolated, which is exact under constant braking.
        return math.sqrt(np.interp(progress, self.marks, self._squares))

    def ramp_at(self, progress: float) -> float:
        """The acceleration that is left for changing speed."""
        return float(np.interp(progress, self.marks, self._ramps))

    def speed_at(self, progress: float) -> float:
        return float(np.interp(progress, self.marks, self.speeds))

    def poses_at(self, progress: np.ndarray) -> np.ndarray:
        return interpolated(progress, self.marks, self.poses)

    def distance_at(self, progress: float) -> float:
        """How far the fastest slot has come."""
        return float(np.interp(progress, self.marks, self.distances))

    def ahead(self, progress: float, distances: np.ndarray) -> np.ndarray:
        """The progress by which slots have gone on by at most these distances."""
        later = np.interp(self.distance_at(progress) + distances, self.distances, self.marks)
        return np.where(distances > 0, later, progress)
