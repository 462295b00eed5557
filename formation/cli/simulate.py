"""`formation run` and `formation demo`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from formation.cli import keeping, options
from formation.cli.node import USUAL, Configuration, Deadline, Listen
from formation.cli.options import File, Plugins, Quiet, Settings, Solver
from formation.cli.saved import draw, show_window
from formation.cli.status import DidNotArrive
from formation.cli.terminal import complain, counted, progress_bar, say, say_notes, say_table
from formation.errors import FormationError
from formation.stops import stops
from formation.transports import Zenoh
from formation.transports.collective import collectively, is_main_process

if TYPE_CHECKING:
    from formation.run import Run

DEMOS = Path(__file__).parents[1] / "demos"
DEFAULT_DEMO = "arrow"
_NAMED_AT_MOST = 12


class Transport(StrEnum):
    local = "local"
    zenoh = "zenoh"
    mpi = "mpi"


Out = Annotated[
    Path | None,
    Option("--out", "-o", metavar="DIR", help="The output folder.  [default: out/NAME]"),
]
Placement = Annotated[
    Transport, Option("--transport", help="One process, one for each robot, or MPI ranks.")
]
NoAnimation = Annotated[bool, Option("--no-animation", help="Write no pictures at all.")]
Show = Annotated[bool, Option("--show", help="Also play the run in a window.")]


def run(
    file: File,
    out: Out = None,
    solver: Solver = None,
    settings: Settings = None,
    plugins: Plugins = None,
    transport: Placement = Transport.local,
    no_animation: NoAnimation = False,
    show: Show = False,
    quiet: Quiet = False,
    listen: Listen = None,
    config: Configuration = None,
    deadline: Deadline = USUAL.deadline,
) -> None:
    """Simulate a scenario and write its output folder."""
    from formation.results.folder import ALL_FILES, DATA, PICTURES, check_folder

    out = out or Path("out", file.stem)
    pictures = () if no_animation else PICTURES
    in_charge = is_main_process(transport)
    quiet = quiet or not in_charge
    peers = Zenoh(listen or (), config=config, deadline=deadline)
    with collectively(transport):
        if transport is not Transport.zenoh and peers != USUAL:
            raise FormationError("--listen, --zenoh-config and --deadline need --transport zenoh")
        scenario = options.load(file, solver, settings, plugins)
        if in_charge:
            check_folder(out, ALL_FILES)
    placement = peers._replace(plugins=plugins or ()) if transport == "zenoh" else transport.value
    say_notes(() if quiet else scenario.notes)

    from formation.results.floor import below_the_floor
    from formation.simulator import simulate

    with progress_bar("Flying", quiet) as advance, options.preparing(file, quiet):

        def progress(time: float, duration: float, arrived: float) -> None:
            remark = f"{time:.1f} s, {arrived:.0%} in place"
            advance(max(arrived, time / max(duration, 1e-9)), remark)

        result = simulate(scenario, transport=placement, progress=progress)
        stops.hold()
    if result is None:
        return
    interrupted = result.summary.status == "interrupted"
    if interrupted and not result.summary.steps:
        # There is nothing to show, and nothing that is worth an earlier run in that folder.
        pictures, show = (), False
        if any((out / name).exists() for name in DATA):
            complain(f"interrupted before the first step. The earlier run in {out} is kept.")
            raise DidNotArrive
    (keeping.save_out_of_reach if transport is Transport.mpi else keeping.save)(result, out)
    _report(result, quiet)
    if not quiet and (fault := below_the_floor(result)):
        say_notes([f"export will refuse this run: {fault}"])
    drawn: list[str] = []
    try:
        if stops.release() or (interrupted and transport is Transport.mpi):
            raise KeyboardInterrupt
        drawn += (name for name in pictures if _draw_picture(result, out / name, quiet))
    except KeyboardInterrupt:
        show = False
        if pictures:
            complain(f"Drawing stopped. The run is saved: draw it with `formation animate {out}`.")
    if not quiet:
        say(f"Saved in {out}: {', '.join([*drawn, *DATA])}")
    if show:
        show_window(result, optional=True)
    if result.summary.status != "arrived":
        raise DidNotArrive


def demo(
    name: Annotated[str, Argument(metavar="NAME", help="One of those that --list shows.")] = (
        DEFAULT_DEMO
    ),
    list_demos: Annotated[bool, Option("--list", help="List the demos.")] = False,
    out: Out = None,
    solver: Solver = None,
    settings: Settings = None,
    plugins: Plugins = None,
    transport: Placement = Transport.local,
    no_animation: NoAnimation = False,
    show: Show = False,
    quiet: Quiet = False,
) -> None:
    """Run a scenario that comes with the program."""
    files = {file.stem: file for file in sorted(DEMOS.glob("*.toml"), key=lambda f: f.stem)}
    if list_demos:
        from formation.formats.documents import read_document

        say_table([(stem, read_document(file).get("title", "")) for stem, file in files.items()])
        say(f"\nTo start your own, copy one from {DEMOS}")
        return
    if name not in files:
        from difflib import get_close_matches

        close = get_close_matches(name.lower(), files, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise FormationError(f"there is no demo {name!r}.{hint} Choose from {', '.join(files)}.")
    plugin = files[name].with_suffix(".py")
    plugins = [plugin] * plugin.is_file() + (plugins or [])
    run(files[name], out, solver, settings, plugins, transport, no_animation, show, quiet)


def _draw_picture(result: "Run", path: Path, quiet: bool) -> bool:
    """The run is saved by now, so a picture that fails changes neither that nor the exit status."""
    from formation.results.folder import picture_of

    try:
        with picture_of(result, path) as draft:
            draw(result, draft, quiet)
    except (ValueError, OSError) as error:
        complain(f"{path.name} was not drawn: {error}")
        return False
    return True


def _report(result: "Run", quiet: bool) -> None:
    summary, failed = result.summary, sum(map(math.isfinite, result.failed_at))
    if summary.status != "arrived":
        complain(f"{summary.status} after {counted(summary.steps, 'step')}: {summary.reason}")
        if summary.culprits:
            more = len(summary.culprits) - _NAMED_AT_MOST
            rest = f" and {more:,} more, listed in summary.json" if more > 0 else ""
            complain(f"Robots: {', '.join(summary.culprits[:_NAMED_AT_MOST])}{rest}")
    elif not quiet:
        fleet = counted(summary.robots - failed, "robot")
        lost = f" {failed:,} failed on the way." if failed else ""
        say(f"{fleet} arrived safely in {summary.arrival_time:.4g} s.{lost}")
    if summary.status == "arrived" and summary.reason:
        say_notes([summary.reason])
    if quiet or not summary.steps:
        return
    clearance, times = summary.min_clearance, summary.step_ms
    rows = [
        ("least clearance", f"{clearance:.3f} m" if math.isfinite(clearance) else "nothing near"),
        ("formation error", f"{summary.formation_error:.3f} m"),
        ("shape error", f"{summary.shape_error:.3f} m, after the best shift, turn and scale"),
        ("distance to go", f"{summary.distance_to_go:.3f} m"),
        ("solver", f"{summary.solver}, {counted(summary.messages, 'message')}"),
        ("control step", f"{times.mean:.2f} ms, 99 % within {times.p99:.2f} ms"),
    ]
    say_table([("", *row) for row in rows])
