"""`formation node`, and the options that set up Zenoh."""

import os
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from formation.cli import options
from formation.cli.options import File, Plugins, Quiet, Settings, Solver
from formation.cli.signals import termination_as_interrupt
from formation.cli.terminal import say
from formation.errors import FormationError
from formation.extras import import_extra
from formation.transports import Zenoh

USUAL = Zenoh()
# Where a node looks for its robot if it is told nothing: Zenoh's usual port, on this machine.
USUAL_ENDPOINT = "tcp/127.0.0.1:7447"

Listen = Annotated[
    list[str] | None,
    Option("--listen", metavar="ENDPOINT", help="Where Zenoh listens.  [default: loopback]"),
]
Connect = Annotated[
    list[str] | None,
    Option("--connect", metavar="ENDPOINT", help=f"A peer.  [default: {USUAL_ENDPOINT}]"),
]
Configuration = Annotated[
    Path | None,
    Option("--zenoh-config", metavar="FILE", help="A Zenoh configuration, as for TLS."),
]
Deadline = Annotated[
    float, Option("--deadline", metavar="SECONDS", help="How long a step waits for Zenoh nodes.")
]


def node(
    file: File,
    robot: Annotated[str, Option("--robot", metavar="NAME", help="The robot to control.")],
    listen: Listen = None,
    connect: Connect = None,
    config: Configuration = None,
    fleet: Annotated[
        str, Option("--fleet", metavar="NAME", help="The fleet's name in topics.")
    ] = USUAL.fleet,
    solver: Solver = None,
    settings: Settings = None,
    plugins: Plugins = None,
    quiet: Quiet = False,
    child: Annotated[bool, Option("--child", hidden=True)] = False,
) -> None:
    """Run one robot's controller, over Zenoh, until Ctrl-C."""
    if child:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    import_extra("zenoh", "zenoh")
    scenario = options.load(file, solver, settings, plugins)

    from formation.scenario.messages import suggestion
    from formation.transports.zenoh.mailbox import tally
    from formation.transports.zenoh.node import Node

    names = scenario.roster.names
    if robot not in names:
        raise FormationError(f"{file}: there is no robot {robot!r}; {suggestion(robot, names)}")
    connect = connect or ([] if listen or config else [USUAL_ENDPOINT])
    with options.preparing(file, quiet):
        pilot = Node(scenario, names.index(robot), Zenoh(listen or (), connect, config, fleet))
    with closing(pilot.peer), suppress(KeyboardInterrupt), termination_as_interrupt():
        if not quiet:
            rules, topics = pilot.rules, pilot.mailbox.layout.topic(pilot.robot)
            say(
                f"Robot {robot!r} is ready on {topics}: dt {scenario.dt:g} s, horizon "
                f"{rules.horizon}, sensing radius {rules.sensing + 0.005:.2f} m."
            )
        pilot.serve()
    if not quiet:
        say(f"Messages dropped: {tally(pilot.mailbox.dropped) or 'none'}")


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(0)
