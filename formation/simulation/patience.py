"""When to give up on a run: after its duration, or once nothing is getting better."""

import numpy as np

from formation.mission import Mission
from formation.scenario import Scenario, limits
from mpc.robots.fleet import Fleet

# A record of more numbers than this would not fit in a laptop's memory.
_MOST_NUMBERS = 500_000_000


def ample_duration(scenario: Scenario, fleet: Fleet) -> float:
    """Several times what the distances need, plus time for every robot to queue at a door."""

    def travel(distance: float) -> float:
        return max(kind.travel_time(distance, fleet.horizon) for kind in fleet.kinds)

    count, here = len(fleet.ids), scenario.roster.starts
    seconds = max((event.time for event in scenario.events), default=0.0)
    for stage in scenario.stages:
        slots = stage.slots(count)
        span = float(np.linalg.norm(np.ptp(np.vstack([here, slots]), axis=0)))
        seconds += stage.hold + 10 * travel(span) + (100 + 2 * count) * travel(fleet.scales.length)
        seconds += 10 * stage.seconds
        here = slots - stage.center + stage.last_center
    return seconds


def most_steps(scenario: Scenario, fleet: Fleet) -> int:
    wanted = (scenario.duration or ample_duration(scenario, fleet)) / scenario.dt
    return min(int(wanted + 1e-6), limits.STEPS, _MOST_NUMBERS // (len(fleet.ids) * fleet.width))


class Patience:
    """Progress is any robot coming nearer its slot than ever, or reaching new ground."""

    def __init__(self, fleet: Fleet) -> None:
        self._length = fleet.scales.length
        beat = max(kind.travel_time(self._length, fleet.horizon) for kind in fleet.kinds)
        self.seconds = 40 * max(beat, fleet.horizon * fleet.dt / 2)
        self._serial, self._last, self._remaining = -1, 0.0, 0.0

    def idle_for(self, time: float, mission: Mission, positions: np.ndarray) -> float:
        """Seconds since the last progress."""
        if mission.serial != self._serial or mission.remaining != self._remaining:
            self._serial, self._remaining, self._last = mission.serial, mission.remaining, time
            self._nearest, self._low, self._high = (
                mission.errors.copy(),
                positions.copy(),
                positions.copy(),
            )
        nearer = mission.errors < self._nearest - np.minimum(self._length, 0.05 * self._nearest)
        nearer &= self._nearest > mission.scenario.tolerance
        outside = (positions < self._low - self._length) | (positions > self._high + self._length)
        if nearer.any() or outside.any() or mission.formed_since is not None:
            self._nearest[nearer], self._last = mission.errors[nearer], time
            np.minimum(self._low, positions, out=self._low, where=outside)
            np.maximum(self._high, positions, out=self._high, where=outside)
        return time - self._last
