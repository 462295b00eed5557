"""Starts a node for each robot on this machine, and leaves none behind."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from formation.results.record import to_plain
from formation.scenario import Scenario
from formation.transports import Zenoh
from formation.transports.zenoh.session import ANY_LOOPBACK_PORT, configuration

_ONE_THREAD = dict.fromkeys(("FORMATION_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def with_known_address(options: Zenoh) -> Zenoh:
    """The plant must listen where its nodes can be told to find it."""
    named = json.loads(configuration(options).get_json("listen/endpoints"))
    endpoints = named if isinstance(named, list) and named else [ANY_LOOPBACK_PORT]
    listen = [re.sub(r":0(?=$|[?#])", lambda _: f":{free_port()}", one) for one in endpoints]
    return options._replace(listen=listen)


def _arguments(options: Zenoh) -> list[str]:
    plant = re.sub(r"/(0\.0\.0\.0|\[::\]):", "/127.0.0.1:", options.listen[0])
    own = re.sub(r"/[^?#]*:\d+", "/127.0.0.1:0", plant, count=1)
    return [
        *("--child", f"--fleet={options.fleet}", f"--connect={plant}"),
        f"--listen={ANY_LOOPBACK_PORT if own == plant else own}",
        *([f"--zenoh-config={options.config}"] if options.config else []),
        *(f"--plugin={plugin}" for plugin in options.plugins),
    ]


class Processes:
    """Each node also ends by itself when its standard input closes, however this process dies."""

    def __init__(self, scenario: Scenario, options: Zenoh, cleanup: ExitStack) -> None:
        self._folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="formation-")))
        file = self._folder / "scenario.json"
        file.write_text(json.dumps(scenario.to_dict(), default=to_plain))
        paths = [*filter(None, [os.environ.get("PYTHONPATH")]), str(Path(__file__).parents[3])]
        environment = _ONE_THREAD | dict(os.environ, PYTHONPATH=os.pathsep.join(paths))
        command = [sys.executable, "-P", "-m", "formation", "node", str(file), *_arguments(options)]
        self.nodes: list[subprocess.Popen[bytes]] = []
        cleanup.callback(self._stop)
        for robot, name in enumerate(scenario.roster.names):
            with (self._folder / f"{robot}.log").open("wb") as log:
                self.nodes.append(
                    subprocess.Popen(
                        [*command, f"--robot={name}"],
                        stdin=subprocess.PIPE,
                        stdout=log,
                        stderr=log,
                        env=environment,
                        # Ctrl-C is for the plant, which saves the run.
                        process_group=0 if os.name == "posix" else None,
                    )
                )

    def fate(self, robot: int) -> str | None:
        """How a node ended, or None if it has not."""
        status = self.nodes[robot].poll()
        if status is None:
            return None
        if status < 0:
            return f"was killed by signal {-status}"
        lines = (self._folder / f"{robot}.log").read_text(errors="replace").splitlines()
        return f"exited with status {status}" + "".join(f" ({line})" for line in lines[-1:])

    def _stop(self) -> None:
        # Nodes hold nothing worth saving, and a paused one obeys no gentler signal.
        for node in self.nodes:
            node.kill()
        for node in self.nodes:
            node.communicate()
