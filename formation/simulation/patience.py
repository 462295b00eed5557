"""When to give up on a run: after its duration, or once nothing is getting better."""

import numpy as np

from formation.guidance.terrain import Terrain
from formation.mission.core import Mission
from formation.scenario import Scenario, limits
from formation.traffic.progress import ProgressMonitor
from mpc.robots.fleet import Fleet

# A record of more numbers than this would not fit in a laptop's memory.
_MOST_NUMBERS = 500_000_000
# In beats without progress: what is usual under way, and when a run has stalled.
_LULL, _STALL = 5, 40


def ample_duration(scenario: Scenario, fleet: Fleet, terrain: Terrain) -> float:
    """Several times what the distances need, plus time for every robot to queue at a door."""

    def travel(distance: float) -> float:
        return max(kind.travel_time(distance, fleet.horizon) for kind in fleet.kinds)

    count, here = len(fleet.ids), scenario.roster.starts
    seconds = max((event.time for event in scenario.events), default=0.0)
    # No shortest way is longer than the straight line and every wall.
    walls = float(2 * (terrain.still.high - terrain.still.low)[:, :2].sum())
    for stage in scenario.stages:
        slots = stage.slots(count)
        span = float(np.linalg.norm(np.ptp(np.vstack([here, slots]), axis=0)))
        seconds += stage.hold + 10 * travel(span) + (100 + 2 * count) * travel(fleet.scales.length)
        seconds += 10 * stage.seconds + travel(walls)
        here = slots - stage.center + stage.last_center
    return seconds


def most_steps(scenario: Scenario, fleet: Fleet, terrain: Terrain) -> int:
    wanted = (scenario.duration or ample_duration(scenario, fleet, terrain)) / scenario.dt
    return min(int(wanted + 1e-6), limits.STEPS, _MOST_NUMBERS // (len(fleet.ids) * fleet.width))


class Patience:
    """Looks once a beat for any robot that has made progress."""

    def __init__(self, fleet: Fleet) -> None:
        self._beat, self._progress = (
            fleet.beat,
            ProgressMonitor(len(fleet.ids), fleet.scales.length),
        )
        self.lull, self.seconds = _LULL * self._beat, _STALL * self._beat
        self._serial, self._remaining, self._last, self._looked = -1, 0.0, 0.0, -np.inf
        self._length, self._least_sum, self._summed_at = fleet.scales.length, np.inf, 0.0

    def idle_for(self, time: float, mission: Mission, positions: np.ndarray) -> float:
        """Seconds since the last progress."""
        if mission.lineup.serial != self._serial or mission.remaining != self._remaining:
            self._serial, self._remaining, self._last = (
                mission.lineup.serial,
                mission.remaining,
                time,
            )
            self._progress.forget(np.arange(len(positions)))
            self._least_sum = np.inf
        if mission.formed_since is not None:
            self._last = self._summed_at = time
        elif time >= self._looked + self._beat:
            away, self._looked = np.flatnonzero(mission.errors > mission.scenario.tolerance), time
            if self._progress.made(away, positions, mission.errors).any():
                self._last = time
            if (summed := float(mission.errors.sum())) < self._least_sum - self._length:
                self._least_sum, self._summed_at = summed, time
        return time - self._last

    def in_vain_for(self, time: float) -> float:
        """Seconds since the fleet as a whole got nearer. Robots that jostle each make progress."""
        return time - self._summed_at
