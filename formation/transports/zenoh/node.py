"""One robot's controller: it takes its own state, talks with neighbours, and publishes its input.

The robot, not the node, decides which plan is flown: an answer that misses its deadline is not.
So the node builds on a new plan only once a state message echoes it.
"""

import importlib
import time
from collections import deque
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from formation.control.interface import is_direct
from formation.control.local import silence_rules
from formation.control.orders import Orders
from formation.control.translation import build_fleet, planned_obstacles, start_states
from formation.coordinates import spatial
from formation.errors import FormationError
from formation.guidance.terrain import Terrain
from formation.mission.core import Mission
from formation.scenario import Scenario
from formation.transports import Zenoh
from formation.transports.shards import check_divisible, shard_pilot
from formation.transports.zenoh.hearing import Status
from formation.transports.zenoh.mailbox import Mailbox
from formation.transports.zenoh.network import NodeNetwork
from formation.transports.zenoh.session import Peer, check_options
from formation.transports.zenoh.wire import (
    FAULTS,
    PLANT,
    Layout,
    Measurement,
    Message,
    MessageType,
    flat,
)
from mpc.network.broadcast import LocalFleetNetwork
from mpc.network.stand_ins import SilenceMonitor
from mpc.planner import resting_plans
from mpc.robots.fleet import Fleet

_SECONDS_BETWEEN_CALLS = 0.2


class Flown(NamedTuple):
    """A plan as it stood at ``step``, which the robot knows by the name ``accepted``."""

    accepted: int
    step: int
    plans: np.ndarray
    rest_offset: np.ndarray


class NodeMailbox(Mailbox):
    """Queues every state, since telling that a neighbour stands still takes an unbroken record."""

    def __init__(self, layout: Layout, robot: int) -> None:
        readers: dict[MessageType, Any] = {
            MessageType.state: partial(layout.state, robot=robot),
            MessageType.orders: partial(layout.orders, robot=robot),
            MessageType.plan: layout.plan,
            MessageType.round: lambda message: message.body,
        }
        super().__init__(layout, readers)
        self.states: deque[tuple[int, float, Measurement]] = deque(maxlen=4 * layout.samples)

    def kept(self, message: Message, content: Any) -> None:
        if message.kind == MessageType.state:
            self.step = message.step
            self.states.append((message.step, time.monotonic(), content))


def first_orders(scenario: Scenario, fleet: Fleet) -> Orders:
    """The whole fleet's orders for the first formation, which every node works out alike."""
    terrain = Terrain(scenario, fleet, planned_obstacles(scenario))
    return Mission(scenario, fleet, terrain).orders


def rehearse(scenario: Scenario, robot: int, orders: Orders) -> None:
    """Fly one step alone, so that no step on the clock has to compile or import."""
    pilot = shard_pilot(scenario, np.array([robot]), LocalFleetNetwork())
    pilot.step(0, start_states(scenario, pilot.planner.fleet), orders)
    for module in ("mpc.commit.repair", "mpc.plans.braking"):
        importlib.import_module(module)


def check_standalone(scenario: Scenario) -> None:
    """A node takes its robot's states as they are; only the simulated plant converts them."""
    if not is_direct(scenario, build_fleet(scenario)):
        raise FormationError(
            "a node alone cannot fly with cruise, robots.latency, or a model whose holding input "
            "depends on its place; use Controller, or formation run --transport zenoh"
        )


class Node:
    def __init__(self, scenario: Scenario, robot: int, options: Zenoh) -> None:
        check_options(options)
        check_divisible(scenario, "zenoh")
        fleet, ids = build_fleet(scenario), np.array([robot])
        self.rules = rules = silence_rules(scenario, fleet)
        layout = Layout(scenario, fleet, rules, options.fleet)
        self.robot, self.mailbox = robot, NodeMailbox(layout, robot)
        self._kind = fleet.kinds[fleet.kind_of[robot]]
        self._orders = first_orders(scenario, fleet).of(ids)
        rehearse(scenario, robot, self._orders)
        heard = (MessageType.state, MessageType.orders, MessageType.plan, MessageType.round)
        self.peer = Peer(options, robot, self.mailbox, [layout.topic(robot, k) for k in heard])
        self._network = NodeNetwork(self.peer, self.mailbox, SilenceMonitor(rules, 1, fleet.bodies))
        self._pilot = shard_pilot(scenario, ids, self._network, rules)
        self.hearing = self._network.hearing
        self._flown: Flown | None = None
        self._offered: Flown | None = None

    def attend(self, seconds: float = _SECONDS_BETWEEN_CALLS) -> None:
        """Answer the newest state, or call out if none comes in that time."""
        mailbox, position = self.mailbox, list(self._kind.model.position)
        with mailbox.changed:
            mailbox.wait(lambda: mailbox.states, time.monotonic() + seconds)
            states = list(mailbox.states)
            mailbox.states.clear()
            self._orders = mailbox.newest(MessageType.orders, PLANT)[1].get(0, self._orders)
        if not states:
            self.peer.send(self.robot, MessageType.ready, 0, np.zeros(0))
            return
        for step, _, news in states:
            self._network.sense(step, news.sensed, spatial(news.state[position]))
        step, began, news = states[-1]
        if flown := self._plan_in_force(step, news):
            self._pilot.resume(flown.step, flown.plans, flown.rest_offset)
            self._network.begin(step, began, news.seconds)
            self._answer(step, news.state)

    def _plan_in_force(self, step: int, news: Measurement) -> Flown | None:
        """None while the robot flies a plan from before this node started, which nobody knows."""
        known = {plan.accepted: plan for plan in (self._flown, self._offered) if plan}
        self._flown, self._offered = known.get(news.accepted), None
        fleet, model = self._pilot.planner.fleet, self._kind.model
        if self._flown is None and (news.accepted < 0 or step >= news.accepted + fleet.horizon):
            heading = np.array([0.0 if model.heading is None else news.state[model.heading]])
            at_rest = model.rest_states(news.state[None, list(model.position)], heading)
            plans = resting_plans(fleet, at_rest)
            self._flown = Flown(news.accepted, 0, plans, np.zeros((1, fleet.n_states)))
        return self._flown

    def _answer(self, step: int, state: np.ndarray) -> None:
        pilot, planner, model = self._pilot, self._pilot.planner, self._kind.model
        padded = np.zeros((1, planner.fleet.n_states))
        padded[0, : len(state)] = state
        now = pilot.step(step, padded, self._orders)[0, : model.n_inputs]
        self._offered = Flown(step, step, planner.plans.copy(), planner.rest_offset.copy())
        states, inputs = planner.fleet.unpack(self._kind, planner.plans[0])
        dropped = [self.mailbox.dropped[fault] for fault in FAULTS]
        health = (min(pilot.residual, 1e9), pilot.traffic.messages, pilot.traffic.bytes, *dropped)
        body = flat(now, inputs[1:], model.rest_input, states, health)
        if any(status := Status(pilot.osqp_solves, self.hearing.unheard)):
            self.peer.send(self.robot, MessageType.status, step, status.body())
        self.peer.send(self.robot, MessageType.input, step, body)
