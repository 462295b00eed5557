"""The floor: what must stay above it, and the sign that a scenario has forgotten to state one."""

from collections.abc import Sequence

import numpy as np

from formation.errors import FormationError
from formation.scenario.messages import shown_point
from formation.scenario.roster import Roster
from formation.scenario.separation import TOUCHING
from formation.scenario.stage import Stage

# In vertical separations: one clears a drone on its pad, a second one that is rising from it, and
# the third is room to give way in.
_TRANSIT = 3.0
# A dip of less than this many metres is rounding, or lost in a drone's landing gear.
DIP = 1e-3
REMEDY = "set ground = 0, or a lower height if the floor is lower"


def transit_height(roster: Roster) -> float:
    """How far above the ground robots fly to and from their pads."""
    return _TRANSIT * 2 * float(roster.radii.max() * roster.downwash.max())


def check_starts(ground: float, roster: Roster, ceiling: float) -> None:
    if ground >= ceiling:
        raise FormationError(
            f"ground: {ground:g} is not below the top of the workspace, {ceiling:g}; "
            "lower it, or raise workspace.max"
        )
    robot = int(roster.starts[:, 2].argmin())
    if (height := roster.starts[robot, 2]) < ground - TOUCHING:
        raise FormationError(
            f"ground: robot {roster.names[robot]!r} starts at {shown_point(roster.starts[robot])}, "
            f"below the ground at {ground:g}; raise its start, or set ground = {_down(height)}"
        )


def check_slots(ground: float, stage: Stage, count: int) -> None:
    # A shape without a place of its own is lifted clear of the ground.
    if not stage.floating and (lowest := stage.lowest(count)) < ground - TOUCHING:
        raise FormationError(
            f"{stage.source.place}: its slots reach down to z = {lowest:.6g}, below the ground at "
            f"{ground:g}; raise it by {_down(lowest - ground)[1:]} m or more (center sets its "
            "height), or lower ground"
        )


def _down(height: float) -> str:
    """Rounded down to a centimetre, so that a remedy with this figure works."""
    return f"{np.floor(100 * height + 1e-9) / 100:.12g}"


def stands_on_a_floor(starts: np.ndarray, radii: np.ndarray) -> bool:
    """Whether a fleet starts level and not below zero, as one does that takes z = 0 for granted."""
    heights = starts[:, 2:]
    return bool(heights.size and heights.min() >= -DIP and np.ptp(heights) <= radii.min())


def floor_notes(roster: Roster, stages: Sequence[Stage]) -> list[str]:
    """For a scenario without ``ground``: the first formation that reaches below zero."""
    if not stands_on_a_floor(roster.starts, roster.radii):
        return []
    for stage in stages:
        if (lowest := stage.lowest(len(roster.names))) < -DIP:
            return [
                f"{stage.source.place}: the fleet starts level at z = "
                f"{roster.starts[:, 2].min():zg}, but this formation reaches down to z = "
                f"{lowest:.3g}, so `export` will refuse the run; {REMEDY}."
            ]
    return []
