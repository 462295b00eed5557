"""How firmly a robot holds to a slot that moves.

The cost's weights suit a run to a still slot, where effort only softens the arrival. On a slot that
moves, effort and the stop at the end of every plan would keep the robot off it for good.
"""

import numpy as np

from formation.control.orders import Orders

# The factor on the cost of a robot that is right on its slot. Errors fall about in proportion.
_FIRMEST = 15.0


def firm_pull(orders: Orders, tracks: np.ndarray, length: float) -> np.ndarray:
    """The orders' pull, raised for robots within two ``length`` of a slot that moves."""
    slots = orders.slots
    if slots.shape[1] == 1:
        return orders.pull
    # A leader's followers have a cost of their own while it is on the move.
    moving = (slots[:, 0] != slots[:, -1]).any(axis=1) & np.isnan(orders.damping)
    nearness = (1 - np.linalg.norm(tracks[:, 0] - slots[:, 0], axis=1) / (2 * length)).clip(0)
    return orders.pull * _FIRMEST ** (moving * nearness)
