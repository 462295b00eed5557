"""Flies a shard of robots to the slots that it is given: the same code in every placement."""

from functools import partial
from typing import Protocol

import numpy as np

from formation.control.firmness import firm_pull
from formation.control.orders import Orders, edges_kept
from formation.control.translation import disturbances_of, start_states
from formation.guidance.guide import Guide
from formation.guidance.terrain import Terrain
from formation.scenario import Scenario
from formation.scenario.messages import blamed_on
from mpc.negotiate.choice import closed_loop
from mpc.network.base import Traffic
from mpc.network.broadcast import FleetNetwork, FormationEdges
from mpc.network.silence import Rules
from mpc.planner import Planner, Rationing, Task
from mpc.plans.driven import Driven
from mpc.problem.contact_table import World
from mpc.robots.fleet import Fleet


class Pilots(Protocol):
    """Whoever computes the whole fleet's inputs: one pilot, or many in other processes."""

    @property
    def tracks(self) -> np.ndarray:
        """(robot, horizon + 1, 3): the positions committed to in the last step."""
        ...

    @property
    def residual(self) -> float: ...

    @property
    def traffic(self) -> Traffic: ...

    @property
    def osqp_solves(self) -> int: ...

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
        self.planner = Planner(
            fleet,
            start_states(scenario, fleet),
            disturbances=disturbances_of(scenario),
            negotiator=negotiator,
            rounds=solver.rounds,
            network=network,
            silence=silence,
            rationing=rationing,
        )
        self.guide = Guide(scenario, fleet, terrain, silence.path_length if silence else np.inf)
        self._last_step, self._serial = 0, -1
        self._steers = np.array([bool(kind.model.steering) for kind in fleet.kinds])[
            scenario.roster.group_of
        ]

    @property
    def tracks(self) -> np.ndarray:
        return self.planner.tracks

    @property
    def residual(self) -> float:
        return self.planner.residual

    @property
    def traffic(self) -> Traffic:
        return self.planner.network.traffic

    @property
    def osqp_solves(self) -> int:
        return self.planner.osqp_solves

    def set_terrain(self, terrain: Terrain) -> None:
        self.guide.set_terrain(terrain)

    def resume(self, step: int, plans: np.ndarray, rest_offset: np.ndarray) -> None:
        """Go on from the plans as they stood at ``step``: later ones were not flown."""
        self.planner.plans[:], self.planner.rest_offset[:] = plans, rest_offset
        self._last_step = step

    def step(self, step: int, states: np.ndarray, orders: Orders) -> np.ndarray:
        """The inputs at step number ``step``. Steps that were skipped followed the old plans."""
        return self.planner.step(self._task(step, states, orders))

    def _holding(self, edges: FormationEdges) -> FormationEdges:
        """An edge would pull a vehicle sideways, which it cannot follow, or off its path."""
        if not self._steers.any():
            return edges
        return edges_kept(edges, self.planner.fleet.ids, loose=self._steers)

    def _task(self, step: int, states: np.ndarray, orders: Orders) -> Task:
        if orders.serial != self._serial:
            self.guide.forget_deadlocks()
        elapsed, self._last_step, self._serial = step - self._last_step, step, orders.serial
        planned, length = np.isnan(orders.leeway), self.planner.fleet.scales.length
        leaders = np.flatnonzero(~planned)
        driven = Driven(leaders, orders.slots[leaders], orders.leeway[leaders])
        return Task(
            states=states,
            elapsed=elapsed,
            guidance=lambda tracks: self.guide.references(
                tracks, orders.slots, firm_pull(orders, tracks, length), step
            ),
            steering=partial(self.guide.steer, facing=orders.facing, step=step),
            edges=self._holding(orders.edges),
            working=orders.working & planned,
            obstacles=self.guide.terrain.obstacles,
            world=World(step * self.planner.fleet.dt, orders.free),
            driven=driven if len(leaders) else None,
            damping=None if np.isnan(orders.damping).all() else orders.damping,
        )
