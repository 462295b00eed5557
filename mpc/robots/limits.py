"""What plans must obey: a model's limits and the workspace, less what feedback needs."""

from typing import NamedTuple

import numpy as np

from mpc.robots.kinds import NONLINEAR_REST, Kind, span_of
from mpc.robots.tube import Tube

# The most of a limit that plans leave to the feedback.
_MOST_RESERVED = 0.8
# The commit's tolerance fits inside this, so that true limits hold to the last digit.
_ROUNDING = 1e-7
# A nonlinear plan is at rest if it would coast less than this share of the length scale.
_COASTING = 1e-3


class Workspace(NamedTuple):
    """Bounds on robots' centres."""

    low: np.ndarray
    high: np.ndarray
    grounded: bool  # the last of ``low`` is a floor, which bears a robot that is pushed onto it


class Limits(NamedTuple):
    """By kind, with the stages end to end."""

    kind_of: np.ndarray  # (robot,)
    lower: np.ndarray  # (kind, entry)
    upper: np.ndarray
    span: np.ndarray  # how far it can leave rest; 0 on positions, and where there is no limit
    below: np.ndarray  # as much of the span as lies under rest,
    above: np.ndarray  # and over it
    max_speed: np.ndarray  # (kind,)
    linear: np.ndarray  # (kind,)
    rest_tolerance: np.ndarray  # (kind,): on each row of the terminal constraint


def rest_tolerance(kind: Kind, length: float) -> float:
    return 1e-6 * max(1.0, length) if kind.model.is_linear else NONLINEAR_REST * _COASTING * length


def plannable_speed(kind: Kind, tube: Tube) -> float:
    most = kind.model.max_speed if kind.model.velocity else np.inf
    return max(most - tube.speed - _ROUNDING, (1 - _MOST_RESERVED) * most)


def plannable(kind: Kind, tube: Tube, workspace: Workspace) -> tuple[np.ndarray, ...]:
    """Lower, upper, span, below and above, each over the model's states and then its inputs."""
    model, place = kind.model, list(kind.model.position)
    low, high = np.r_[model.state_min, model.input_min], np.r_[model.state_max, model.input_max]
    low[place], high[place] = (
        np.maximum(low[place], workspace.low),
        np.minimum(high[place], workspace.high),
    )
    rest = np.r_[model.description.rest_state, model.rest_input]
    # These rest at another value in every place.
    carried = np.r_[model.description.translation.any(axis=1), np.zeros(model.n_inputs, bool)]

    reserve = np.r_[tube.states, tube.inputs]
    most = _MOST_RESERVED * np.r_[(high - low)[: model.n_states] / 2, kind.input_range]
    too_much = (
        np.delete(reserve > most, place).any() or tube.speed > _MOST_RESERVED * model.max_speed
    )
    if model.is_linear and too_much:
        raise ValueError(
            "the feedback that holds a robot against this noise would need over "
            f"{_MOST_RESERVED:.0%} of a limit; lower the noise, or raise the limits"
        )
    lower, upper = low + np.minimum(reserve, most), high - np.minimum(reserve, most)
    if workspace.grounded:
        lower[place[-1]] = low[place[-1]]
    for side, inward in ((lower, _ROUNDING), (upper, -_ROUNDING)):
        side[model.n_states :] = model.rest_input + kind.throttle * (side - rest)[model.n_states :]
        side += inward * ~np.isin(np.arange(len(side)), place)
    # Rest stays allowed where it lies on a limit.
    lower = np.where(carried, lower, np.minimum(lower, rest))
    upper = np.where(carried, upper, np.maximum(upper, rest))
    span = span_of(lower, rest, upper)
    span[carried | np.isinf(span)] = 0.0
    return lower, upper, span, (rest - lower).clip(0, span), (upper - rest).clip(0, span)
