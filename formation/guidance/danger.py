"""What a manoeuvre among moving obstacles costs, in seconds: its time, and the danger on it.

Times count from now, and places are in the frame that moves with the robot's slot.
"""

import math
from typing import NamedTuple

import numpy as np

from formation.guidance.reference import MotionLimits, along_axes, unit
from formation.guidance.sight import in_sight
from mpc.geometry.box_tree import NONE, next_near_box
from mpc.geometry.obstacles import Obstacles, distance_to, seen_from
from mpc.geometry.vectors import Vector, along, dot, minus, norm, row, scaled, sideways
from mpc.kernels.compiled import inline

# A manoeuvre counts on these shares of the robot's speed and acceleration, and on at least this
# share of its speed when the slot moves.
_SPEED, _ACCELERATION, _LEAST_SPARE = 0.9, 0.7, 0.4
# The share of its radius that has to fit past still obstacles; the rows see to the rest.
_SIGHT = 0.9
# A second of waiting counts this much of a second of flight.
_WAITING = 0.3
# Manoeuvres are judged over this many look-aheads, or backing off would seem to end the danger.
FARTHER = 2.0
# In reaction times: the cost of using up all of the wanted room.
_GRAZE = 3.0
# In look-aheads: the scale of a hit's cost, and what is added if no later choice could avoid it.
_HIT, _COMMITTED = 2.0, 10.0
# Departures from a refuge that are tried: the first wait in reaction times, its growth, how many.
_FIRST_WAIT, _LONGER, _DEPARTURES = 0.2, 1.4, 20


class Turning(NamedTuple):
    """Of a vehicle, which has to turn before it can go sideways."""

    radius: float
    rate: float
    reverses: bool


class Hazards(NamedTuple):
    """As one kind of robot sees them."""

    moving: Obstacles
    look_ahead: np.ndarray  # (piece,): the seconds of warning that it takes to get round
    longest: float  # of those
    radius: float
    room: float  # what it would like to keep beyond that
    reaction: float  # the seconds that it takes to step aside
    turning: Turning


class Trip(NamedTuple):
    """One robot's situation."""

    time: float
    frame: Vector  # the velocity of its slot
    start: Vector
    velocity: Vector
    heading: float  # in which a vehicle drives; NaN for other robots
    way: np.ndarray  # (corner, 3): the next corners of its way; the last repeats if it is the slot


@inline
def _on_chord(
    hazards: Hazards,
    trip: Trip,
    ends: tuple[Vector, Vector],
    times: tuple[float, float],
    since: float,
    sight: float,
) -> float:
    """The worst danger on a chord, up to ``sight`` look-aheads after ``since``.

    A hit costs the less the later it comes, since the robot will choose again before it.
    """
    moving, (start, end), worst, piece = hazards.moving, times, 0.0, NONE
    if not start < min(end, since + sight * hazards.longest):
        return 0.0
    a, b = along(ends[0], start, trip.frame), along(ends[1], end, trip.frame)
    reach = hazards.radius + hazards.room
    while True:
        piece = next_near_box(moving.tree, piece, a, b, reach, trip.time + start, trip.time + end)
        if piece == NONE:
            return worst
        look_ahead = hazards.look_ahead[piece]
        seconds = min(end, since + sight * look_ahead) - start
        here = seen_from(moving, piece, a, trip.time + start)
        rate = scaled(minus(seen_from(moving, piece, b, trip.time + end), here), 1 / (end - start))
        gap = (
            distance_to(moving, piece, here, along(here, max(seconds, 0.0), rate)) - hazards.radius
        )
        if seconds <= 0.0 or gap >= hazards.room:
            continue
        danger = _GRAZE * hazards.reaction * (1 - gap / hazards.room) ** 2
        if gap < 0.0:
            before = max(distance_to(moving, piece, here, here) - hazards.radius, 0.0)
            warning = start - since + before / max(norm(rate), 1e-12) + 0.1 * hazards.reaction
            danger = _GRAZE * hazards.reaction * (1 + min(-gap / hazards.room, 2.0))
            danger += _HIT * look_ahead * max(FARTHER * look_ahead / warning - 1, 0.0)
            danger += _COMMITTED * look_ahead * (sight == np.inf)
        worst = max(worst, danger)


@inline
def _speed_along(limits: MotionLimits, trip: Trip, direction: Vector) -> float:
    top = min(along_axes(limits.speeds, direction), limits.max_speed)
    return _SPEED * max(top - norm(trip.frame), _LEAST_SPARE * top)


@inline
def at_full_speed(limits: MotionLimits, trip: Trip, move: Vector) -> float:
    """The seconds that a move takes."""
    return norm(move) / _speed_along(limits, trip, unit(move))


@inline
def _run_up(
    limits: MotionLimits, trip: Trip, start: Vector, velocity: Vector, end: Vector
) -> tuple[Vector, Vector, float, float]:
    """Turning onto a leg: the places halfway and at full speed, how long it takes, that speed."""
    direction, length = unit(minus(end, start)), norm(minus(end, start))
    push = _ACCELERATION * along_axes(limits.accelerations, direction)
    speed = min(_speed_along(limits, trip, direction), math.sqrt(push * length) + norm(velocity))
    change = minus(scaled(direction, min(speed, math.sqrt(push * length))), velocity)
    seconds = norm(change) / (_ACCELERATION * along_axes(limits.accelerations, unit(change)))
    seconds = seconds if norm(change) > 1e-9 else 0.0
    halfway = along(along(start, seconds / 2, velocity), seconds / 8, change)
    full = along(along(start, seconds, velocity), seconds / 2, change)
    return halfway, full, seconds, max(speed, 1e-9)


