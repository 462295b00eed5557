"""Moves each committed plan, pass by pass, as far toward the negotiated one as is proven safe."""

from typing import Any, NamedTuple

import numpy as np

from mpc.commit.backlash import Backlash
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
from mpc.commit.trust_region import TrustRegion
from mpc.geometry.obstacles import Obstacles
from mpc.kernels.buffers import Buffers
from mpc.kernels.threads import spread, thread_count
from mpc.network.broadcast import FleetNetwork, NeighbourPlans, Received
from mpc.plans.linearisation import Linearisation
from mpc.problem.contact_table import Contacts, World
from mpc.problem.terminal_constraint import rest_residual
from mpc.robots.fleet import Fleet
from mpc.staged.active_set import active_sets
from mpc.staged.planes import PLANE_SIZE

# Each pass draws fresh planes, so robots that fly close together can move further than half of
# their gap. Bending a plan to its corridor costs most, and is left to the last.
PASSES = (FIT_LIMITS, SHORTEN, FIT_CORRIDOR)
# Of a nonlinear change, these shares are tried in turn, each with so many Newton corrections.
_SHARES, _CORRECTIONS = (1.0, 0.4, 0.1), 3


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
        self._backlash = Backlash(fleet)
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
            for group, _, members in self.linearisation.nonlinear:
                idle = members[chosen[members] & (state.fraction[members] == 0)]
                state.moves[idle], first = 0.0, plans[:, 1, self.fleet.n_states :]
                moving = chosen[members] & (state.fraction[members] > 0)
                flickers = self._backlash.trifles(group, members, first[members]).any(axis=1)
                self._confirm(group, members[moving | chosen[members] & flickers], neighbours)
                self._backlash.note(members, first[members])
        return tracks

    def _scratch(self, contacts: Contacts) -> Scratch:
        fleet, get = self.fleet, self._buffers.get
        threads, size = thread_count(len(fleet.ids)), fleet.horizon * fleet.width
        return Scratch(
            planes=get("planes", threads, 3 * fleet.horizon * contacts.table.shape[1], PLANE_SIZE),
            vectors=get("vectors", threads, 4, size + 8),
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

    def _confirm(self, group: int, robots: np.ndarray, neighbours: NeighbourPlans) -> None:
        """Commit only what a rollout of the true model confirms; correct or shorten the rest."""
        state, proposals = self.state, self.state.moves.copy()
        # A plan that is not yet at rest may stay as far from it as it is.
        residuals = np.abs(state.rest_offset + self.situation.tolerated).max(axis=1)
        allowed = np.maximum(residuals, self.fleet.limits.rest_tolerance[group])
        for share in _SHARES:
            state.moves[robots] = share * proposals[robots]
            for attempt in range(_CORRECTIONS + 1):
                if not len(robots):
                    return
                robots = self._try_rollout(
                    group, robots, allowed[robots], neighbours, attempt < _CORRECTIONS
                )

    def _try_rollout(
        self,
        group: int,
        robots: np.ndarray,
        allowed: np.ndarray,
        neighbours: NeighbourPlans,
        correct: bool,
    ) -> np.ndarray:
        """Commit the robots whose true rollouts pass, and return the others."""
        fleet, state, models = self.fleet, self.state, self.linearisation
        kind, old = fleet.kinds[group], state.plans[robots]
        n, plans = kind.model.n_states, old.copy()
        plans[:, 1:] += state.moves[robots].reshape(len(robots), fleet.horizon, -1)
        states, inputs = fleet.unpack(kind, plans)
        inputs[:, 1] *= ~self._backlash.trifles(group, robots, inputs[:, 1])
        gains, bounds = models.feedback_gains(kind, robots), fleet.input_bounds(group)
        states, inputs[:, 1:] = kind.model.rollout(states, inputs[:, 1:], gains, bounds)
        plans, residual = fleet.pack(kind, states, inputs), rest_residual(kind, states[:, -1])
        change = (plans - old)[:, 1:]
        state.wanted[robots] = change.reshape(len(robots), -1)
        self._pass(SHORTEN, self._only(robots), neighbours)
        good = (state.fraction[robots] == 1) & (np.abs(residual).max(axis=1) <= allowed)
        state.plans[robots[good]] = plans[good]
        state.tracks[robots[good], :, : fleet.axes] = plans[good, :, : fleet.axes]
        state.rest_offset[robots[good], :n] = (
            residual[good] - self.situation.tolerated[robots[good], :n]
        )
        bad, left = ~good, robots[~good]
        if correct and len(left):
            # Newton's step: linearise about the rollout, and bend that to the constraints.
            models.along(group, left, states[bad], inputs[bad, 1:])
            rest = models.dynamics.rest[models.dynamics.model_of[left], :n, :n]
            explained = (rest @ change[bad, -1, :n, None])[..., 0]
            usual = state.rest_offset[left]
            state.rest_offset[left, :n] = (
                residual[bad] - self.situation.tolerated[left, :n] - explained
            )
            self._pass(FIT_CORRIDOR, self._only(left), neighbours)
            state.rest_offset[left] = usual
        return left
