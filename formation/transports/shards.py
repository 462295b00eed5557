"""What the transports share that fly a fleet in parts."""

import numpy as np

from formation.control.local import SHARDED_SOLVERS
from formation.control.pilot import Pilot
from formation.control.translation import build_fleet, planned_obstacles
from formation.errors import FormationError
from formation.guidance.terrain import Terrain
from formation.scenario import Scenario
from formation.scenario.messages import blamed_on
from mpc.negotiate.choice import closed_loop
from mpc.network.broadcast import FleetNetwork
from mpc.network.silence import Rules


def check_divisible(scenario: Scenario, transport: str) -> None:
    """Refuse what only the whole fleet in one process can do."""
    solver, radio = scenario.solver, scenario.network
    with blamed_on("solver"):
        closed_loop(solver.name, solver.settings, 1)
    if solver.name not in SHARDED_SOLVERS:
        raise FormationError(
            f"solver.name: {solver.name} needs the whole fleet in one process; with the "
            f"{transport} transport choose from {', '.join(SHARDED_SOLVERS)}"
        )
    local_only = {
        "budget": scenario.budget,
        "network.loss": radio.loss,
        "network.delay": radio.delay,
        "network.activation": radio.activation if radio.activation < 1 else None,
        "network.range": radio.range if transport == "mpi" else None,
    }
    for key, value in local_only.items():
        if value:
            raise FormationError(
                f"{key}: {value} needs the whole fleet in one process, not the {transport} "
                "transport; remove the key, or use the local transport"
            )


def shard_pilot(
    scenario: Scenario, ids: np.ndarray, network: FleetNetwork, silence: Rules | None = None
) -> Pilot:
    fleet = build_fleet(scenario, ids)
    terrain = Terrain(scenario, fleet, planned_obstacles(scenario))
    return Pilot(scenario, fleet, terrain, network, silence)


class FixedTerrain:
    """For pilots that read their obstacles from the scenario."""

    def set_terrain(self, terrain: Terrain) -> None:
        raise FormationError("obstacles can be replaced only on the local transport")
