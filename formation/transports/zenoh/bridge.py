"""The robots' side of the wire, for a whole simulated fleet: sensors, deadlines and fallback."""

import time
from collections import Counter

import numpy as np

from formation.control.local import silence_rules
from formation.control.orders import Orders
from formation.control.translation import disturbances_of, motion, start_states
from formation.scenario import Scenario
from formation.transports import Zenoh
from formation.transports.shards import FixedTerrain
from formation.transports.zenoh.hearing import read_status
from formation.transports.zenoh.mailbox import Mailbox, Reader
from formation.transports.zenoh.session import Peer
from formation.transports.zenoh.wire import (
    FAULTS,
    PLANT,
    Input,
    Layout,
    MessageType,
    flat,
    orders_body,
)
from mpc.network.base import Traffic
from mpc.network.radio import pairs_within
from mpc.planner import resting_plans
from mpc.plans.tracker import Tracker
from mpc.robots.fleet import Fleet


class Bridge(FixedTerrain):
    """A step ends when every node that was heard lately has answered, or at the deadline.

    A robot whose answer is missing tracks the plan that it last accepted, as an autopilot would.
    """

    def __init__(self, scenario: Scenario, fleet: Fleet, options: Zenoh) -> None:
        self._fleet, self._deadline, count = fleet, options.deadline, len(fleet.ids)
        self._rules = silence_rules(scenario, fleet)
        layout = Layout(scenario, fleet, self._rules, options.fleet)
        readers: dict[MessageType, Reader] = {
            MessageType.input: layout.input,
            MessageType.ready: lambda _: None,
            MessageType.status: lambda message: read_status(message, count),
        }
        self.mailbox = Mailbox(layout, readers)
        self._tracker = Tracker(fleet, disturbances_of(scenario))
        self._plans = resting_plans(fleet, start_states(scenario, fleet))
        self._rest_offset = np.zeros((count, fleet.n_states))
        self._health = np.zeros((count, 3 + len(FAULTS)))
        self._solves = np.zeros(count, int)
        self.unheard: set[tuple[int, int]] = set()  # (listener, speaker), at any time so far
        self.accepted = np.full(count, -1)
        self.tracks = np.zeros((count, fleet.horizon + 1, 3))
        topics = [layout.topic("*", kind) for kind in readers]
        self.peer = Peer(options, PLANT, self.mailbox, topics)

    @property
    def residual(self) -> float:
        return float(self._health[:, 0].max())

    @property
    def traffic(self) -> Traffic:
        return Traffic(*map(int, self._health[:, 1:3].sum(axis=0)))

    @property
    def osqp_solves(self) -> int:
        return int(self._solves.sum())

    @property
    def dropped(self) -> Counter[str]:
        """Here and at all nodes."""
        counts = map(int, self._health[:, 3:].sum(axis=0))
        with self.mailbox.changed:
            return self.mailbox.dropped + Counter(dict(zip(FAULTS, counts, strict=True)))

    def step(self, step: int, states: np.ndarray, orders: Orders) -> np.ndarray:
        fleet, mailbox = self._fleet, self.mailbox
        self.tracks = self._tracker.observe(self._plans, self._rest_offset, states, min(step, 1))
        inputs = self._tracker.inputs(self._plans)
        with mailbox.changed:
            mailbox.step = step
            expected = {robot for robot, heard in mailbox.alive_at.items() if heard >= step - 1}
        until = time.monotonic() + self._deadline
        self._publish(step, states, orders)
        with mailbox.changed:
            mailbox.wait(lambda: expected <= mailbox.of_step(MessageType.input, step).keys(), until)
            answers = mailbox.of_step(MessageType.input, step)
            statuses = mailbox.of_step(MessageType.status, step)
        for robot, status in statuses.items():
            self._solves[robot] = status.osqp_solves
            self.unheard |= {(robot, other) for other in status.unheard}
        for robot, answer in answers.items():
            self._accept(robot, step, answer)
            inputs[robot, : len(answer.input)] = answer.input
        self.tracks[..., : fleet.axes] = self._plans[..., : fleet.axes]
        return inputs

    def _publish(self, step: int, states: np.ndarray, orders: Orders) -> None:
        fleet = self._fleet
        positions = motion(fleet, states)[0]
        observers, sensed = pairs_within(positions, self._rules.sensing)
        for robot in range(len(states)):
            near = sensed[observers == robot]
            own = states[robot, : fleet.kinds[fleet.kind_of[robot]].model.n_states]
            body = flat(self.accepted[robot], self._deadline, own, np.c_[near, positions[near]])
            self.peer.send(
                robot, MessageType.orders, step, orders_body(orders.of(np.array([robot])))
            )
            self.peer.send(robot, MessageType.state, step, body)

    def _accept(self, robot: int, step: int, answer: Input) -> None:
        fleet = self._fleet
        leading_here = np.roll(answer.inputs, 1, axis=0)
        plan = fleet.pack(fleet.kinds[fleet.kind_of[robot]], answer.states, leading_here)
        self._plans[robot], self._rest_offset[robot] = plan, 0.0
        self.accepted[robot], self._health[robot] = step, answer.health
