"""The messages between nodes and their robots: a header, and then little-endian doubles."""

import hashlib
import struct
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from formation.control.orders import Orders
from formation.scenario import Scenario
from mpc.geometry.bodies import BEND, FLATTEN, RADIUS
from mpc.network.broadcast import FormationEdges, NeighbourPlans
from mpc.network.silence import Rules
from mpc.robots.fleet import Fleet

MAGIC, VERSION = b"FC", 1
# Magic, version, kind, fleet, sender, step, round.
HEADER = struct.Struct("<2sBBQIII")
# The sender of states and orders.
PLANT = 2**32 - 1
FAULTS = ("malformed", "oversized", "non-finite", "stale", "duplicate", "foreign")
_LARGEST = 1e12
# Orders may end in pairs of a tag and a value. No robot has a negative index, so a tag is no edge.
_OPTIONS = {-1: "facing", -2: "leeway", -3: "damping"}


class MessageType(IntEnum):
    """The last part of a topic is the kind's name."""

    ready = 0
    state = 1
    input = 2
    orders = 3
    plan = 4
    round = 5
    status = 6


class Message(NamedTuple):
    kind: MessageType
    sender: int
    step: int
    round: int
    body: np.ndarray


class Dropped(Exception):
    """Its argument is one of `FAULTS`."""


class Measurement(NamedTuple):
    accepted: int  # the step of the plan that the robot flies; -1 before the first
    seconds: float  # until the deadline
    state: np.ndarray
    sensed: np.ndarray  # (robot, 4): id and position


class Input(NamedTuple):
    input: np.ndarray
    inputs: np.ndarray  # (horizon + 1, input): from each sample on; the last holds it at rest
    states: np.ndarray  # (horizon + 1, state)
    health: np.ndarray  # residual, messages and bytes sent, and a count for each of FAULTS


def flat(*parts: object) -> np.ndarray:
    return np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])


def orders_body(orders: Orders) -> np.ndarray:
    """Of one robot."""
    heading = (orders.serial, orders.pull[0], orders.working[0], orders.free, orders.slots.shape[1])
    options = [(tag, getattr(orders, name)[0]) for tag, name in _OPTIONS.items()]
    given = [option for option in options if not np.isnan(option[1])]
    return flat(heading, orders.slots, orders.edges.others, given)


def _require(condition: object) -> None:
    if not condition:
        raise Dropped("malformed")


def _options(pairs: np.ndarray) -> dict[str, np.ndarray]:
    _require(len(pairs) % 2 == 0)
    given = dict(pairs.reshape(-1, 2).tolist())
    _require(2 * len(given) == len(pairs) and given.keys() <= _OPTIONS.keys())
    return {name: np.array([given.get(tag, np.nan)]) for tag, name in _OPTIONS.items()}


