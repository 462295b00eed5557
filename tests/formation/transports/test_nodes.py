"""Real Zenoh peers on loopback. Deadlines are long, so that a busy machine misses none."""

import json
import runpy
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
from support import ROOT
from support.fleets import ENVIRONMENT, FORMATION, is_running, least_gap, swap, swap_keys

import formation
from formation.cli import main
from formation.simulation.loop import fly
from formation.transports import Zenoh
from formation.transports.zenoh.launch import NodeSupervisor
from formation.transports.zenoh.node import Node
from formation.transports.zenoh.processes import free_port
from formation.transports.zenoh.session import configuration
from formation.transports.zenoh.wire import PLANT, Message, MessageType, flat

pytest.importorskip("zenoh")
DEMOS = ROOT / "demos"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.mark.slow
def test_eight_nodes_form_up_though_one_is_killed_and_one_paused(tmp_path):
    scenario = formation.Scenario(
        robots={"start": {"shape": "circle", "count": 8, "spacing": 0.8}},
        formations=[{"shape": "line", "center": [4, 0], "spacing": 0.7}],
        solver={"rounds": 5},
    )
    with ExitStack() as cleanup:
        controller = NodeSupervisor(scenario, Zenoh(deadline=1.0), cleanup)
        nodes = controller.processes.nodes
        mishaps = {8: (5, signal.SIGSTOP), 12: (2, signal.SIGKILL), 16: (5, signal.SIGCONT)}

        controller.bridge.peer._session.put("formation/fleet/0/plan", b"noise")

        def meddle(seconds, *_):
            if mishap := mishaps.get(round(seconds / scenario.dt)):
                nodes[mishap[0]].send_signal(mishap[1])

        controller.explained(fly(controller, meddle)).save(tmp_path)
    assert all(node.poll() is not None for node in nodes)
    run = formation.load_run(tmp_path)
    assert run.summary.status == "arrived" and least_gap(run) >= 0
    assert run.summary.culprits == ["2"] and np.isfinite(run.failed_at).sum() == 1
    assert "'2' was killed by signal 9 and fell silent at 1.3 s" in run.summary.reason
    assert "'5' missed" in run.summary.reason and " malformed" in run.summary.reason
    # The dead robot flew its last plan to its end, and the others stand in a line.
    assert np.abs(run.states[13, 2, 2:]).max() > 0.3 and np.abs(run.states[40:, 2, 2:]).max() < 1e-3
    assert np.linalg.svd(np.diff(np.delete(run.positions[-1], 2, 0), axis=0))[1][1] < 0.15


@pytest.fixture
def lone_node():
    """A node in this process. ``tell`` hands it a state, and returns its answer."""
    scenario = formation.Scenario(robots={"start": [[0, 0]]}, formations=[{"points": [[9, 0]]}])
    node, sent = Node(scenario, 0, Zenoh()), []
    node.peer.send = lambda robot, kind, step, body: sent.append(Message(kind, 0, step, 0, body))

    def tell(step, accepted, state):
        layout = node.mailbox.layout
        body = flat(accepted, 5, state)
        node.mailbox.deliver(layout.encode(Message(MessageType.state, PLANT, step, 0, body)))
        node.attend(0)
        return layout.input(sent.pop()) if sent else None

    with closing(node.peer):
        yield node, tell


def test_a_node_announces_the_plan_that_is_flown_not_one_that_came_too_late(lone_node):
    node, tell = lone_node
    announced, broadcast = [], node._network.broadcast
    node._network.broadcast = lambda own, *rest: (
        announced.append(own.tracks.copy()) or broadcast(own, *rest)
    )
    flown = tell(0, -1, np.zeros(4))
    late = tell(1, 0, flown.states[1])
    tell(3, 0, flown.states[3])
    assert np.abs(late.states[:-1] - flown.states[1:]).max() > 0.01
    np.testing.assert_allclose(announced[-1][0, :-3, :2], flown.states[3:, :2], atol=1e-12)


def test_a_restarted_node_is_silent_until_the_unknown_plan_has_ended(lone_node):
    _, tell = lone_node
    assert tell(50, 45, [3, 1, 1, 0]) is None
    answer = tell(65, 45, [4, 1, 0, 0])
    assert answer.states[0].tolist() == [4, 1, 0, 0] and answer.input[0] > 0


@pytest.mark.slow
def test_the_page_of_code_flies_three_robots():
    endpoint = f"tcp/127.0.0.1:{free_port()}"
    command = [*FORMATION, "node", str(DEMOS / "real_robot.toml"), "--connect", endpoint]
    with ExitStack() as cleanup:
        nodes = []
        for name in "abc":
            node = subprocess.Popen(
                [*command, "--robot", name], env=ENVIRONMENT, stdout=subprocess.PIPE
            )
            nodes.append(cleanup.enter_context(node))
            cleanup.callback(node.kill)
        assert all(b"horizon 20" in node.stdout.readline() for node in nodes)
        ends = runpy.run_path(str(DEMOS / "real_robot.py"))["fly"](endpoint, 2.0)
        nodes[0].terminate()
        assert b"Messages dropped" in nodes[0].stdout.read() and nodes[0].wait() == 0
    np.testing.assert_allclose(ends, [[2, 0], [1, 1.7], [0, 0]], atol=0.05)


@on_linux
def test_nodes_end_with_their_parent_however_it_dies(tmp_path):
    (tmp_path / "fleet.json").write_text(json.dumps(swap_keys(2)))
    command = [*FORMATION, "run", "fleet.json", "--transport", "zenoh", "--no-animation"]
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as parent:
        children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children")
        while parent.poll() is None and len(nodes := children.read_text().split()) < 2:
            time.sleep(0.05)
        assert all(map(is_running, nodes))
        parent.kill()
    until = time.monotonic() + 60
    while any(map(is_running, nodes)) and time.monotonic() < until:
        time.sleep(0.05)
    assert not any(map(is_running, nodes))


def test_a_node_that_cannot_start_is_named(tmp_path):
    with pytest.raises(formation.FormationError, match=r"node of robot '.' exited.*absent\.py"):
        formation.simulate(swap(2), transport=Zenoh(plugins=[tmp_path / "absent.py"]))


def test_by_default_a_peer_stays_on_loopback():
    config = configuration(Zenoh())
    assert json.loads(config.get_json("listen/endpoints")) == ["tcp/127.0.0.1:0"]
    assert json.loads(config.get_json("connect/endpoints")) == []
    assert json.loads(config.get_json("scouting/multicast/enabled")) is False


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--robot", "d"], "no robot 'd'"),
        (["--robot", "a", "--set", "robots.latency=0.1"], "a node alone cannot fly"),
        (["--robot", "a", "--fleet", "a/*"], "cannot be part of a topic"),
        (["--robot", "a", "--listen", "nonsense"], "must be endpoints like"),
        (["--robot", "a", "--zenoh-config", "absent.json5"], "absent.json5 is not a usable"),
    ],
)
def test_bad_options_are_explained(options, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["node", str(DEMOS / "real_robot.toml"), *options])
    assert message in capsys.readouterr().err
