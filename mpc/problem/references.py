"""What guidance asks of each robot in one step."""

from typing import NamedTuple

import numpy as np

from mpc.network.broadcast import NeighbourPlans
from mpc.problem.contact_table import Contacts


class Outlook(NamedTuple):
    """What guidance may go by: a shard's own shifted plans, and those that it has received."""

    plans: np.ndarray
    neighbours: NeighbourPlans
    contacts: Contacts


class References(NamedTuple):
    """For each of a shard's robots."""

    positions: np.ndarray  # (robot, horizon + 1, 3): the positions to follow
    slots: np.ndarray  # (robot, horizon + 1 or 1, 3): its place in the formation
    priority: np.ndarray  # (robot,): a factor on the pull of its reference
    margin_factor: np.ndarray  # (robot,): a factor on its margins
    # (robot, horizon + 1, 4): heading, speed, turn rate and curvature, for a model with a heading
    steering: np.ndarray
