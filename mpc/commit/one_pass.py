"""One pass of the safe commit: each robot takes as much of its wanted change as is proven safe."""

from typing import NamedTuple

import numpy as np

from mpc.commit.corridor import fence_obstacle, fence_robot
from mpc.commit.ratio import within_region
from mpc.commit.trust_region import (
    TrustRegion,
    fit_reach,
    largest_move,
    own_bounds,
    within_trust_region,
)
from mpc.geometry.columns import lay_out
from mpc.geometry.obstacles import Obstacles
from mpc.geometry.vectors import store
from mpc.kernels.compiled import inline, kernel
from mpc.kernels.memory import LINE, flat, prefetch
from mpc.kernels.threads import claim, claimed, next_robot, phase_of
from mpc.network.broadcast import NeighbourPlans
from mpc.plans.linearisation import Responses
from mpc.problem.contact_table import CHECK_FROM, ENTRY, Contacts, World
from mpc.problem.terminal_constraint import end_at_rest, residual_after
from mpc.robots.limits import Limits
from mpc.robots.scales import Scales
from mpc.staged.active_set import ActiveSet, Region, Response, of_thread, project
from mpc.staged.problem import Dynamics

# What to do with a change that does not fit: only shorten it, first bend it to the robot's own
# limits, or bend it to the corridor as well.
SHORTEN, FIT_LIMITS, FIT_CORRIDOR = 0, 1, 2
# Before the first pass, the state is set up; before each other, the new plans are made known.
BEGIN, PUBLISH = 3, 4
# A change smaller than this share of the precision is dropped, so arrived robots stand still.
_NEGLIGIBLE = 1e-3
# A nonlinear change is bent to this share within its limits, to leave room for its true rollout.
_NONLINEAR_INSET = 0.015


class CommitState(NamedTuple):
    """The commit's state, robot by robot. Stages lie end to end."""

    plans: np.ndarray  # (robot, horizon + 1, width)
    rest_offset: np.ndarray  # (robot, state)
    negotiated: np.ndarray  # (robot, entry): the change that was agreed on
    wanted: np.ndarray  # (robot, entry): what is left of that
    moves: np.ndarray  # (robot, entry): what this pass allows of it
    fraction: np.ndarray  # (robot,)
    pending: np.ndarray  # (robot,): it still wants to move
    failed: np.ndarray  # (robot, 2): if its projection gave up, the thread and plane count; or -1
    tracks: np.ndarray  # (robot, horizon + 1, 3): after this pass
    published: np.ndarray  # (robot,): how often it has told of a new plan


class Surroundings(NamedTuple):
    neighbours: NeighbourPlans
    contacts: Contacts
    obstacles: Obstacles
    world: World
    scales: Scales


class OwnConstraints(NamedTuple):
    limits: Limits
    trust_region: TrustRegion
    dynamics: Dynamics
    responses: Responses


class Scratch(NamedTuple):
    """ActiveSet memory, with the thread on each first axis."""

    planes: np.ndarray
    vectors: np.ndarray  # lower bounds, upper bounds, and a force
    reach: np.ndarray
    active_sets: ActiveSet


@inline
def _take(i: int, rest: np.ndarray, axes: int, state: CommitState) -> None:
    plan, move = state.plans[i], state.moves[i]
    stages, wanted, width = flat(plan[1:]), state.wanted[i], plan.shape[1]
    for e in range(len(move)):
        stages[e] += move[e]
        wanted[e] -= move[e]
    for k in range(1, len(plan)):
        store(state.tracks[i], k, (plan[k, 0], plan[k, 1], plan[k, 2] if axes == 3 else 0.0))
    for c in range(len(rest)):
        state.rest_offset[i, c] = residual_after(c, move, rest, state.rest_offset[i], width)


@inline
def _fetch_tracks(i: int, around: Surroundings) -> None:
    """Start to bring the neighbours' plans from memory, well before the corridor reads them."""
    for index in range(around.contacts.sizes[i]):
        contact = around.contacts.table[i, index]
        if contact[ENTRY] >= 0:
            columns = around.contacts.columns[contact[ENTRY]]
            for line in range(2):
                prefetch((columns[0], columns[1], columns[2]), contact[CHECK_FROM] + line * LINE)


@inline
def _corridor(
    i: int, around: Surroundings, reach: np.ndarray, width: int, planes: np.ndarray
) -> int:
    neighbours, contacts, obstacles, world, scales = around
    count = 0
    for index in range(contacts.sizes[i]):
        contact = contacts.table[i, index]
        if contact[ENTRY] >= 0:
            count = fence_robot(
                i, contact, neighbours, contacts.columns, reach, width, planes, count
            )
        else:
            count = fence_obstacle(
                i,
                contact,
                neighbours,
                contacts.columns,
                obstacles,
                world,
                scales.dt,
                reach,
                width,
                planes,
                count,
            )
    return count


