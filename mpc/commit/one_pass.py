"""One pass of the safe commit: each robot takes as much of its wanted change as is proven safe."""

from typing import NamedTuple

import numpy as np

from mpc.commit.corridor import fence_obstacle, fence_robot
from mpc.commit.projection import Region, Scratch, project
from mpc.commit.ratio import within_region
from mpc.commit.tethers import Tethers, fit_leash, own_bounds, within_tethers
from mpc.compiled import inline, kernel
from mpc.contacts import ENTRY, Contacts, World
from mpc.fleet import Limits
from mpc.linearisation import Responses
from mpc.network.beacons import Beacons
from mpc.obstacles import Obstacles
from mpc.scales import Scales
from mpc.solvers.staged.problem import Dynamics
from mpc.threads import claim, claim_next

# What to do with a change that does not fit: only shorten it, first bend it to the robot's own
# limits, or bend it to the corridor as well.
SHORTEN, FIT_LIMITS, FIT_CORRIDOR = 0, 1, 2
# A change smaller than this share of the precision is dropped, so arrived robots stand still.
_NEGLIGIBLE = 1e-3


class Progress(NamedTuple):
    """The commit's state, robot by robot. Stages lie end to end."""

    plans: np.ndarray  # (robot, horizon + 1, width)
    rest_offset: np.ndarray  # (robot, state)
    wanted: np.ndarray  # (robot, entry): what is left of the negotiated change
    moves: np.ndarray  # (robot, entry): what this pass allows of it
    fraction: np.ndarray  # (robot,)
    pending: np.ndarray  # (robot,): it still wants to move
    failed: np.ndarray  # (robot, 2): if its projection gave up, the thread and plane count; or -1
    tracks: np.ndarray  # (robot, horizon + 1, 3): after this pass


class Surroundings(NamedTuple):
    beacons: Beacons
    contacts: Contacts
    obstacles: Obstacles
    world: World
    scales: Scales


class Own(NamedTuple):
    limits: Limits
    tethers: Tethers
    dynamics: Dynamics
    responses: Responses


class Room(NamedTuple):
    """Scratch memory, with the thread on each first axis."""

    planes: np.ndarray
    vectors: np.ndarray  # lower bounds, upper bounds, and the leash
    active: np.ndarray
    columns: np.ndarray
    factor: np.ndarray
    numbers: np.ndarray


@inline
def _rest_residual(
    c: int, change: np.ndarray, rest: np.ndarray, offset: np.ndarray, width: int
) -> float:
    """How fast state c would still change at the end of the changed plan."""
    residual = offset[c]
    for j in range(len(offset)):
        residual += rest[c, j] * change[len(change) - width + j]
    return residual


@inline
def _end_at_rest(
    change: np.ndarray, rest: np.ndarray, offset: np.ndarray, to_rest: np.ndarray, width: int
) -> None:
    for c in range(len(offset)):
        residual = _rest_residual(c, change, rest, offset, width)
        for e in range(len(change) if abs(residual) > 1e-10 else 0):
            change[e] -= residual * to_rest[c, e]


@inline
def _take(i: int, rest: np.ndarray, axes: int, progress: Progress) -> None:
    plan, move = progress.plans[i], progress.moves[i]
    stages, wanted, width = plan[1:].reshape(len(move)), progress.wanted[i], plan.shape[1]
    for e in range(len(move)):
        stages[e] += move[e]
        wanted[e] -= move[e]
    for k in range(1, len(plan)):
        for axis in range(axes):
            progress.tracks[i, k, axis] = plan[k, axis]
    for c in range(len(rest)):
        progress.rest_offset[i, c] = _rest_residual(c, move, rest, progress.rest_offset[i], width)


@inline
def _corridor(
    i: int, around: Surroundings, leash: np.ndarray, width: int, planes: np.ndarray
) -> int:
    beacons, contacts, obstacles, world, scales = around
    count = 0
    for index in range(contacts.sizes[i]):
        contact = contacts.table[i, index]
        if contact[ENTRY] >= 0:
            count = fence_robot(i, contact, beacons, leash, width, planes, count)
        else:
            count = fence_obstacle(
                i, contact, beacons, obstacles, world, scales.dt, leash, width, planes, count
            )
    return count


