"""Nodes that sense each other, but do not hear each other, say so."""

import json

import numpy as np
import pytest
from support.fleets import swap, swap_keys

import formation
from formation.cli import main
from formation.transports import Zenoh
from formation.transports.zenoh.hearing import read_status
from formation.transports.zenoh.node import Node
from formation.transports.zenoh.wire import PLANT, Dropped, Message, MessageType, flat

pytest.importorskip("zenoh")
WITHOUT_GOSSIP = {
    "mode": "peer",
    "listen": {"endpoints": ["tcp/127.0.0.1:0"]},
    "scouting": {"multicast": {"enabled": False}, "gossip": {"enabled": False}},
}


def test_a_run_names_the_nodes_that_have_no_link_and_counts_their_solves(tmp_path):
    (tmp_path / "zenoh.json5").write_text(json.dumps(WITHOUT_GOSSIP))
    scenario = swap(2, duration=1.5, solver="tripd-osqp")
    transport = Zenoh(config=tmp_path / "zenoh.json5", deadline=5)
    summary = formation.simulate(scenario, transport=transport).summary
    assert "'0' did not hear '1', '1' did not hear '0'" in summary.reason
    assert "leave gossip on" in summary.reason and summary.osqp_solves >= 2 * 10


@pytest.mark.parametrize(
    ("fate", "cause"),
    [
        ("absent", "there is no link"),
        ("foreign", "the same scenario"),
        ("late", "miss their step"),
        ("dead", "last heard at step 0"),
    ],
)
def test_a_node_says_who_is_unheard_and_why(tmp_path, monkeypatch, capsys, fate, cause):
    usual, steps = Node.attend, iter(range(14))

    def attend(node):
        if (step := next(steps, None)) is None:
            raise KeyboardInterrupt
        layout, deliver = node.mailbox.layout, node.mailbox.deliver
        state = flat(-1, 1e-3, [1, 0, 0, 0], [1, -1, 0, 0])
        deliver(layout.encode(Message(MessageType.state, PLANT, step, 0, state)))
        plan = flat(np.zeros(3 * layout.samples + 3), layout.fleet.bodies[1], 0)
        sent = layout.encode(Message(MessageType.plan, 1, 0, 0, plan))
        if fate == "foreign":
            deliver(sent[:4] + bytes(8) + sent[12:])
        if fate == "late" or (fate, step) == ("dead", 0):
            deliver(sent)
        usual(node, 0)

    monkeypatch.setattr(Node, "attend", attend)
    (tmp_path / "two.json").write_text(json.dumps(swap_keys(2)))
    with pytest.raises(SystemExit, match="0"):
        main(["node", str(tmp_path / "two.json"), "--robot", "0", "--listen", "tcp/127.0.0.1:0"])
    out, err = capsys.readouterr()
    assert err.count("robot '1' is sensed, but unheard") == 1 and cause in err
    assert "Sensed, but unheard: '1'" in out


@pytest.mark.parametrize("body", [[], [-1], [0.5], [3, 2]])
def test_a_malformed_status_is_dropped(body):
    with pytest.raises(Dropped, match="malformed"):
        read_status(Message(MessageType.status, 0, 0, 0, np.array(body, float)), robots=2)
