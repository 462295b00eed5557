"""Flies a shard of robots to the slots that it is given: the same code in every placement."""

from typing import NamedTuple, Protocol

import numpy as np

from formation.guidance.guide import Guide, Terrain
from formation.scenario import Scenario
from formation.scenario.messages import blamed_on
from formation.translation import disturbances_of, start_states
from mpc.contacts import World
from mpc.fleet import Fleet
from mpc.network.base import Traffic
from mpc.network.beacons import Bonds, FleetNetwork
from mpc.obstacles import Obstacles
from mpc.planner import Planner, Rationing
from mpc.rows import Wishes
from mpc.silence import Rules
from mpc.solvers.catalogue import closed_loop
from mpc.solvers.staged.problem import StagedProblem


class Orders(NamedTuple):
    """What is asked of some robots in one step."""

    slots: np.ndarray  # (robot, 1, 3), or (robot, horizon + 1, 3) while the formation travels
    pull: np.ndarray  # (robot,): 1 for a slot, less for a parking place, 0 in a free formation
    working: np.ndarray  # (robot,): False once it has failed
    bonds: Bonds
    free: bool
    serial: int  # changes whenever slots are dealt anew

    def of(self, ids: np.ndarray) -> "Orders":
        """From the whole fleet's orders, those of one shard."""
        first, counts = self.bonds.first, np.diff(self.bonds.first)[ids]
        own_first = np.concatenate([[0], counts.cumsum()])
        chosen = np.arange(own_first[-1]) + np.repeat(first[ids] - own_first[:-1], counts)
        bonds = Bonds(own_first, self.bonds.others[chosen])
        return Orders(self.slots[ids], self.pull[ids], self.working[ids], bonds, *self[4:])


class Crew(Protocol):
    """Whoever computes the whole fleet's inputs: one pilot, or many in other processes."""

    @property
    def tracks(self) -> np.ndarray:
        """(robot, horizon + 1, 3): the positions committed to in the last step."""
        ...

    @property
    def residual(self) -> float: ...

    @property
    def traffic(self) -> Traffic: ...

    def step(self, step: int, states: np.ndarray, orders: Orders) -> np.ndarray: ...

    def set_terrain(self, terrain: Terrain) -> None: ...


class Pilot:
    """``silence`` holds the rules for a network that may lose messages."""

    def __init__(
        self,
        scenario: Scenario,
        fleet: Fleet,
        terrain: Terrain,
        network: FleetNetwork,
        silence: Rules | None = None,
        rationing: Rationing | None = None,
    ) -> None:
        solver = scenario.solver
        with blamed_on("solver"):
            negotiator = closed_loop(solver.name, solver.settings, len(scenario.roster.names))
        own = (fleet, start_states(scenario, fleet), disturbances_of(scenario))
        self.planner = Planner(*own, negotiator, solver.rounds, network, silence, rationing)
        self.guide = Guide(scenario, fleet, terrain, silence.path_length if silence else np.inf)
        self._last_step, self._serial = 0, -1

    @property
    def tracks(self) -> np.ndarray:
        return self.planner.tracks

    @property
    def residual(self) -> float:
        return self.planner.residual

    @property
    def traffic(self) -> Traffic:
        return self.planner.network.traffic

    def set_terrain(self, terrain: Terrain) -> None:
        self.guide.set_terrain(terrain)

    def resume(self, step: int, plans: np.ndarray, rest_offset: np.ndarray) -> None:
        """Go on from the plans as they stood at ``step``: later ones were not flown."""
        self.planner.plans[:], self.planner.rest_offset[:] = plans, rest_offset
        self._last_step = step

    def _wish(
        self, step: int, states: np.ndarray, orders: Orders
    ) -> tuple[Wishes, Bonds, Obstacles, World, np.ndarray]:
        planner = self.planner
        planner.observe(states, step - self._last_step)
        if orders.serial != self._serial:
            self.guide.calm_down()
        self._last_step, self._serial = step, orders.serial
        wishes = self.guide.wishes(planner.tracks, orders.slots, orders.pull, step)
        world = World(step * planner.fleet.dt, orders.free)
        return wishes, orders.bonds, self.guide.terrain.obstacles, world, orders.working

    def step(self, step: int, states: np.ndarray, orders: Orders) -> np.ndarray:
        """The inputs at step number ``step``. Steps that were skipped followed the old plans."""
        return self.planner.plan(*self._wish(step, states, orders))

    def problem(self, step: int, states: np.ndarray, orders: Orders) -> StagedProblem:
        """That step's problem, unsolved."""
        return self.planner.pose(*self._wish(step, states, orders))[0]
