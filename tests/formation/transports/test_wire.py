"""What a node makes of the bytes that reach it. Messages are packed as the manual describes."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.fleets import swap

from formation.control.local import silence_rules
from formation.control.translation import build_fleet
from formation.transports.zenoh.node import NodeMailbox
from formation.transports.zenoh.wire import Layout, MessageType, orders_body

PLANT, STATE, PLAN = 2**32 - 1, 1, 4


def layout_of(scenario, name="fleet"):
    fleet = build_fleet(scenario)
    return Layout(scenario, fleet, silence_rules(scenario, fleet), name)


LAYOUT = layout_of(swap(3))
TRACK = [0.0] * (3 * LAYOUT.samples + 3)
NEIGHBOUR_PLAN = [*TRACK, 0.15, 1, 0.01, 0]


def packed(kind, body, sender=1, step=5, turn=0, version=1, fleet=LAYOUT.tag):
    return struct.pack(
        f"<2sBBQIII{len(body)}d", b"FC", version, kind, fleet, sender, step, turn, *body
    )


def mailbox_at_step_five():
    mailbox = NodeMailbox(LAYOUT, 0)
    mailbox.deliver(packed(STATE, [4, 0.1, 0, 0, 0, 0, 1, 2, 0, 0], PLANT))
    mailbox.deliver(packed(PLAN, NEIGHBOUR_PLAN, sender=2))
    return mailbox


def test_good_messages_are_read():
    mailbox = mailbox_at_step_five()
    step, _, state = mailbox.states[0]
    assert (step, state.accepted, state.sensed.tolist()) == (5, 4, [[1, 2, 0, 0]])
    assert mailbox.of_step(MessageType.plan, 5)[2].bodies.tolist() == [[0.15, 1, 0.01]]
    assert not mailbox.dropped


BAD = {
    "empty": (b"", "malformed"),
    "cut short": (packed(PLAN, NEIGHBOUR_PLAN)[:-3], "malformed"),
    "a number short": (packed(PLAN, NEIGHBOUR_PLAN[1:]), "malformed"),
    "another version": (packed(PLAN, NEIGHBOUR_PLAN, version=2), "malformed"),
    "unknown kind": (packed(9, NEIGHBOUR_PLAN), "malformed"),
    "unknown sender": (packed(PLAN, NEIGHBOUR_PLAN, sender=3), "malformed"),
    "a shrunken body": (packed(PLAN, [*TRACK, 0.01, 1, 0.01, 0]), "malformed"),
    "a round too many": (packed(5, [1.0], turn=30), "malformed"),
    "senses itself": (packed(STATE, [5, 0.1, 0, 0, 0, 0, 0, 2, 0, 0], PLANT, 6), "malformed"),
    "state of a robot": (packed(STATE, [5, 0.1, 0, 0, 0, 0], 1, 6), "malformed"),
    "orders edge a stranger": (packed(3, [1, 1, 1, 0, 1, 0, 0, 0, 7], PLANT), "malformed"),
    "huge": (packed(PLAN, [0.0] * 10_000), "oversized"),
    "NaN": (packed(PLAN, [np.nan, *NEIGHBOUR_PLAN[1:]]), "non-finite"),
    "old": (packed(PLAN, NEIGHBOUR_PLAN, step=4), "stale"),
    "far ahead": (packed(PLAN, NEIGHBOUR_PLAN, step=10**6), "stale"),
    "old state": (packed(STATE, [-1, 0.1, 0, 0, 0, 0], PLANT, 3), "stale"),
    "again": (packed(PLAN, NEIGHBOUR_PLAN, sender=2), "duplicate"),
    "other name": (packed(PLAN, NEIGHBOUR_PLAN, fleet=layout_of(swap(3), "other").tag), "foreign"),
    "other period": (packed(PLAN, NEIGHBOUR_PLAN, fleet=layout_of(swap(3, dt=0.2)).tag), "foreign"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_messages_are_dropped_and_counted(case):
    mailbox, (payload, fault) = mailbox_at_step_five(), BAD[case]
    mailbox.deliver(payload)
    assert mailbox.dropped == {fault: 1}
    assert list(mailbox.of_step(MessageType.plan, 5)) == [2] and len(mailbox.states) == 1


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 5), st.lists(st.floats() | st.integers(-1, 3), max_size=14))
def test_any_body_is_either_kept_or_counted(kind, body):
    mailbox, sender = mailbox_at_step_five(), PLANT if kind in (1, 3) else 1
    mailbox.deliver(packed(kind, body, sender, step=6))
    assert (mailbox.newest(MessageType(kind), sender)[0] == 6) + mailbox.dropped.total() == 1


def test_orders_carry_a_facing_and_a_leeway_after_their_edges():
    plain = [1, 1, 1, 0, 1, 0, 0, 0, 2]
    body = [*plain, -1, -2.5, -2, 0.4]
    orders = LAYOUT.orders(LAYOUT.decode(packed(3, body, PLANT)), 0)
    assert (orders.edges.others.tolist(), orders.facing[0], orders.leeway[0]) == ([2], -2.5, 0.4)
    assert orders_body(orders).tolist() == body
    orders = LAYOUT.orders(LAYOUT.decode(packed(3, plain, PLANT)), 0)
    assert np.isnan([orders.facing, orders.leeway]).all()


@pytest.mark.parametrize("tail", [[-1], [-4, 1], [-3, 0], [-1, 0, -1, 0], [-2, -0.1], [-1, 0, 2]])
def test_orders_with_bad_options_are_dropped(tail):
    mailbox = mailbox_at_step_five()
    mailbox.deliver(packed(3, [1, 1, 1, 0, 1, 0, 0, 0, *tail], PLANT))
    assert mailbox.dropped == {"malformed": 1}
