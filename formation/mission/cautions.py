"""Warnings about a formation that robots cannot fly as it was asked for."""

import warnings

from formation.control.pace import horizon_for, pace_of
from formation.scenario.stage import Stage
from mpc.robots.fleet import Fleet


class Cautions:
    """Each topic is raised once, though a program may give cause at every step."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._stoppable, self._told = fleet, pace_of(fleet).stoppable, set[str]()

    def tell(self, topic: str, notes: list[str]) -> None:
        for note in notes if topic not in self._told else ():
            self._told.add(topic)
            warnings.warn(note, stacklevel=5)

    def check_speed(self, stage: Stage) -> None:
        keys, place = stage.keys, stage.source.place
        asked = (keys.speed or keys.motion or keys.velocity) and stage.leader is None
        if asked and stage.fastest > self._stoppable * (1 + 1e-6):
            note = (
                f"{place}: its slots are to move at {stage.fastest:.3g} m/s, but robots follow at "
                f"only about {self._stoppable:.3g} m/s, since each plan must stop within its "
                f"horizon; set solver.horizon = {horizon_for(self._fleet, stage.fastest)}"
            )
            self.tell(f"{place}.speed", [note])
