"""Nodes still read, and write, the messages of Zenoh format 1.

The sample holds all that two nodes and their plant said in the first two steps of a flight.
A second holds what release 0.2.0 added: `status`, and `orders` that end in tagged values.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import formation
from formation.control.local import silence_rules
from formation.control.translation import build_fleet
from formation.transports.zenoh.hearing import read_status
from formation.transports.zenoh.wire import Layout, MessageType, orders_body

SAMPLE = json.loads((Path(__file__).parent / "zenoh_1.json").read_text("utf-8"))
ADDED = json.loads((Path(__file__).parent / "zenoh_1_added.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def layout():
    scenario = formation.Scenario(**SAMPLE["scenario"])
    fleet = build_fleet(scenario)
    return Layout(scenario, fleet, silence_rules(scenario, fleet), "fleet")


def first(layout, topic, sample=SAMPLE):
    payload = next(one["hex"] for one in sample["messages"] if one["topic"].endswith(topic))
    return layout.decode(bytes.fromhex(payload))


def test_every_message_is_read_and_written_as_it_was(layout):
    seen = set()
    for one in SAMPLE["messages"] + ADDED["messages"]:
        message = layout.decode(bytes.fromhex(one["hex"]))
        assert layout.encode(message).hex() == one["hex"]
        assert layout.topic(one["topic"].split("/")[2], message.kind) == one["topic"]
        seen.add(message.kind.name)
    assert seen == {kind.name for kind in MessageType}


def test_the_bodies_mean_what_they_meant(layout):
    state = layout.state(first(layout, "0/state"), 0)
    assert (state.accepted, state.sensed.tolist()) == (-1, [[1, 0.6, 0.1, 0]])
    sent = first(layout, "1/orders")
    orders = layout.orders(sent, 1)
    assert (orders.slots.tolist(), orders.edges.others.tolist()) == ([[[-1, 0, 0]]], [0])
    assert sent.kind == MessageType.orders and np.array_equal(orders_body(orders), sent.body)
    plan = layout.plan(first(layout, "0/plan"))
    assert (plan.tracks == [0.6, 0.1, 0]).all() and plan.goals.tolist() == [[-1, 0, 0]]
    answer = layout.input(first(layout, "0/input"))
    assert answer.states[1, 2:] == pytest.approx(0.1 * answer.input) and answer.input.any()


def test_a_status_and_tagged_orders_mean_what_they_meant(layout):
    sent = first(layout, "0/status", ADDED)
    status = read_status(sent, layout.robots)
    assert status == (7, [1]) and np.array_equal(status.body(), sent.body)
    sent = first(layout, "1/orders", ADDED)
    orders = layout.orders(sent, 1)
    assert [*orders.facing, *orders.leeway, *orders.damping] == [1.5, 0.125, 40]
    assert orders.edges.others.tolist() == [0] and np.array_equal(orders_body(orders), sent.body)
