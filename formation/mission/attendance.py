"""Which robots take part, as they join and fail."""

from collections import deque

import numpy as np

from formation.scenario import Scenario


class Attendance:
    def __init__(self, scenario: Scenario) -> None:
        self._roster, self._events = scenario.roster, deque(scenario.events)
        self._joined = self._roster.join_times == 0
        self.failed_at = np.full(len(self._joined), np.inf)

    @property
    def working(self) -> np.ndarray:
        """(robot,): it has not failed."""
        return self.failed_at == np.inf

    @property
    def is_final(self) -> bool:
        """No event of the scenario is still to come."""
        return not self._events

    def available(self, leader: int | None) -> np.ndarray:
        """(robot,): it can take a slot. A shape stays with its leader, whatever befalls that."""
        available = self.working & self._joined
        if leader is not None:
            available[leader] = True
        return available

    def fail(self, robot: int, time: float) -> bool:
        """Whether that is news."""
        was_working = bool(self.working[robot])
        self.failed_at[robot] = min(self.failed_at[robot], time)
        return was_working

    def take_events(self, time: float) -> bool:
        """Those that are due. Whether any robot has joined or failed by them."""
        changed = False
        while self._events and self._events[0].time <= time + 1e-9:
            event = self._events.popleft()
            robot = self._roster.index(event.fail or event.name or "")
            if event.fail:
                changed |= self.fail(robot, time)
            elif not self._joined[robot]:
                self._joined[robot] = changed = True
        return changed