class Layout:
    """Sizes and checks for one fleet. ``fleet`` holds every robot."""

    def __init__(self, scenario: Scenario, fleet: Fleet, rules: Rules, name: str) -> None:
        self.fleet, self.name, self.rounds = fleet, name, scenario.solver.rounds
        self.samples, self.robots = fleet.horizon + 1, len(fleet.ids)
        # Nodes that differ in any of this could not keep each other safe, so they do not talk.
        agreed = (
            (name, scenario.roster.names, scenario.solver.name, self.rounds),
            [f"{number:.5g}" for number in flat(fleet.dt, fleet.scales.cap, rules, fleet.bodies)],
        )
        self.tag = int.from_bytes(hashlib.sha256(repr(agreed).encode()).digest()[:8], "little")
        most_numbers = (self.samples + 1) * max(fleet.width, 3) + 4 * self.robots + 32
        self.most_bytes = HEADER.size + 8 * most_numbers

    def topic(self, robot: int | str, kind: MessageType | None = None) -> str:
        return f"formation/{self.name}/{robot}/{'*' if kind is None else kind.name}"

    def encode(self, message: Message) -> bytes:
        header = HEADER.pack(
            MAGIC, VERSION, message.kind, self.tag, message.sender, message.step, message.round
        )
        return header + message.body.astype("<f8").tobytes()

    def decode(self, payload: bytes) -> Message:
        if len(payload) > self.most_bytes:
            raise Dropped("oversized")
        _require(len(payload) >= HEADER.size and len(payload) % 8 == 0)
        magic, version, kind, tag, sender, step, turn = HEADER.unpack_from(payload)
        _require((magic, version) == (MAGIC, VERSION) and kind < len(MessageType))
        if tag != self.tag:
            raise Dropped("foreign")
        _require(
            sender == PLANT
            if kind in (MessageType.state, MessageType.orders)
            else sender < self.robots
        )
        _require(turn < (self.rounds if kind == MessageType.round else 1))
        body = np.frombuffer(payload, "<f8", offset=HEADER.size).astype(float)
        if not np.isfinite(body).all():
            raise Dropped("non-finite")
        _require(kind == MessageType.round or (np.abs(body) < _LARGEST).all())
        return Message(MessageType(kind), sender, step, turn, body)

    def _sizes(self, robot: int) -> tuple[int, int]:
        model = self.fleet.kinds[self.fleet.kind_of[robot]].model
        return model.n_states, model.n_inputs

    def _others(self, ids: np.ndarray, robot: int) -> np.ndarray:
        _require(((ids >= 0) & (ids < self.robots) & (ids % 1 == 0) & (ids != robot)).all())
        _require(len(set(ids.tolist())) == len(ids))
        return ids.astype(np.int64)

    def state(self, message: Message, robot: int) -> Measurement:
        body, end = message.body, 2 + self._sizes(robot)[0]
        _require(len(body) >= end and (len(body) - end) % 4 == 0)
        _require(-1 <= body[0] < message.step and body[0] % 1 == 0 and 0 < body[1] <= 3600)
        sensed = body[end:].reshape(-1, 4)
        self._others(sensed[:, 0], robot)
        return Measurement(int(body[0]), float(body[1]), body[2:end], sensed)

    def input(self, message: Message) -> Input:
        (n, m), samples = self._sizes(message.sender), self.samples
        _require(len(message.body) == m + samples * (m + n) + 3 + len(FAULTS))
        now, inputs, states, health = np.split(
            message.body, np.cumsum([m, samples * m, samples * n])
        )
        return Input(now, inputs.reshape(samples, m), states.reshape(samples, n), health)

    def orders(self, message: Message, robot: int) -> Orders:
        body = message.body
        _require(len(body) >= 8 and body[4] in (1, self.samples) and 0 <= body[1] <= 1)
        end = 5 + 3 * int(body[4])
        _require(len(body) >= end)
        tagged = end + int(np.append(body[end:] < 0, True).argmax())
        others, options = self._others(body[end:tagged], robot), _options(body[tagged:])
        _require(not (options["leeway"][0] < 0 or options["damping"][0] <= 0))
        return Orders(
            slots=body[5:end].reshape(1, -1, 3),
            pull=body[1:2],
            working=body[2:3] != 0,
            edges=FormationEdges(np.array([0, len(others)]), others),
            free=bool(body[3]),
            serial=int(body[0]),
            **options,
        )

    def plan(self, message: Message) -> NeighbourPlans:
        _require(len(message.body) == 3 * self.samples + 7)
        track, goal, body, fixed = np.split(message.body[None], [-7, -4, -1], axis=1)
        least = self.fleet.bodies[message.sender] * (1 - 1e-9)
        _require((body[0, [RADIUS, FLATTEN, BEND]] >= least).all() and body[0, FLATTEN] <= 1)
        return NeighbourPlans(
            np.array([message.sender]), track.reshape(1, -1, 3), goal, body, fixed[0] != 0
        )
