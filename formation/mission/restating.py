"""How a formation that is set in flight relates to the one being flown.

A program may set one at every step, to move a target or to change a size.
"""

from typing import Any

import numpy as np

from formation.scenario.stage import Stage


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.array_equal(a, b)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    return bool(a == b)


def repeats(old: Stage, new: Stage, count: int) -> bool:
    """Whether it asks for exactly the same, with ``count`` robots."""
    return np.array_equal(old.slots(count), new.slots(count)) and all(
        _equal(value, getattr(new.keys, key)) for key, value in old.keys
    )


def resembles(old: Stage, new: Stage, count: int, within: float) -> bool:
    """Whether robots can keep their slots: within the shape, each has hardly moved."""
    if any(
        getattr(old, key) != getattr(new, key) for key in ("assign", "leader", "free", "agreed")
    ):
        return False
    before, after = old.slots(count), new.slots(count)
    if before.shape != after.shape or not len(after):
        return False
    moves = after - before
    return bool(np.abs(moves - moves.mean(axis=0)).max() <= within)
