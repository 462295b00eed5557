"""The small records inside a run: its groups of robots, and its summary."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class GroupRecord:
    """What a saved run keeps of a model, so that it opens without the model's code.

    ``velocity`` and ``heading`` are indices into the state. A limit is inf where there is none.
    """

    state_names: Sequence[str]
    input_names: Sequence[str]
    velocity: Sequence[int] | np.ndarray | None
    heading: int | None
    max_velocity: np.ndarray
    max_acceleration: np.ndarray
    max_speed: float


@dataclass(frozen=True)
class StepTimes:
    """Milliseconds taken by a whole control step, compilation left out."""

    mean: float
    p99: float


@dataclass(frozen=True)
class Summary:
    """How a run ended. ``reason`` and ``culprits`` say why, and who, unless it arrived.

    ``status`` is arrived, timeout, stalled, unsafe or interrupted. ``min_clearance`` is the least
    distance to spare in metres: negative after a breach, inf if nothing ever came near.
    """

    status: str
    robots: int
    steps: int
    solver: str
    arrival_time: float | None
    min_clearance: float
    formation_error: float
    messages: int
    bytes: int
    step_ms: StepTimes
    reason: str = ""
    culprits: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        """Strict JSON: a number that is not finite becomes null."""
        loose = json.dumps(asdict(self), default=to_plain)
        return json.dumps(json.loads(loose, parse_constant=lambda _: None), indent=2) + "\n"


def to_plain(value: Any) -> Any:
    """What JSON stores for a value it does not know: NumPy's numbers, or else a description."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
