"""Between the plans and the real robots: feedback onto each plan, and a new start when one strays.

Plans are made for a nominal state that follows the model exactly. The measured state enters only
through the feedback, so noise does not disturb what has been proven about the plans.
"""

import numpy as np

from mpc.plans.estimator import Estimator
from mpc.plans.feedback import Feedback
from mpc.plans.margins import Margins
from mpc.plans.recovery import rolled_out
from mpc.plans.shift import shift_and_compare, state_order
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances
from mpc.robots.tube import SIGMAS

# A plan that ends with states changing faster than this is rolled out afresh each step.
_RESTLESS = 1e-4
# Radians between the measured and the planned heading, beyond which a robot has strayed.
_MOST_TURNED = 0.2


class Tracker:
    def __init__(self, fleet: Fleet, disturbances: Disturbances) -> None:
        self.fleet, self._order = fleet, state_order(fleet)
        self.feedback, self.margins = Feedback(fleet), Margins(fleet)
        self._estimator = Estimator(fleet) if any(disturbances) else None
        self.errors = np.zeros((len(fleet.ids), fleet.n_states))
        explained = [tube.position + SIGMAS * disturbances.position + 1e-4 for tube in fleet.tubes]
        self._explained = np.array(explained)[fleet.kind_of]
        self._stray = np.array([tube.stray for tube in fleet.tubes])[fleet.kind_of]
        self._noise_ahead = (SIGMAS + 1) * disturbances.velocity * fleet.dt
        self._has_velocity = fleet.costs.has_velocity[fleet.kind_of]

    def observe(
        self, plans: np.ndarray, rest_offset: np.ndarray, states: np.ndarray, elapsed: int
    ) -> np.ndarray:
        """Shift the plans by the steps elapsed, and compare them with the measured states."""
        fleet, axes = self.fleet, self.fleet.axes
        tracks = np.empty((len(plans), fleet.horizon + 1, 3))
        largest = shift_and_compare(
            plans, states, elapsed, self._order, fleet.costs.resting, axes, self.errors, tracks
        )
        exact = largest < 1e-4 and self.margins.bodies is fleet.bodies and not self._estimator
        calm = exact and np.abs(rest_offset).max() <= _RESTLESS
        if largest > 1e-8 or not calm:
            self.feedback.engage()
        if calm:
            return tracks

        distance = np.linalg.norm(self.errors[:, :axes], axis=1)
        astray = self._astray(distance)
        self.margins.adapt(distance - self._explained)
        # The tube is proven for plain feedback, so only robots that have left it are trimmed.
        self.feedback.start_trimming(self.margins.growth > 0)
        self._restart(plans, rest_offset, astray, tracks)
        if self._estimator:
            self._estimator.correct(self.errors)
        self.errors[astray] = 0.0
        return tracks

    def inputs(self, plans: np.ndarray) -> np.ndarray:
        inputs = self.feedback.inputs(plans, self.errors)
        if self._estimator:
            self._estimator.predict(self.errors, inputs - plans[:, 1, self.fleet.n_states :])
        return inputs

    def _astray(self, distance: np.ndarray) -> np.ndarray:
        fleet, axes, heading = self.fleet, self.fleet.axes, self._order.heading[self.fleet.kind_of]
        drift = np.linalg.norm(self.errors[:, axes : 2 * axes], axis=1) * self._has_velocity
        turned = np.abs(self.errors[np.arange(len(heading)), heading])
        astray = (distance > self._stray) | (drift * fleet.dt > self._stray / 2 + self._noise_ahead)
        return astray | (heading >= 0) & (turned > _MOST_TURNED)

    def _restart(
        self, plans: np.ndarray, rest_offset: np.ndarray, astray: np.ndarray, tracks: np.ndarray
    ) -> None:
        fleet, axes = self.fleet, self.fleet.axes
        plans[astray, 0, : fleet.n_states] += self.errors[astray]
        again = astray | (np.abs(rest_offset).max(axis=1) > _RESTLESS)
        for index, kind, members in fleet.groups():
            if len(robots := members[again[members]]):
                jumps = self.errors[robots, :axes] * astray[robots, None]
                plans[robots], rest_offset[robots] = rolled_out(
                    fleet, self.feedback.resting_gains[index], kind, plans[robots], jumps
                )
                tracks[robots, :, :axes] = plans[robots, :, :axes]