@inline
def _leg(
    hazards: Hazards,
    limits: MotionLimits,
    trip: Trip,
    start: Vector,
    velocity: Vector,
    end: Vector,
    since: float,
    sight: float,
) -> tuple[float, float]:
    """The danger on a leg that begins at ``since``, and the time at which it ends."""
    halfway, full, seconds, speed = _run_up(limits, trip, start, velocity, end)
    places = start, halfway, full, end
    arrival = since + seconds + norm(minus(end, full)) / speed
    times, worst = (since, since + seconds / 2, since + seconds, arrival), 0.0
    for k in range(3):
        chord, during = (places[k], places[k + 1]), (times[k], times[k + 1])
        worst = max(worst, _on_chord(hazards, trip, chord, during, since, sight))
    return worst, arrival


@inline
def onward(
    hazards: Hazards,
    limits: MotionLimits,
    trip: Trip,
    start: Vector,
    velocity: Vector,
    since: float,
    sight: float,
) -> tuple[float, float]:
    """The danger of setting off for the slot at ``since`` and staying there, and the arrival."""
    way, here = trip.way, row(trip.way, 0)
    worst, time = _leg(hazards, limits, trip, start, velocity, here, since, sight)
    for corner in range(1, len(way)):
        ahead = row(way, corner)
        stays = ahead == here
        seconds = at_full_speed(limits, trip, minus(ahead, here))
        during = time, time + (sight * hazards.longest if stays else seconds)
        worst = max(worst, _on_chord(hazards, trip, (here, ahead), during, since, sight))
        if stays:
            break
        here, time = ahead, time + seconds
    return worst, time


@inline
def _turn(
    hazards: Hazards, limits: MotionLimits, trip: Trip, refuge: Vector
) -> tuple[Vector, Vector, float]:
    """Where a vehicle points at the refuge, its velocity there, and the time: inf if it cannot."""
    offset, (radius, rate, reverses) = minus(refuge, trip.start), hazards.turning
    if math.isnan(trip.heading) or norm(offset) < hazards.room:
        return trip.start, trip.velocity, 0.0
    ahead = (math.cos(trip.heading), math.sin(trip.heading), 0.0)
    ahead = scaled(ahead, -1.0) if reverses and dot(offset, ahead) < 0.0 else ahead
    aside = scaled(sideways(ahead), math.copysign(1.0, dot(offset, sideways(ahead))))
    x, y = dot(offset, ahead), dot(offset, aside) - radius  # from the turning circle's centre
    if math.hypot(x, y) < radius - 0.5 * hazards.room:
        return trip.start, trip.velocity, np.inf
    angle = math.atan2(y, x) + math.asin(min(radius / math.hypot(x, y), 1.0))
    angle = angle + math.tau if x < 0.0 and angle < 0.0 else max(angle, 0.0)
    end = along(
        along(trip.start, radius * math.sin(angle), ahead), radius * (1 - math.cos(angle)), aside
    )
    push, speed = _ACCELERATION * along_axes(limits.accelerations, ahead), dot(trip.velocity, ahead)
    later = math.sqrt(speed**2 + 2 * push * radius * angle)
    velocity = scaled(unit(minus(refuge, end)), min(later, _speed_along(limits, trip, ahead)))
    return end, velocity, max(angle / rate, (later - speed) / push)


@inline
def cost_by(
    hazards: Hazards,
    still: Obstacles,
    limits: MotionLimits,
    trip: Trip,
    refuge: Vector,
    to_beat: float,
) -> float:
    """Of flying to a refuge, waiting there as long as is best, and going on to the slot."""
    turned, velocity, time = _turn(hazards, limits, trip, refuge)
    if time >= to_beat:
        return np.inf
    turning = _on_chord(hazards, trip, (trip.start, turned), (0.0, time), 0.0, np.inf)
    cost, time = _leg(hazards, limits, trip, turned, velocity, refuge, time, np.inf)
    cost, wait = max(turning, cost) + time, _FIRST_WAIT * hazards.reaction
    reached = along(refuge, time, trip.frame)
    if cost >= to_beat or not in_sight(still, trip.start, reached, _SIGHT * hazards.radius):
        return np.inf
    least, waited = np.inf, 0.0
    for _ in range(_DEPARTURES):
        danger, arrival = onward(hazards, limits, trip, refuge, (0.0, 0.0, 0.0), time, FARTHER)
        flight = cost + waited + arrival - time
        least = min(least, flight + danger)
        waited = max(
            waited, _on_chord(hazards, trip, (refuge, refuge), (time, time + wait), 0.0, np.inf)
        )
        cost, time, wait = cost + _WAITING * wait, time + wait, wait * _LONGER
        if flight >= min(least, to_beat):
            break
    return least
