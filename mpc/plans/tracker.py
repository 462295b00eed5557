"""Between the plans and the real robots: feedback onto each plan, and a new start when one strays.

Plans are made for a nominal state that follows the model exactly. The measured state enters only
through the feedback, so noise does not disturb what has been proven about the plans.
"""

import numpy as np

from mpc.plans.estimator import Estimator
from mpc.plans.feedback import Feedback
from mpc.plans.margins import Margins
from mpc.plans.outliers import OutlierGate
from mpc.plans.recovery import Recovery
from mpc.plans.shift import shift_and_compare, state_order
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances
from mpc.robots.tube import SIGMAS

# A plan that ends this many tolerances from rest is made afresh, for a linear and another model.
_RESTLESS = (100.0, 2.0)
# Radians between the measured and the planned heading, beyond which a robot has strayed.
_MOST_TURNED = 0.2
# The same for any other state but a position or velocity, as a share of its size.
_FAR_OFF = 0.25


class Tracker:
    def __init__(self, fleet: Fleet, disturbances: Disturbances) -> None:
        self.fleet, self._order = fleet, state_order(fleet)
        self.feedback, self.margins = Feedback(fleet), Margins(fleet)
        self.recovery, self._gate = Recovery(fleet, self.feedback), OutlierGate(fleet, disturbances)
        self._linear = fleet.limits.linear[fleet.kind_of]
        self._tolerance = fleet.limits.rest_tolerance[fleet.kind_of, None]
        self._restless = self._tolerance * np.where(self._linear, *_RESTLESS)[:, None]
        self._estimator = Estimator(fleet) if any(disturbances) else None
        self.errors = np.zeros((len(fleet.ids), fleet.n_states))
        explained = [tube.position + SIGMAS * disturbances.position + 1e-4 for tube in fleet.tubes]
        self._explained = np.array(explained)[fleet.kind_of]
        self._stray = np.array([tube.stray for tube in fleet.tubes])[fleet.kind_of]
        self._noise_ahead = (SIGMAS + 1) * disturbances.velocity * fleet.dt
        far_off = np.full((len(fleet.kinds), fleet.n_states), np.inf)
        for index, kind, _ in fleet.groups():
            sizes = _FAR_OFF * kind.state_sizes + 2 * fleet.tubes[index].states
            others = kind.order[fleet.axes * (1 + (kind.model.velocity is not None)) :]
            far_off[index, kind.model.n_states - len(others) : kind.model.n_states] = sizes[others]
        self._far_off = far_off[fleet.kind_of]
        self._has_velocity = fleet.costs.has_velocity[fleet.kind_of]
        self._driven = self._handed_back = np.zeros(0, np.int64)

    def note_driven(self, robots: np.ndarray | None) -> None:
        """A driven robot's plan only pretends to rest, so one that is handed back starts anew."""
        before, self._driven = self._driven, self._driven[:0] if robots is None else robots
        self._handed_back = np.setdiff1d(before, self._driven) if len(before) else before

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
        restless = np.abs(rest_offset) > self._restless
        calm = exact and not restless.any() and not self.recovery.braking.any()
        if calm and not len(self._handed_back):
            self._gate.all_explained()
            if largest > 1e-8 and self._linear.any():
                self.feedback.engage()
            return tracks

        self.feedback.engage()
        self._gate.restart(self._handed_back)
        jumped = self._gate.screen(self.errors)
        distance = np.linalg.norm(self.errors[:, :axes], axis=1)
        astray = self._astray(distance)
        astray[self._handed_back] = self.errors[self._handed_back].any(axis=1)
        # One kick says nothing about the model.
        self.margins.adapt((distance - self._explained) * ~(jumped & astray))
        # The tube is proven for plain feedback, so only robots that have left it are trimmed.
        self.feedback.start_trimming(self.margins.growth > 0)
        again = astray | restless.any(axis=1) | self.recovery.braking
        for index, kind, members in fleet.groups():
            if len(robots := members[again[members]]):
                jumps = self.errors[robots] * astray[robots, None]
                residuals = self.recovery.replan(index, robots, plans, jumps)
                rest_offset[robots, : kind.model.n_states] = residuals
                tracks[robots, :, :axes] = plans[robots, :, :axes]
        if self._estimator:
            self._estimator.correct(self.errors)
        self.errors[astray] = 0.0
        self._gate.restart(astray)
        return tracks

    def tolerated(self, rest_offset: np.ndarray) -> np.ndarray:
        """The part of each rest residual that this step need not remove."""
        most = np.where(
            self.recovery.braking[:, None], np.inf, self._tolerance / 2 * ~self._linear[:, None]
        )
        return rest_offset.clip(-most, most)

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
        astray |= (heading >= 0) & (turned > _MOST_TURNED)
        return astray | (np.abs(self.errors) > self._far_off).any(axis=1)
