"""Moves each committed plan, pass by pass, as far toward the negotiated one as is proven safe."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpc.commit.confirm import Confirmation
from mpc.commit.one_pass import (
    FIT_CORRIDOR,
    FIT_LIMITS,
    SHORTEN,
    CommitState,
    OwnConstraints,
    Scratch,
    Surroundings,
    commit_pass,
)
from mpc.commit.trust_region import REACH_SIZE, TrustRegion
from mpc.geometry.obstacles import Obstacles
from mpc.kernels.buffers import Buffers
from mpc.kernels.threads import spread, thread_count
from mpc.network.broadcast import FleetNetwork, NeighbourPlans, Received
from mpc.plans.linearisation import Linearisation
from mpc.problem.contact_table import Contacts, World
from mpc.robots.fleet import Fleet
from mpc.staged.active_set import active_sets
from mpc.staged.planes import PLANE_SIZE

# Each pass draws fresh planes, so robots that fly close together can move further than half of
# their gap. Bending a plan to its corridor costs most, and is left to the last.
PASSES = (FIT_LIMITS, SHORTEN, FIT_CORRIDOR)


class Situation(NamedTuple):
    contacts: Contacts
    obstacles: Obstacles
    world: World
    trust_region: TrustRegion
    tolerated: np.ndarray  # (robot, state): the part of each plan's rest residual that may stay


class Commit:
    def __init__(self, fleet: Fleet, linearisation: Linearisation) -> None:
        self.fleet, self.linearisation = fleet, linearisation
        self._contact_room = self.osqp_solves = 0
        self._buffers = Buffers()
        self._confirmations = [
            (members, Confirmation(fleet, linearisation, group))
            for group, _, members in linearisation.nonlinear
        ]
        self._linear = fleet.limits.linear[fleet.kind_of]

    def run(
        self,
        plans: np.ndarray,
        rest_offset: np.ndarray,
        wanted: np.ndarray,
        willing: np.ndarray,
        received: Received,
        situation: Situation,
        network: FleetNetwork,
    ) -> np.ndarray:
        """Change ``plans`` in place, and return their tracks. ``wanted`` is used up."""
        count, get, self.osqp_solves = len(plans), self._buffers.get, 0
        neighbours, blind = received.neighbours, received.blind
        tracks = get("tracks", count, self.fleet.horizon + 1, 3)
        tracks[:] = neighbours.tracks[:count]
        self.situation, room = situation, situation.contacts.table.shape[1]
        if room != self._contact_room:
            self._contact_room, self.scratch = room, self._scratch(situation.contacts)
        self.state = state = CommitState(
            plans,
            rest_offset,
            wanted=wanted.reshape(count, -1),
            moves=get("moves", count, wanted[0].size),
            fraction=np.zeros(count),
            # Who lacked a plan at the start also lacks the contact, for the rest of the step.
            pending=willing & ~blind,
            failed=np.full((count, 2), -1),
            tracks=tracks,
        )
        sent = get("sent", *tracks.shape)
        for index, mode in enumerate(PASSES[-network.passes :]):
            if index:
                changed = state.fraction > 0
                if index == 1 or np.count_nonzero(changed):
                    sent[:] = tracks
                current, blind = network.rebroadcast(sent, changed)
                neighbours = neighbours._replace(tracks=current)
                state.fraction[:] = 0.0
            chosen = state.pending & ~blind
            if not np.count_nonzero(chosen):
                continue
            if mode != FIT_CORRIDOR:
                self._pass(mode, chosen & self._linear, neighbours)
                continue
            self._pass(mode, chosen, neighbours)
            self._repair_failed(chosen, neighbours)
            for members, confirmation in self._confirmations:
                confirmation.run(
                    members[chosen[members]],
                    state,
                    situation.tolerated,
                    partial(self._pass_of, neighbours=neighbours),
                )
        return tracks

    def _scratch(self, contacts: Contacts) -> Scratch:
        fleet, get = self.fleet, self._buffers.get
        threads, size = thread_count(len(fleet.ids)), fleet.horizon * fleet.width
        return Scratch(
            planes=get("planes", threads, 3 * fleet.horizon * contacts.table.shape[1], PLANE_SIZE),
            vectors=get("vectors", threads, 3, size + 8),
            reach=get("reach", threads, fleet.horizon + 3, REACH_SIZE),
            active_sets=active_sets(
                self._buffers, threads, fleet.horizon, fleet.n_states, fleet.n_inputs
            ),
        )

    def _pass(self, mode: int, chosen: np.ndarray, neighbours: NeighbourPlans) -> None:
        contacts, obstacles, world, trust_region, _ = self.situation
        fleet, models = self.fleet, self.linearisation
        around = Surroundings(neighbours, contacts, obstacles, world, fleet.scales)
        own = OwnConstraints(fleet.limits, trust_region, models.dynamics, models.responses)
        spread(commit_pass, len(chosen), mode, chosen, self.state, around, own, self.scratch)

    def _pass_of(self, mode: int, robots: np.ndarray, neighbours: NeighbourPlans) -> None:
        self._pass(mode, self._only(robots), neighbours)

    def _only(self, robots: Any) -> np.ndarray:
        chosen = np.zeros(len(self.fleet.ids), bool)
        chosen[robots] = True
        return chosen

    def _repair_failed(self, chosen: np.ndarray, neighbours: NeighbourPlans) -> None:
        for robot in np.flatnonzero(chosen & (self.state.failed[:, 0] >= 0)).tolist():
            self._repair(robot, neighbours)

    def _repair(self, robot: int, neighbours: NeighbourPlans) -> None:
        """Where the compiled projection gave up, the robot solves its QP with OSQP."""
        from mpc.commit.repair import nearest_change

        # Alone, it leaves its corridor and bounds behind in its thread's scratch.
        self._pass(FIT_CORRIDOR, self._only(robot), neighbours)
        state, dynamics = self.state, self.linearisation.dynamics
        thread, planes = state.failed[robot]
        if thread < 0:
            return
        model, wanted = dynamics.model_of[robot], state.wanted[robot]
        self.osqp_solves += 1
        change = nearest_change(
            wanted,
            (
                dynamics.A[model],
                dynamics.B[model],
                dynamics.rest[model],
                state.rest_offset[robot],
            ),
            self.fleet.costs.weight[self.fleet.kind_of[robot]],
            self.scratch.vectors[thread, :2, : len(wanted)],
            self.scratch.planes[thread, :planes],
        )
        if change is not None:
            wanted[:] = change
            self._pass(SHORTEN, self._only(robot), neighbours)
