"""`formation node`, and the options that set up Zenoh."""

import os
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from formation.cli import options
from formation.cli.options import File, Plugins, Quiet, Settings, Solver
from formation.cli.terminal import complain, say, say_notes
from formation.errors import FormationError
from formation.extras import import_extra
from formation.transports import Zenoh

if TYPE_CHECKING:
    from formation.scenario import Scenario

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

    from formation.rehearsal import compile_side_by_side
    from formation.scenario.messages import suggestion
    from formation.transports.zenoh.mailbox import tally
    from formation.transports.zenoh.node import Node, check_standalone

    names = scenario.roster.names
    if robot not in names:
        raise FormationError(f"{file}: there is no robot {robot!r}; {suggestion(robot, names)}")
    connect = connect or ([] if listen or config else [USUAL_ENDPOINT])
    compile_side_by_side(scenario)
    with options.preparing(file, quiet):
        if not child:
            check_standalone(scenario)
            say_notes(left_to_the_operator(scenario))
        pilot = Node(scenario, names.index(robot), Zenoh(listen or (), connect, config, fleet))
    unheard: list[int] = []
    with closing(pilot.peer), suppress(KeyboardInterrupt):
        if not quiet:
            rules, topics = pilot.rules, pilot.mailbox.layout.topic(pilot.robot)
            say(
                f"Robot {robot!r} is ready on {topics}: dt {scenario.dt:g} s, horizon "
                f"{rules.horizon}, sensing radius {rules.sensing + 0.005:.2f} m."
            )
        while True:
            pilot.attend()
            for other in [other for other in pilot.hearing.unheard if other not in unheard]:
                cause = pilot.hearing.likely_cause(other)
                complain(f"warning: robot {names[other]!r} is sensed, but unheard. {cause}.")
            unheard = pilot.hearing.unheard
    if not quiet:
        say(f"Messages dropped: {tally(pilot.mailbox.dropped) or 'none'}")
        if unheard:
            say(f"Sensed, but unheard: {', '.join(repr(names[other]) for other in unheard)}")


def left_to_the_operator(scenario: "Scenario") -> list[str]:
    """A note, if the scenario asks for more than a node does without orders."""
    first = scenario.stages[0]
    asked = {
        "later formations": len(scenario.stages) > 1,
        "a formation that moves or has a leader": first.travel is not None,
        "events": bool(scenario.events),
        "vertical take-off and landing": scenario.ground is not None,
    }
    left = ", ".join(what for what, wanted in asked.items() if wanted)
    note = (
        "by itself a node only flies to its slot in the first formation. Send it orders, or use "
        f"Controller, for: {left}"
    )
    return [note] if left else []


def _end_with_parent() -> None:
    if sys.platform == "win32":
        # There a thread that waits on the pipe hangs the import of numpy, so this one only looks.
        import _winapi
        import msvcrt

        with suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))
                time.sleep(0.2)
    else:
        while os.read(sys.stdin.fileno(), 1024):
            pass
    os._exit(0)
