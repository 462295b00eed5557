"""What happened in a run, as plain data."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from viz import Keyframes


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
    ``osqp_solves`` counts the QPs that OSQP solved. The errors and the distance to go are those
    at the end.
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
    osqp_solves: int = 0
    shape_error: float | None = None
    distance_to_go: float | None = None

    def to_json(self) -> str:
        """Strict JSON: a number that is not finite becomes null."""
        loose = json.dumps(asdict(self), default=to_plain)
        return json.dumps(json.loads(loose, parse_constant=lambda _: None), indent=2) + "\n"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """T samples of N robots in d axes. Metres, seconds and radians.

    ``states`` and ``inputs`` are padded with NaN to the widest model. ``inputs[t]`` apply from
    ``times[t]`` on. A run saved in format 1 has none of the fields that follow ``summary``.
    """

    scenario_keys: dict[str, Any]
    names: list[str]
    times: np.ndarray  # (T,)
    states: np.ndarray  # (T, N, n)
    inputs: np.ndarray  # (T, N, m)
    positions: np.ndarray  # (T, N, d)
    group_of: np.ndarray  # (N,) indices into groups
    groups: list[GroupRecord]
    radii: np.ndarray  # (N,)
    downwash: np.ndarray  # (N,)
    colors: np.ndarray | None  # (N, 3) from 0 to 255, at the end
    slots: Keyframes  # values (K, N, d); NaN for a robot without a slot
    edges: list[tuple[int, np.ndarray]]  # from that step on, these pairs (E, 2) hold formation
    plans: Keyframes  # values (K, N, P, d): offsets from the robot's position at that step
    failed_at: np.ndarray  # (N,) seconds, or inf
    formation_error: np.ndarray  # (T,)
    clearance: np.ndarray  # (T,) metres to spare; inf if nothing is near
    residuals: np.ndarray  # (T,)
    summary: Summary
    lights: Keyframes | None = None  # values (K, N, 3), blended linearly; None if colours stay
    shape_error: np.ndarray | None = None  # (T,) after the best shift, turn and scale
    distance_to_go: np.ndarray | None = None  # (T,) of the fleet's centre
    leader: np.ndarray | None = None  # (T,) a robot's index, or -1; None if there never is one


def to_plain(value: Any) -> Any:
    """What JSON stores for a value it does not know: NumPy's numbers, or else a description."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
