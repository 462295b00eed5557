"""What guidance asks of each robot in one step."""

from typing import NamedTuple

import numpy as np


class References(NamedTuple):
    """For each of a shard's robots."""

    positions: np.ndarray  # (robot, horizon + 1, 3): the positions to follow
    slots: np.ndarray  # (robot, horizon + 1 or 1, 3): its place in the formation
    priority: np.ndarray  # (robot,): a factor on the pull of its reference
    margin_factor: np.ndarray  # (robot,): a factor on its margins
    nudges: np.ndarray  # (robot,): a bias on its inputs, to leave a point where they do nothing
