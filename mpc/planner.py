"""One control step of a shard of robots: shift, broadcast, build, negotiate, commit.

Every robot always holds a committed plan that obeys its limits, ends at rest and keeps clear of
every other. A solver stopped after a few rounds satisfies no constraint, so it only proposes.
"""

from collections.abc import Callable

import numpy as np

from mpc import horizon, rows
from mpc.buffers import Buffers
from mpc.commit.passes import Commit, Situation
from mpc.commit.tethers import Tethers
from mpc.contacts import Finder, World
from mpc.fleet import Fleet
from mpc.kinds import Disturbances
from mpc.linearisation import Linearisation
from mpc.network.beacons import Beacons, Bonds, FleetNetwork, Heard
from mpc.obstacles import Obstacles
from mpc.rows import Wishes
from mpc.silence import Dozing, Rules
from mpc.solvers.staged.problem import Negotiator, StagedProblem
from mpc.tracking import Tracker

# From wished and committed efforts (robot, stage, input) to what each may spend.
Rationing = Callable[[np.ndarray, np.ndarray], np.ndarray]


def resting_plans(fleet: Fleet, states: np.ndarray) -> np.ndarray:
    """Plans that stay put, for robots at rest."""
    plans = np.zeros((len(fleet.ids), fleet.horizon + 1, fleet.width))
    for _, kind, members in fleet.groups():
        at_rest = fleet.pack(kind, states[members, : kind.model.n_states], kind.model.rest_input)
        plans[members] = at_rest[:, None]
    return plans


class Planner:
    """Call `observe` and then `plan`, once in each step.

    ``states`` are the robots at rest, each in its model's order, padded to the widest.
    ``silence`` is needed wherever a message may fail to arrive.
    """

    def __init__(
        self,
        fleet: Fleet,
        states: np.ndarray,
        disturbances: Disturbances,
        negotiator: Negotiator,
        rounds: int,
        network: FleetNetwork,
        silence: Rules | None = None,
        rationing: Rationing | None = None,
    ) -> None:
        self.fleet, self.network, self.negotiator, self.rounds = fleet, network, negotiator, rounds
        self.silence, self._rationing, count = silence, rationing, len(fleet.ids)
        self.plans = resting_plans(fleet, states)
        self.rest_offset = np.zeros((count, fleet.n_states))
        self.tracks = np.zeros((count, fleet.horizon + 1, 3))
        self.tracks[..., : fleet.axes] = self.plans[..., : fleet.axes]
        self.residual = 0.0
        self.tracker, self._finder = Tracker(fleet, disturbances), Finder(count)
        self._linearisation = Linearisation(fleet)
        self.commit = Commit(fleet, self._linearisation)
        self._dozing = Dozing(silence) if silence else None
        self._confined = np.full(count, np.inf)
        self._buffers = Buffers()

    def observe(self, states: np.ndarray, elapsed: int) -> None:
        """Take the measured states, ``elapsed`` steps after the last call."""
        self.tracks = self.tracker.observe(self.plans, self.rest_offset, states, elapsed)
        self._linearisation.follow(self.plans, self.rest_offset)
        if self._dozing:
            self._confined = self._dozing.confinement(self.tracks[:, 0], elapsed)

    def pose(
        self, wishes: Wishes, bonds: Bonds, obstacles: Obstacles, world: World, working: np.ndarray
    ) -> tuple[StagedProblem, Heard]:
        """Exchange plans with the robots nearby, and build this step's problem from them."""
        fleet, scales = self.fleet, self.fleet.scales
        goals = np.ascontiguousarray(wishes.slots[:, -1])
        own = Beacons(fleet.ids, self.tracks, goals, self.tracker.bodies, ~working)
        heard = self.network.broadcast(own, bonds, 2 * scales.cap)
        contacts = self._finder.find(heard, bonds, obstacles, world, scales)
        surroundings = (wishes, obstacles, world, scales, self._buffers)
        links, shared = rows.build(heard.beacons, contacts, self._finder.last, *surroundings)
        agents = horizon.build(
            fleet, self.plans, self.rest_offset, wishes, self.tracker.restraint, self._buffers
        )
        dynamics = self._linearisation.dynamics
        # With no slots to anchor it, a long chain's error hides in many small ones.
        constants = (fleet.axes, scales.price, scales.precision * (0.003 if world.free else 1.0))
        return StagedProblem(fleet.ids, dynamics, agents, links, shared, *constants), heard

    def plan(
        self, wishes: Wishes, bonds: Bonds, obstacles: Obstacles, world: World, working: np.ndarray
    ) -> np.ndarray:
        """The inputs to apply now. A robot that is not ``working`` flies its plan to its end."""
        problem, heard = self.pose(wishes, bonds, obstacles, world, working)
        outcome = self.negotiator.negotiate(problem, self.network, self.rounds)
        self.residual = outcome.residual
        wanted = np.ascontiguousarray(outcome.stages, float)
        tethers = Tethers(
            origin=self.tracks,
            confined=self._confined,
            path_length=self.silence.path_length if self.silence else np.inf,
            allowance=self._allowance(wanted),
            restraint=self.tracker.restraint,
            resting=self.fleet.costs.resting,
        )
        situation = Situation(self._finder.current, obstacles, world, tethers)
        self.tracks = self.commit.run(
            self.plans, self.rest_offset, wanted, working, heard, situation, self.network
        )
        return self.tracker.inputs(self.plans)

    def _allowance(self, wanted: np.ndarray) -> np.ndarray:
        fleet = self.fleet
        if self._rationing is None:
            return np.zeros((0, fleet.horizon, fleet.n_inputs))
        committed = (self.plans[:, 1:] - fleet.costs.resting[fleet.kind_of, None])[
            ..., fleet.n_states :
        ]
        wished = np.nan_to_num(committed + wanted[..., fleet.n_states :])
        return np.ascontiguousarray(self._rationing(np.abs(wished), np.abs(committed)))
