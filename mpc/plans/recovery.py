"""A new plan for a robot that has strayed from its old one.

It starts from the measured state, so nothing is proven about it. Feedback usually leads it back
onto the old plan. Where that breaks a limit or does not end at rest, the robot brakes.
"""

import numpy as np

from mpc.plans.feedback import Feedback
from mpc.problem.terminal_constraint import coasting_distance, rest_residual
from mpc.robots.fleet import Fleet

# The commit cannot be left with more coasting than this share of its trust region,
_MOST_COASTING = 0.2
# nor with a state beyond its limit by more than this share of its size.
_MOST_EXCESS = 0.02
# Radians of a jump in heading, beyond which there is no sense in turning back.
_FAR_TURNED = 0.5


class Recovery:
    """``braking`` marks the robots whose plans cannot end at rest yet."""

    def __init__(self, fleet: Fleet, feedback: Feedback) -> None:
        self.fleet, self._feedback, self.osqp_solves = fleet, feedback, 0
        self.braking = np.zeros(len(fleet.ids), bool)

    def replan(
        self, group: int, robots: np.ndarray, plans: np.ndarray, jumps: np.ndarray
    ) -> np.ndarray:
        """Move these plans' first states by ``jumps``, fly on, and give their rest residuals."""
        fleet, kind = self.fleet, self.fleet.kinds[group]
        model, (old, inputs) = kind.model, fleet.unpack(kind, plans[robots])
        jumps, place = jumps[:, np.argsort(kind.order)], list(model.position)
        gains = self._feedback.gains_along(group, old[:, :-1], inputs[:, 1:])
        # After a long jump there is no sense in going back: the old plan is carried along.
        far = np.linalg.norm(jumps[:, place], axis=1) > fleet.scales.length
        old[:, 1:] += (far[:, None] * jumps[:, place] @ model.description.translation.T)[:, None]
        if model.heading is not None:
            gains = gains.copy()
            turned = np.abs(jumps[:, model.heading]) > _FAR_TURNED
            gains[..., [*place, model.heading]] *= ~turned[:, None, None, None]
        old[:, 0] += jumps
        bounds = np.array([model.input_min, model.input_max])
        with np.errstate(all="ignore"):
            states, applied = model.rollout(old, inputs[:, 1:], gains, bounds)
            acceptable = self._acceptable(group, states)
            # One that has not jumped is here because the commit could not bring it to rest.
            for index in np.flatnonzero(~acceptable | ~jumps.any(axis=1)):
                from mpc.plans.braking import Braking

                # A plan that is nearly right must stay where its neighbours expect it.
                free = applied[index] if acceptable[index] else model.rest_input
                problem = Braking(fleet, group, self._feedback, old[index], free)
                states[index], applied[index] = problem.solve(inputs[index, 1:], applied[index])
                self.osqp_solves += problem.osqp_solves
        inputs[:, 1:] = applied
        plans[robots], residual = (
            fleet.pack(kind, states, inputs),
            rest_residual(kind, states[:, -1]),
        )
        self.braking[robots] = coasting_distance(kind, residual) > _MOST_COASTING * fleet.scales.cap
        return residual

    def _acceptable(self, group: int, states: np.ndarray) -> np.ndarray:
        kind = self.fleet.kinds[group]
        model, later = kind.model, states[:, 1:]
        excess = np.maximum(later - model.state_max, model.state_min - later) / kind.state_sizes
        coasting = coasting_distance(kind, rest_residual(kind, states[:, -1]))
        within = (excess < _MOST_EXCESS).all(axis=(1, 2))
        if model.velocity is not None:
            speeds = np.linalg.norm(later[..., model.velocity], axis=-1)
            within &= (speeds < (1 + _MOST_EXCESS) * model.max_speed).all(axis=1)
        return within & (coasting < _MOST_COASTING * self.fleet.scales.cap)
