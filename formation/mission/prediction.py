"""Where a robot that somebody else drives will go: a Kalman filter, and its extrapolation."""

import numpy as np

from dynamics.sampled import Sampled
from formation.coordinates import spatial
from formation.poses.pace import BENDING, RAMP, Pace
from formation.scenario.keys.control import NoiseKeys
from mpc.robots.tube import SIGMAS

# Steps for which an acceleration is expected to last. Trusting it longer makes the far end of the
# prediction leap whenever the driver changes their mind.
_PERSISTENCE = 2.0
# From step to step, the acceleration is expected to change by this share of its limit.
_WHIM = 0.1
# No sensor is trusted to less than this share of what a step at full acceleration changes.
_FINEST = 0.003
# Below this share of the fleet's speed, a direction of travel says little.
_CRAWL = 0.1


class Predictor:
    """Position, velocity and acceleration along each axis. All axes share one covariance."""

    def __init__(self, model: Sampled, noise: NoiseKeys) -> None:
        self._model, dt = model, model.dt
        self._estimate = self._believed = np.zeros((3, 3))
        self._step = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
        change = _WHIM * model.acceleration * self._step[:, 2]
        self._whim = np.outer(change, change)
        finest = _FINEST * model.acceleration * dt
        deviations = [max(noise.position, finest * dt)]
        if model.velocity is None:
            # Its velocity is an input, which may jump.
            jump = _WHIM * model.cruise_speed * self._step[:, 1]
            self._whim += np.outer(jump, jump)
        else:
            deviations.append(max(noise.velocity, finest))
        self._noise = np.diag(np.square(deviations))
        self._covariance: np.ndarray | None = None

    @property
    def position(self) -> np.ndarray:
        return self._believed[0]

    @property
    def velocity(self) -> np.ndarray:
        return self._believed[1]

    def suppose(self, position: np.ndarray) -> None:
        """That it stands there, unless it has been observed."""
        if self._covariance is None:
            self._estimate[0] = position

    def observe(self, state: np.ndarray) -> None:
        """It is taken to stand still while noise explains all that it seems to do.

        Otherwise its followers' slots would jitter, and a vehicle among them would never park.
        """
        deviations = np.sqrt(np.diag(self._filter(state)))
        standing = self._believed * [[1], [0], [0]]
        departure = np.linalg.norm(self._estimate - standing, axis=1)
        self._believed = standing if (departure < SIGMAS * deviations)[:2].all() else self._estimate

    def _filter(self, state: np.ndarray) -> np.ndarray:
        """Update the estimate. Gives its covariance, or 0 if it is to be believed as it is."""
        model, seen = self._model, len(self._noise)
        measured = spatial(
            np.array([state[list(at)] for at in (model.position, model.velocity) if at])
        )
        expected = self._step @ self._estimate
        surprise = measured - expected[:seen]
        # At first, and after a jump that no driving explains, the past says nothing.
        if self._covariance is None or np.linalg.norm(surprise[0]) > self._farthest_step:
            self._estimate = np.vstack([measured, np.zeros((3 - seen, 3))])
            self._covariance = self._whim / _WHIM**2
            self._covariance[:seen, :seen] += self._noise
            return np.zeros((3, 3))
        covariance = self._step @ self._covariance @ self._step.T + self._whim
        gain = np.linalg.solve(covariance[:seen, :seen] + self._noise, covariance[:seen]).T
        self._estimate = expected + gain @ surprise
        self._covariance = covariance - gain @ covariance[:seen]
        return self._covariance

    @property
    def _farthest_step(self) -> float:
        return float(3 * self._model.top_speed * self._model.dt + 10 * np.sqrt(self._noise[0, 0]))

    def track(self, times: np.ndarray) -> np.ndarray:
        """(time, 3), if its acceleration dies away."""
        position, velocity, acceleration = self._believed
        model, lasting = self._model, _PERSISTENCE * self._model.dt
        size = float(np.linalg.norm(acceleration))
        most = model.acceleration * model.top_speed / model.cruise_speed
        gained = lasting * (times + lasting * np.expm1(-times / lasting)) * most / max(size, most)
        return position + times[:, None] * velocity + gained[:, None] * acceleration


class ShapeHeading:
    """A shape's heading, which follows its leader's turns as fast as the outer slots can."""

    def __init__(self, pace: Pace) -> None:
        self._pace, self._heading, self.spin = pace, 0.0, 0.0
        self._first: float | None = None
        self._turned = 0.0

    def follow(self, velocity: np.ndarray, heading: float | None, reach: float) -> None:
        """The leader's ``heading`` if it has one, and else its direction of travel."""
        pace, speed = self._pace, float(np.linalg.norm(velocity[:2]))
        if heading is None and speed > _CRAWL * pace.speed:
            heading = float(np.arctan2(velocity[1], velocity[0]))
        if heading is not None:
            self._first = heading if self._first is None else self._first
            self._turned = heading - self._first
        self._heading += self.spin * pace.dt
        behind = (self._turned - self._heading + np.pi) % (2 * np.pi) - np.pi
        spin_up = RAMP * pace.acceleration / reach
        most = min(
            max(pace.comfortable - speed, _CRAWL * pace.speed) / reach,
            np.sqrt(BENDING * pace.acceleration / reach),
            np.sqrt(spin_up * abs(behind)),  # from which it can stop in time
        )
        wanted = np.clip(behind / self._lasting, -most, most)
        self.spin += float(np.clip(wanted - self.spin, -spin_up * pace.dt, spin_up * pace.dt))

    @property
    def _lasting(self) -> float:
        return self._pace.horizon / 2

    def headings(self, times: np.ndarray) -> np.ndarray:
        return self._heading - self.spin * self._lasting * np.expm1(-times / self._lasting)
