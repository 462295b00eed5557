"""Moves each committed plan, pass by pass, as far toward the negotiated one as is proven safe."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mpc.commit.confirm import Confirmation
from mpc.commit.one_pass import (
    BEGIN,
    FIT_CORRIDOR,
    FIT_LIMITS,
    PUBLISH,
    SHORTEN,
    CommitState,
    OwnConstraints,
    Scratch,
    Surroundings,
    commit_passes,
)
from mpc.commit.trust_region import REACH_SIZE, TrustRegion
from mpc.geometry.columns import padded
from mpc.geometry.obstacles import Obstacles
from mpc.kernels.buffers import Buffers
from mpc.kernels.threads import spread, thread_count
from mpc.network.broadcast import FleetNetwork, LocalFleetNetwork, NeighbourPlans, Received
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
        """Change ``plans`` in place, and return their tracks."""
        count, get, self.osqp_solves = len(plans), self._buffers.get, 0
        self.situation, room = situation, situation.contacts.table.shape[1]
        if room != self._contact_room:
            self._contact_room, self.scratch = room, self._scratch(situation.contacts)
        # Who lacked a plan at the start also lacks the contact, for the rest of the step.
        neighbours, chosen = received.neighbours, willing & ~received.blind
        self.state = state = CommitState(
            plans,
            rest_offset,
            negotiated=wanted.reshape(count, -1),
            wanted=get("wanted", count, wanted[0].size),
            moves=get("moves", count, wanted[0].size),
            fraction=get("fraction", count),
            pending=chosen.copy(),
            failed=get("failed", count, 2, dtype=np.int64),
            tracks=get("tracks", count, self.fleet.horizon + 1, 3),
            published=get("published", count, dtype=np.int64),
        )
        passes = PASSES[-network.passes :]
        if isinstance(network, LocalFleetNetwork):
            # With the whole fleet here, the passes need not return to Python.
            later = [phase for mode in passes[1:] for phase in (PUBLISH, mode)]
            self._pass([BEGIN, passes[0], *later], chosen, neighbours)
            sent = int(state.published.sum())
            network.traffic.count(sent, sent * state.tracks[0].size)
        else:
            neighbours, chosen = self._exchange(passes, chosen, neighbours, network)
        self._repair_failed(chosen, neighbours)
        for members, confirmation in self._confirmations:
            one_pass = partial(self._pass_of, neighbours=neighbours)
            confirmation.run(members[chosen[members]], state, situation.tolerated, one_pass)
        return state.tracks

    def _exchange(
        self,
        passes: Sequence[int],
        willing: np.ndarray,
        neighbours: NeighbourPlans,
        network: FleetNetwork,
    ) -> tuple[NeighbourPlans, np.ndarray]:
        """Send new plans through the network. Gives those last heard, and who heard them all."""
        chosen = willing
        for index, mode in enumerate(passes):
            if index:
                current, blind = network.rebroadcast(self.state.tracks, self.state.fraction > 0)
                neighbours, chosen = neighbours._replace(tracks=current), willing & ~blind
            taking_part = chosen if mode == FIT_CORRIDOR else chosen & self._linear
            self._pass([PUBLISH if index else BEGIN, mode], taking_part, neighbours)
        return neighbours, chosen

    def _scratch(self, contacts: Contacts) -> Scratch:
        fleet, get = self.fleet, self._buffers.get
        threads, size = thread_count(len(fleet.ids)), fleet.horizon * fleet.width
        return Scratch(
            planes=get("planes", threads, 3 * fleet.horizon * contacts.table.shape[1], PLANE_SIZE),
            vectors=get("vectors", threads, 3, size + 8),
            reach=get("reach", threads, REACH_SIZE, padded(fleet.horizon + 1)),
            active_sets=active_sets(
                self._buffers, threads, fleet.horizon, fleet.n_states, fleet.n_inputs
            ),
        )

    def _pass(self, phases: list[int], chosen: np.ndarray, neighbours: NeighbourPlans) -> None:
        contacts, obstacles, world, trust_region, _ = self.situation
        fleet, models = self.fleet, self.linearisation
        around = Surroundings(neighbours, contacts, obstacles, world, fleet.scales)
        own = OwnConstraints(fleet.limits, trust_region, models.dynamics, models.responses)
        arguments = np.array(phases), chosen, self.state, around, own, self.scratch
        spread(commit_passes, len(chosen), *arguments, phases=len(phases))

    def _pass_of(self, mode: int, robots: Any, neighbours: NeighbourPlans) -> None:
        """One more pass for these robots alone, among the same plans."""
        chosen = np.zeros(len(self.fleet.ids), bool)
        chosen[robots] = self.state.pending[robots] = True
        self._pass([mode], chosen, neighbours)

    def _repair_failed(self, chosen: np.ndarray, neighbours: NeighbourPlans) -> None:
        for robot in np.flatnonzero(chosen & (self.state.failed[:, 0] >= 0)).tolist():
            self._repair(robot, neighbours)

    def _repair(self, robot: int, neighbours: NeighbourPlans) -> None:
        """Where the compiled projection gave up, the robot solves its QP with OSQP."""
        from mpc.commit.repair import nearest_change

        # Alone, it leaves its corridor and bounds behind in its thread's scratch.
        self._pass_of(FIT_CORRIDOR, robot, neighbours)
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
            self._pass_of(SHORTEN, robot, neighbours)
