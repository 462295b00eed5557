"""One control step of a shard of robots: shift, broadcast, build, negotiate, commit.

Every robot always holds a committed plan that obeys its limits, ends at rest and keeps clear of
every other. A solver stopped after a few rounds satisfies no constraint, so it only proposes.

    the cost                     problem/cost.py, and problem/formation_edges.py
    the collision constraints    problem/collision_constraints.py, problem/obstacle_constraints.py
    the terminal constraint      problem/terminal_constraint.py
    the TriPD round              negotiate/tripd_round.py
    the safe commit              commit/passes.py
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpc.commit.passes import Commit, Situation
from mpc.commit.trust_region import TrustRegion
from mpc.geometry.obstacles import Obstacles
from mpc.kernels.buffers import Buffers
from mpc.network.broadcast import FleetNetwork, FormationEdges, NeighbourPlans, Received
from mpc.network.silence import Confinement, Rules
from mpc.plans.driven import Driven
from mpc.plans.linearisation import Linearisation
from mpc.plans.tracker import Tracker
from mpc.problem.contact_table import World
from mpc.problem.contacts import Finder
from mpc.problem.damping import damp
from mpc.problem.own_qp import build_own_qps
from mpc.problem.references import Outlook, References
from mpc.problem.rows import build_rows
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Disturbances
from mpc.staged.problem import Negotiator, StagedProblem

# From wanted and committed efforts (robot, stage, input) to what each may spend.
Rationing = Callable[[np.ndarray, np.ndarray], np.ndarray]
# With no slots to anchor it, a long chain's error hides in many small ones.
_FREE_PRECISION = 0.003


class Task(NamedTuple):
    """What one step starts from."""

    states: np.ndarray  # as measured
    elapsed: int  # steps since the last task
    guidance: Callable[[np.ndarray], References]  # given the shifted plans' positions
    steering: Callable[[References, Outlook], None]  # fits those to vehicles among neighbours
    edges: FormationEdges
    working: np.ndarray  # (robot,): one that is not flies its plan to its end
    obstacles: Obstacles
    world: World
    driven: Driven | None = None  # these are not ``working``, and their inputs are 0
    damping: np.ndarray | None = None  # (robot,): a factor on the cost of velocity, or NaN


def resting_plans(fleet: Fleet, states: np.ndarray) -> np.ndarray:
    """Plans that stay put, for robots at rest."""
    plans = np.zeros((len(fleet.ids), fleet.horizon + 1, fleet.width))
    for _, kind, members in fleet.groups():
        at_rest = fleet.pack(kind, states[members, : kind.model.n_states], kind.model.rest_input)
        plans[members] = at_rest[:, None]
    return plans


class Planner:
    """``states`` are the robots at rest, each in its model's order, padded to the widest.
    ``silence`` is needed wherever a message may fail to arrive.
    """

    def __init__(
        self,
        fleet: Fleet,
        states: np.ndarray,
        *,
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
        self._tolerated = np.zeros_like(self.rest_offset)
        self.tracks = np.zeros((count, fleet.horizon + 1, 3))
        self.tracks[..., : fleet.axes] = self.plans[..., : fleet.axes]
        self.residual, self._osqp_solves = 0.0, 0
        self.tracker, self._finder = Tracker(fleet, disturbances), Finder(count)
        self._linearisation = Linearisation(fleet)
        self.commit = Commit(fleet, self._linearisation)
        self._confinement = Confinement(silence) if silence else None
        self._confined = np.full(count, np.inf)
        self._buffers = Buffers()

    @property
    def osqp_solves(self) -> int:
        return self._osqp_solves + self.tracker.recovery.osqp_solves

    def step(self, task: Task) -> np.ndarray:
        """The inputs to apply now."""
        problem, received = self.pose(task)
        outcome = self.negotiator.negotiate(problem, self.network, self.rounds)
        self.residual = outcome.residual
        self._commit(np.ascontiguousarray(outcome.stages, float), task, received)
        self._osqp_solves += outcome.osqp_solves + self.commit.osqp_solves
        inputs = self.tracker.inputs(self.plans)
        if task.driven:
            inputs[task.driven.robots] = 0.0
        return inputs

    def pose(self, task: Task) -> tuple[StagedProblem, Received]:
        """Shift the plans, exchange them with the robots nearby, and build this step's problem."""
        fleet, scales = self.fleet, self.fleet.scales
        self._shift(task)
        references = task.guidance(self.tracks)
        own = NeighbourPlans(
            ids=fleet.ids,
            tracks=self.tracks,
            goals=np.ascontiguousarray(references.slots[:, -1]),
            bodies=self.tracker.margins.bodies,
            fixed=~task.working | self.tracker.recovery.braking,
        )
        own = task.driven.announce(own) if task.driven else own
        received = self.network.broadcast(own, task.edges, 2 * scales.cap)
        contacts = self._finder.find(received, task.edges, task.obstacles, task.world, scales)
        task.steering(references, Outlook(self.plans, received.neighbours, contacts))
        links, rows = build_rows(
            received.neighbours,
            contacts,
            self._finder.last,
            references,
            task.obstacles,
            task.world,
            scales,
            self._buffers,
        )
        agents = build_own_qps(
            fleet,
            self.plans,
            self.rest_offset,
            references,
            self.tracker.margins.restraint,
            self._linearisation.bound_steps,
            self._buffers,
        )
        if task.damping is not None:
            damp(agents, fleet, task.damping)
        problem = StagedProblem(
            ids=fleet.ids,
            dynamics=self._linearisation.dynamics,
            agents=agents,
            links=links,
            rows=rows,
            axes=fleet.axes,
            price=scales.price,
            length=scales.precision * (_FREE_PRECISION if task.world.free else 1.0),
        )
        return problem, received

    def _shift(self, task: Task) -> None:
        states = task.states
        if task.driven:
            states = task.driven.hold(self.fleet, self.plans, self.rest_offset, states)
        self.tracker.note_driven(task.driven.robots if task.driven else None)
        self.tracks = self.tracker.observe(self.plans, self.rest_offset, states, task.elapsed)
        self._linearisation.follow(self.plans, self.rest_offset)
        self._tolerated = self.tracker.tolerated(self.rest_offset)
        self.rest_offset -= self._tolerated
        if self._confinement:
            self._confined = self._confinement.confinement(self.tracks[:, 0], task.elapsed)

    def _commit(self, wanted: np.ndarray, task: Task, received: Received) -> None:
        trust_region = TrustRegion(
            origin=self.tracks,
            confined=self._confined,
            path_length=self.silence.path_length if self.silence else np.inf,
            allowance=self._allowance(wanted),
            restraint=self.tracker.margins.restraint,
            resting=self.fleet.costs.resting,
        )
        situation = Situation(
            self._finder.current, task.obstacles, task.world, trust_region, self._tolerated
        )
        self.tracks = self.commit.run(
            self.plans, self.rest_offset, wanted, task.working, received, situation, self.network
        )

    def _allowance(self, wanted: np.ndarray) -> np.ndarray:
        fleet = self.fleet
        if self._rationing is None:
            return np.zeros((0, fleet.horizon, fleet.n_inputs))
        committed = (self.plans[:, 1:] - fleet.costs.resting[fleet.kind_of, None])[
            ..., fleet.n_states :
        ]
        efforts = np.nan_to_num(committed + wanted[..., fleet.n_states :])
        return np.ascontiguousarray(self._rationing(np.abs(efforts), np.abs(committed)))