@inline
def _decide(
    i: int,
    thread: int,
    mode: int,
    state: CommitState,
    around: Surroundings,
    own: OwnConstraints,
    scratch: Scratch,
) -> bool:
    """Fill in one robot's move and its fraction; False if it has no move to make."""
    limits, trust_region, dynamics, responses = own
    scales, model, kind = around.scales, dynamics.model_of[i], limits.kind_of[i]
    plan, wanted, move = state.plans[i], state.wanted[i], state.moves[i]
    size, width = len(move), plan.shape[1]
    lower, upper = scratch.vectors[thread, 0, :size], scratch.vectors[thread, 1, :size]
    reach, planes = scratch.reach[thread], scratch.planes[thread]
    stages, speed = flat(plan[1:]), limits.max_speed[kind]

    _fetch_tracks(i, around)
    largest = largest_move(wanted, width, scales.axes)
    # A nonlinear robot may turn on the spot, so only no change at all is negligible for it.
    turning = 0
    for e in range(0 if limits.linear[kind] else size):
        turning += wanted[e] != 0.0
    if not (turning or largest > _NEGLIGIBLE * scales.precision):
        return False
    linear, table = limits.linear[kind], min(model, len(responses.to_force) - 1)
    A, B = flat(dynamics.A[model]), flat(dynamics.B[model])
    response = Response(
        linear, responses.to_force[table], A, B, responses.gains[model], responses.shape
    )
    rest, offset = dynamics.rest[model], state.rest_offset[i]
    if mode != SHORTEN:
        for e in range(size if largest > 0.9 * scales.cap else 0):
            wanted[e] *= 0.9 * scales.cap / largest
        force = scratch.vectors[thread, 2, :size]
        end_at_rest(wanted, rest, offset, responses.to_rest[table], response, force)
    for e in range(size):
        move[e] = wanted[e]
    inset = 0.0 if linear or mode == SHORTEN else _NONLINEAR_INSET
    own_bounds(i, plan, inset, limits, trust_region, lower, upper)

    # The corridor is drawn before the bending if the move is bent to it, and else for the final
    # move, which few planes can stop. With a loop, it is compiled only once.
    count = 0
    for final in range(2):
        if final == (mode != FIT_CORRIDOR):
            fit_reach(move, final == 1, scales, width, reach)
            count = _corridor(i, around, reach, width, planes)
        if mode != SHORTEN and not final:
            region = Region(lower, upper, planes[:count], stages, speed, scales.axes, width)
            if not project(region, response, move, of_thread(scratch.active_sets, thread)):
                state.failed[i, 0], state.failed[i, 1] = thread, count
                state.pending[i] = True
                return False
    fraction = within_region(
        Region(lower, upper, planes[:count], stages, speed, scales.axes, width), move
    )
    fraction = min(
        fraction,
        within_trust_region(i, move, state.tracks, reach, trust_region, scales, width),
    )
    broken = 0
    for e in range(size):
        broken += not abs(move[e]) < np.inf
    for c in range(len(offset) if linear else 0):
        # Rounding can spoil the final rest of a very unstable model.
        residual = residual_after(c, move, rest, offset, width)
        broken += abs(residual) > max(abs(offset[c]), limits.rest_tolerance[kind])
    for e in range(size if mode == FIT_LIMITS else 0):
        wanted[e] = move[e]
    for e in range(size if fraction < 1.0 else 0):
        move[e] *= fraction
    state.fraction[i], state.pending[i] = (0.0 if broken else fraction), fraction < 1.0
    return state.fraction[i] > 0.0


@inline
def _begin(i: int, state: CommitState, around: Surroundings) -> None:
    track, heard = flat(state.tracks[i]), flat(around.neighbours.tracks[i])
    for e in range(len(track)):
        track[e] = heard[e]
    for e in range(state.wanted.shape[1]):
        state.wanted[i, e] = state.negotiated[i, e]
    state.fraction[i], state.failed[i, 0], state.published[i] = 0.0, -1, 0


@inline
def _publish(i: int, state: CommitState, around: Surroundings) -> None:
    """Robots read each other's plans from the columns, so a pass never sees its own results."""
    robots, heard = len(state.tracks), around.neighbours.tracks
    # Its own plan if that has changed, and its share of those heard from other shards.
    for b in range(i if state.fraction[i] > 0.0 else i + robots, len(heard), robots):
        lay_out(state.tracks[b] if b == i else heard[b], around.contacts.columns[b])
    state.published[i] += state.fraction[i] > 0.0
    state.fraction[i] = 0.0


@inline
def _fetch_next(i: int, state: CommitState) -> None:
    """Start to bring the data of the next robot that wants to move from memory."""
    j = next_robot(i, state.pending, True)
    for e in range(0, state.wanted.shape[1], LINE):
        prefetch((state.wanted[j], state.plans[j, 1:], state.moves[j]), e)


@kernel
def commit_passes(
    board: np.ndarray,
    thread: int,
    phases: np.ndarray,
    chosen: np.ndarray,
    state: CommitState,
    around: Surroundings,
    own: OwnConstraints,
    scratch: Scratch,
) -> None:
    """Linear robots take their moves at once.

    The others join only in the last pass, and their moves await a rollout of the true model.
    """
    while claim(board, thread):
        phase = phase_of(board, thread)
        mode = phases[phase]
        for i in claimed(board, thread):
            linear = own.limits.linear[own.limits.kind_of[i]]
            if mode == BEGIN:
                _begin(i, state, around)
            elif mode == PUBLISH:
                _publish(i, state, around)
            elif chosen[i] and state.pending[i] and (linear or phase == len(phases) - 1):
                state.fraction[i], state.failed[i, 0], state.pending[i] = 0.0, -1, False
                _fetch_next(i, state)
                if _decide(i, thread, mode, state, around, own, scratch) and linear:
                    _take(i, own.dynamics.rest[own.dynamics.model_of[i]], around.scales.axes, state)
