"""`formation animate` and `formation export`: commands on a saved run."""

import math
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from formation.cli.options import Quiet
from formation.cli.terminal import complain, counted, progress_bar, say, say_notes, say_table
from formation.errors import FormationError

if TYPE_CHECKING:
    from formation.flights.studio import Figures
    from formation.run import Run

_PICTURE_SUFFIXES = (".gif", ".mp4", ".html", ".png")
# What Skybrush Studio checks: the figure, its label and unit, where it warns, and the remedy.
_FIGURES = (
    ("separation", "least separation", "m", "below", "set robots.radius = 1.5"),
    ("level_speed", "horizontal speed", "m/s", "above", "lower robots.max_velocity"),
    ("vertical_speed", "vertical speed", "m/s", "above", "lower robots.max_velocity"),
    ("acceleration", "acceleration", "m/s²", "above", "lower robots.max_acceleration"),
    (
        "lowest_sideways",
        "lowest sideways flight",
        "m",
        "below",
        "set ground and radius; fly higher",
    ),
)

Folder = Annotated[Path, Argument(metavar="DIR", help="A run's output folder, or its run.npz.")]


class Consumer(StrEnum):
    crazyswarm = "crazyswarm"
    skybrush = "skybrush"


def animate(
    folder: Folder,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            metavar="FILE",
            help="X.gif, X.mp4, X.html, or X.png for the report.  [default: DIR/animation.gif]",
        ),
    ] = None,
    show: Annotated[bool, Option("--show", help="Play it in a window.")] = False,
    quiet: Quiet = False,
) -> None:
    """Draw a saved run: a film, a player for the browser, or a window."""
    from formation.results.writing import check_writable
    from formation.run import load_run

    if out is not None and out.suffix.lower() not in _PICTURE_SUFFIXES:
        raise FormationError(f"{out}: end the name with one of {', '.join(_PICTURE_SUFFIXES)}.")
    run = load_run(folder)
    if out is not None or not show:
        out = out or _home(folder) / "animation.gif"
        check_writable(out.parent, [out.name])
        draw(run, out, quiet)
        if not quiet:
            say(f"Wrote {out}")
    if show:
        show_window(run)


def export(
    folder: Folder,
    to: Annotated[Consumer, Option("--to", case_sensitive=False, help="What will fly it.")],
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            metavar="PATH",
            help="A folder for crazyswarm, a zip for skybrush.  "
            "[default: DIR/crazyswarm, DIR/skybrush.zip]",
        ),
    ] = None,
    height: Annotated[
        float | None,
        Option("--height", metavar="METRES", help="Flight height of a planar run.  [default: 1]"),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write files that drones fly, checked again for separation and limits."""
    from formation.flights.flight import flight_of
    from formation.results.writing import check_writable
    from formation.run import DATA, load_run

    run = load_run(folder)
    out = out or _home(folder)
    if out == _home(folder) and to is Consumer.crazyswarm:
        out /= "crazyswarm"
    if to is Consumer.skybrush and out.is_dir():
        out /= "skybrush.zip"
    if out.name in DATA:
        raise FormationError(f"{out}: that name belongs to a saved run. Choose another.")
    check_writable(out if to is Consumer.crazyswarm else out.parent)
    writer = import_module(f"formation.flights.{to.value}")
    try:
        with progress_bar("Fitting and checking", quiet):
            written = writer.export(flight_of(run, height), out)
    except FormationError as error:
        raise FormationError(f"{folder}: not exported: {error}") from None
    if quiet:
        return
    say(f"Wrote {out}: {counted(len(run.names), 'drone')}, {written.seconds:.1f} s.")
    if written.slowdown > 1:
        say(f"Time is slowed by a factor of {written.slowdown:.3f}, to keep within the limits.")
    if math.isfinite(written.clearance):
        say(f"The least clearance, as flown, is {max(written.clearance, 0):.3f} m.")
    if written.studio is not None:
        _say_figures(written.studio)
    if written.skew is not None:
        say("Coordinates are absolute: start the trajectories with relative=False.")
        if math.isfinite(written.skew):
            say(
                f"The clearance allows a skew of {int(1000 * written.skew)} ms between start times."
            )
    say_notes(written.notes)


def _say_figures(figures: "Figures") -> None:
    from formation.flights.studio import WARNINGS

    rows = [("", "", "this show", "Studio's default warning", "")]
    for key, label, unit, side, remedy in _FIGURES:
        value, limit = getattr(figures, key), getattr(WARNINGS, key)
        warns = (value - limit) * (1 if side == "above" else -1) > 1e-6
        found = f"{value:z.2f} {unit}" if math.isfinite(value) else "none"
        rows.append(("", label, found, f"{side} {limit:g} {unit}", f"WARNS: {remedy}" * warns))
    say_table(rows)


def draw(run: "Run", path: Path, quiet: bool) -> None:
    import viz

    with progress_bar(f"Drawing {path.suffix[1:].upper()}", quiet) as advance:
        if path.suffix.lower() == ".png":
            run.plot(path)
        else:
            viz.animate(
                run.scene(), path, lambda done, total: advance(done / total, f"{done}/{total}")
            )


def show_window(run: "Run", optional: bool = False) -> None:
    """After a simulation, a missing display must not turn its exit status into bad input."""
    import viz

    try:
        viz.show(run.scene())
    except ValueError as error:
        if not optional:
            raise
        complain(f"note: {error}")


def _home(folder: Path) -> Path:
    return folder if folder.is_dir() else folder.parent
