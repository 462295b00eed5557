"""The whole fleet in this process."""

from functools import partial

import numpy as np

from formation.guidance.guide import Terrain
from formation.pilot import Pilot
from formation.scenario import Scenario
from mpc.fleet import Fleet
from mpc.network.base import Network
from mpc.network.beacons import LocalFleetNetwork


def _ration(budget: float, network: Network, wishes: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Each input of each robot claims its own share of the budget, stage by stage."""
    from mpc.budget import share_budget

    robots, horizon, inputs = wishes.shape
    claims = (efforts.mT.reshape(-1, horizon) for efforts in (wishes, floors))
    return share_budget(*claims, budget, network).reshape(robots, inputs, horizon).mT


def local_pilot(scenario: Scenario, fleet: Fleet, terrain: Terrain) -> Pilot:
    network = LocalFleetNetwork()
    rationing = partial(_ration, scenario.budget, network) if scenario.budget else None
    return Pilot(scenario, fleet, terrain, network, None, rationing)
