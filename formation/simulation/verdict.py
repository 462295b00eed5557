"""Whether a run has ended, and why."""

from typing import NamedTuple

import numpy as np

from formation.control.translation import motion
from formation.simulation.patience import Patience, most_steps
from formation.supervisor import Supervisor

# Seconds that robots without a path to their slots are given, once all others are in place.
_LAST_CHANCE = 3.0


class Ending(NamedTuple):
    status: str
    reason: str
    culprits: np.ndarray


class Verdict:
    """Judges by the true states, which the mission knows only as measured."""

    def __init__(self, supervisor: Supervisor) -> None:
        self.scenario, self.fleet = supervisor.scenario, supervisor.fleet
        self.mission, self.patience = supervisor.mission, Patience(self.fleet)
        self.last_step = most_steps(self.scenario, self.fleet)
        self.late = np.ones(len(self.fleet.ids), bool)
        self.error = np.nan
        self.settled_since: float | None = None

    def judge(self, step: int, states: np.ndarray) -> Ending | None:
        mission, tolerance, time = self.mission, self.scenario.tolerance, step * self.fleet.dt
        positions, speeds = motion(self.fleet, states)
        errors = np.linalg.norm(positions - mission.slots, axis=1) * mission.placed
        moving = (speeds >= tolerance) & mission.working & ~mission.moving
        self.late = (errors > tolerance) | moving | ~mission.in_place
        self.error = float(errors.max())
        if self.late.any() or mission.formed_since is None:
            self.settled_since = None
        elif self.settled_since is None:
            self.settled_since = time
        return self._ending(step, self.late, self.patience.idle_for(time, mission, positions))

    def _ending(self, step: int, late: np.ndarray, idle: float) -> Ending | None:
        mission, time = self.mission, step * self.fleet.dt
        if np.isfinite(mission.failed_at).all():
            # Their plans end within a horizon.
            at_rest = time >= mission.failed_at.max() + self.fleet.horizon * self.fleet.dt
            failed = Ending("stalled", "every robot has failed", np.ones_like(late))
            return failed if at_rest or step >= self.last_step else None
        if mission.done and not late.any():
            return Ending("arrived", "", late)
        if mission.stranded.any() and not (late & ~mission.stranded).any() and idle >= _LAST_CHANCE:
            reason = "their slots cannot be reached: the obstacles leave no way wide enough"
            return Ending("stalled", reason, mission.stranded & late)
        if (
            mission.done
            and time - (mission.formed_since or 0.0) > self.patience.seconds + mission.stage.hold
        ):
            reason = "disturbances keep robots from settling; raise tolerance, or lower the noise"
            return Ending("stalled", reason, late)
        if idle >= self.patience.seconds:
            radio = "lower network.loss, " if self.scenario.network.loss else ""
            reason = f"no progress for {idle:.0f} s; {radio}leave more room, or raise tolerance"
            return Ending("stalled", reason, late)
        if step >= self.last_step:
            return Ending(
                "timeout", f"the formation was not complete after {time:g} s; raise duration", late
            )
        return None