@inline
def _decide(
    i: int, thread: int, mode: int, progress: Progress, around: Surroundings, own: Own, room: Room
) -> bool:
    """Fill in one robot's move and its fraction; False if it has no move to make."""
    limits, tethers, dynamics, responses = own
    scales, model, kind = around.scales, dynamics.model_of[i], limits.kind_of[i]
    plan, wanted, move = progress.plans[i], progress.wanted[i], progress.moves[i]
    size, width = len(move), plan.shape[1]
    lower, upper = room.vectors[thread, 0, :size], room.vectors[thread, 1, :size]
    leash, planes = room.vectors[thread, 2, : len(plan) - 1], room.planes[thread]
    stages, speed = plan[1:].reshape(size), limits.max_speed[kind]

    largest = fit_leash(wanted, leash, scales, width)
    if limits.linear[kind] and not largest > _NEGLIGIBLE * scales.precision:
        return False
    for k in range(len(leash) if mode == FIT_CORRIDOR else 0):
        # Bending a change around one plane can move it anywhere else.
        leash[k] = max(leash[k], 0.7 * largest)
    if mode != SHORTEN:
        for e in range(size if largest > 0.9 * scales.cap else 0):
            wanted[e] *= 0.9 * scales.cap / largest
        _end_at_rest(
            wanted, dynamics.rest[model], progress.rest_offset[i], responses.to_rest[model], width
        )
    for e in range(size):
        move[e] = wanted[e]
    own_bounds(i, plan, limits, tethers, lower, upper)
    count = _corridor(i, around, leash, width, planes)

    if mode != SHORTEN:
        fitted = planes[: count if mode == FIT_CORRIDOR else 0]
        scratch = Scratch(
            room.active[thread], room.columns[thread], room.factor[thread], room.numbers[thread]
        )
        region = Region(lower, upper, fitted, stages, speed, scales.axes, width)
        if not project(region, responses.to_force[model], move, scratch):
            progress.failed[i, 0], progress.failed[i, 1] = thread, count
            progress.pending[i] = True
            return False
    fraction = within_region(
        Region(lower, upper, planes[:count], stages, speed, scales.axes, width), move
    )
    fraction = min(
        fraction, within_tethers(i, move, around.beacons.tracks, leash, tethers, scales, width)
    )
    broken = 0
    for e in range(size):
        broken += not abs(move[e]) < np.inf
    rest, offset = dynamics.rest[model], progress.rest_offset[i]
    for c in range(len(offset) if limits.linear[kind] else 0):
        # Rounding can spoil the final rest of a very unstable model.
        residual = _rest_residual(c, move, rest, offset, width)
        broken += abs(residual) > max(abs(offset[c]), 1e-6)
    for e in range(size if mode == FIT_LIMITS else 0):
        wanted[e] = move[e]
    for e in range(size if fraction < 1.0 else 0):
        move[e] *= fraction
    progress.fraction[i], progress.pending[i] = (0.0 if broken else fraction), fraction < 1.0
    return progress.fraction[i] > 0.0


@kernel
def commit_pass(
    board: np.ndarray,
    thread: int,
    mode: int,
    chosen: np.ndarray,
    progress: Progress,
    around: Surroundings,
    own: Own,
    room: Room,
) -> None:
    """Linear robots take their moves at once; the others' await a rollout of the true model."""
    phase, first, end = claim(board, thread)
    while phase >= 0:
        for i in range(first, end):
            if chosen[i]:
                progress.fraction[i], progress.failed[i, 0], progress.pending[i] = 0.0, -1, False
                moving = _decide(i, thread, mode, progress, around, own, room)
                if moving and own.limits.linear[own.limits.kind_of[i]]:
                    _take(
                        i, own.dynamics.rest[own.dynamics.model_of[i]], around.scales.axes, progress
                    )
        phase, first, end = claim_next(board, thread)
