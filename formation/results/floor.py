"""Whether a run went through the floor."""

import numpy as np

from formation.formats.text import quoted
from formation.results.record import Record
from formation.scenario.ground import DIP, REMEDY, stands_on_a_floor


def floor_of(run: Record) -> float | None:
    """The scenario's ground, or else zero for a fleet that seems to start on a floor there."""
    if (ground := run.scenario_keys.get("ground")) is not None:
        return float(ground)
    return 0.0 if stands_on_a_floor(run.positions[0], run.radii) else None


def below_the_floor(run: Record) -> str | None:
    """Who went how far below it, and the remedy."""
    if (floor := floor_of(run)) is None:
        return None
    lowest = np.fmin.reduce(run.positions[..., 2])
    robot = int(lowest.argmin())
    if not (depth := floor - lowest[robot]) > DIP:
        return None
    fact = f"robot {quoted(run.names[robot])} goes {depth:.3f} m below"
    if run.scenario_keys.get("ground") is not None:
        return f"{fact} the ground; lower the noise, or lower ground, and run again."
    return f"the fleet starts level, and {fact} z = 0; {REMEDY}, and run again."
