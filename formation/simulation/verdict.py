"""Whether a run has ended, and why."""

from collections import deque
from typing import NamedTuple

import numpy as np

from formation.control.feasibility import too_long_a_period
from formation.control.translation import motion
from formation.simulation.diagnosis import diagnose, drifted_out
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
        self.last_step = most_steps(self.scenario, self.fleet, supervisor.terrain)
        self._supervisor = supervisor
        self._recent: deque[np.ndarray] = deque(maxlen=max(2 * self.fleet.horizon, 2))
        self.late = np.ones(len(self.fleet.ids), bool)
        self.error = np.nan
        self.settled_since: float | None = None

    def judge(self, step: int, states: np.ndarray) -> Ending | None:
        mission, tolerance, time = self.mission, self.scenario.tolerance, step * self.fleet.dt
        positions, speeds = motion(self.fleet, self._supervisor.interface.in_frame(states, time))
        errors = np.linalg.norm(positions - mission.lineup.slots, axis=1) * mission.lineup.placed
        moving = (speeds >= tolerance) & mission.attendance.working & ~mission.moving
        self.late = (errors > tolerance) | moving | ~mission.in_place
        self.error, self._positions = float(errors.max()), positions
        self._recent.append(errors)
        if self.late.any() or mission.formed_since is None:
            self.settled_since = None
        elif self.settled_since is None:
            self.settled_since = time
        return self._ending(step, self.late, self.patience.idle_for(time, mission, positions))

    def _ending(self, step: int, late: np.ndarray, idle: float) -> Ending | None:
        mission, time = self.mission, step * self.fleet.dt
        if np.isfinite(mission.attendance.failed_at).all():
            # Their plans end within a horizon.
            at_rest = (
                time >= mission.attendance.failed_at.max() + self.fleet.horizon * self.fleet.dt
            )
            failed = Ending("stalled", "every robot has failed", np.ones_like(late))
            return failed if at_rest or step >= self.last_step else None
        if mission.done and not late.any():
            return Ending("arrived", "", late)
        if (gone := drifted_out(mission)).any():
            reason = (
                "their slots have left the workspace, or gone below the ground; widen it, or lower "
                "the formation's velocity or hold"
            )
            return Ending("stalled", reason, gone)
        if mission.stranded.any() and not (late & ~mission.stranded).any() and idle >= _LAST_CHANCE:
            reason = "their slots cannot be reached: the obstacles leave no way wide enough"
            return Ending("stalled", reason, mission.stranded & late)
        if (
            mission.done
            and time - (mission.formed_since or 0.0) > self.patience.seconds + mission.stage.hold
        ):
            reason = "disturbances keep robots from settling; raise tolerance, or lower the noise"
            return Ending("stalled", reason, late)
        in_vain = self.patience.in_vain_for(time)
        if step >= self.last_step and not self.scenario.duration and in_vain > time / 2:
            idle = max(idle, in_vain)
        if idle >= self.patience.seconds:
            cause = diagnose(self._supervisor, self._positions, late)
            return Ending("stalled", f"no progress for {idle:.0f} s: {cause}", late)
        if step >= self.last_step:
            cause = too_long_a_period(self.scenario, self.fleet, mission.stage) or "raise duration"
            if (stuck := self._stuck(idle)).any():
                cause = (
                    f"robots get no nearer: {diagnose(self._supervisor, self._positions, stuck)}"
                )
            return Ending(
                "timeout", f"the formation was not complete after {time:g} s; {cause}", late
            )
        return None

    def _stuck(self, idle: float) -> np.ndarray:
        """The late robots, if more time would do nothing for them."""
        mission, recent, tolerance = self.mission, self._recent, self.scenario.tolerance
        nearer = recent[-1] < np.min(list(recent)[: len(recent) // 2 + 1], axis=0) - 0.1 * tolerance
        waiting = len(recent) < (recent.maxlen or 0) or mission.formed_since is not None
        # The way round an obstacle, or behind a formation that travels, may lead away at first.
        detour = len(self._supervisor.terrain.obstacles.rounding) or mission.remaining > 0
        under_way = detour and idle < self.patience.lull
        return (
            self.late
            & (recent[-1] > tolerance)
            & (not (waiting or under_way or nearer[self.late].any()))
        )
