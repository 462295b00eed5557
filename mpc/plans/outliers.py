"""One sample that the model cannot explain is more likely a bad measurement than a kick.

So it is set aside, and the robot flies on as if its error had not changed. A second is believed.
"""

import numpy as np

from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances
from mpc.robots.tube import SIGMAS

# A jump is unexplained beyond this share of a state's size, plus this many times the usual jump.
_NEGLIGIBLE, _UNUSUAL = 2e-3, 3.0
# What remains of the usual jump after a step.
_MEMORY = 0.9


class OutlierGate:
    def __init__(self, fleet: Fleet, disturbances: Disturbances) -> None:
        explained = np.ones((len(fleet.kinds), fleet.n_states))
        for index, kind, _ in fleet.groups():
            model, sizes = kind.model, kind.state_sizes.copy()
            sizes[list(model.position)] = fleet.scales.length
            noise = np.zeros(model.n_states)
            noise[list(model.position)] = disturbances.position
            noise[list(model.velocity or ())] = disturbances.velocity
            most = 2 * (fleet.tubes[index].states + (SIGMAS + 1) * noise) + _NEGLIGIBLE * sizes
            explained[index, : model.n_states] = most[kind.order]
        self._explained = explained[fleet.kind_of]
        self._last, self._usual, self._last_jump = np.zeros((3, *self._explained.shape))
        # The first states may be anywhere.
        self._believing = np.ones(len(fleet.ids), bool)

    def all_explained(self) -> None:
        """For a step in which no robot has an error worth the name."""
        self._believing[:] = False

    def screen(self, errors: np.ndarray) -> np.ndarray:
        """Replace the errors that are set aside; return who has really jumped."""
        jumps = np.abs(errors - self._last)
        sudden = (jumps > self._explained + _UNUSUAL * self._usual).any(axis=1)
        doubted = sudden & ~self._believing
        errors[doubted] = self._last[doubted]
        # It takes two believed jumps in a row to make a habit, so a single kick makes none.
        jumps[doubted] = self._last_jump[doubted]
        habitual = np.minimum(jumps, self._last_jump) * ~doubted[:, None]
        self._usual = np.maximum(_MEMORY * self._usual, habitual)
        self._last, self._last_jump, self._believing = errors.copy(), jumps, doubted
        return sudden & ~doubted

    def restart(self, robots: np.ndarray) -> None:
        """Their new plans start from this sample, which nothing has confirmed."""
        self._last[robots], self._believing[robots] = 0.0, True
