"""How long the default demo takes, the first time and afterwards.

To set the first runs beside those of another commit:

    git worktree add ../other COMMIT
    python -m benchmarks.startup --against ../other
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.report import Section, Target, machine, table, verdicts

ROOT = Path(__file__).parents[1]
IMPORTS = ("-c", "import numpy, scipy, osqp, numba")
HELP = ("-m", "formation", "--help")
FULL_DEMO = ("-m", "formation", "demo")
DEMO = (*FULL_DEMO, "--no-animation")
LARGER = "then 50 double integrators, which get a round of their own"
# In this order, so that each finds the kernels of those before it.
FIRST_RUNS = {
    "`formation demo`, with its pictures": FULL_DEMO,
    "then single integrators": (*DEMO, "--set", "robots.model=single_integrator"),
    "then quadrotors": (*DEMO, "sphere"),
    LARGER: (*DEMO, "arrow-50"),
}
METHOD = """\
Wall time of a new process; the median of alternating runs. The read-only install is a copy of the
packages. Its first runs start from an empty user cache, are timed once, and may use all cores."""


class Seconds(NamedTuple):
    wall: float
    processor: float  # of the command and its helpers


class Place(NamedTuple):
    folder: Path
    environment: dict[str, str]

    def time(self, arguments: tuple[str, ...]) -> Seconds:
        started, before, command = time.perf_counter(), os.times(), [sys.executable, *arguments]
        subprocess.run(
            command, cwd=self.folder, env=self.environment, check=True, capture_output=True
        )
        used = sum(os.times()[2:4]) - sum(before[2:4])
        return Seconds(time.perf_counter() - started, used)


def _install_read_only(source: Path, folder: Path) -> Place:
    site = folder / "site"
    for package in ("formation", "dynamics", "mpc", "viz"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(source / package, site / package, ignore=ignored)
    compileall.compile_dir(site, quiet=1)
    # Permissions do not stop root, so a file also stands where the kernels' folder would be.
    for path in list(site.rglob("__pycache__")):
        (path / "kernels").touch()
    for path in site.rglob("*"):
        path.chmod(0o555)
    own = ("NUMBA_CACHE_DIR", "FORMATION_THREADS", "MPLCONFIGDIR")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    caches = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(folder / "cache")}
    return Place(folder, environment | caches)


def _first_runs(place: Place) -> dict[str, Seconds]:
    times = {label: place.time(arguments) for label, arguments in FIRST_RUNS.items()}
    if not any(path.is_file() for path in place.folder.glob("cache/formation-control/**/*")):
        raise RuntimeError("the read-only install did not keep its kernels in the user cache")
    return times


def measure(quick: bool) -> Section:
    with tempfile.TemporaryDirectory() as name:
        here, blocks = Place(Path(name), dict(os.environ)), []
        here.time(DEMO)
        cases = {
            "import numpy, scipy, osqp, numba": (here, IMPORTS),
            "`formation --help`": (here, HELP),
            "`formation demo --no-animation`": (here, DEMO),
        }
        if not quick:
            installed = _install_read_only(ROOT, here.folder)
            rows = [(label, *seconds) for label, seconds in _first_runs(installed).items()]
            blocks.append(table("first run | s | processor s", rows))
            cases["the demo from a read-only install"] = (installed, DEMO)
        runs = [
            [place.time(arguments).wall for place, arguments in cases.values()]
            for _ in range(1 if quick else 7)
        ]
    medians = [statistics.median(column) for column in zip(*runs, strict=True)]
    rows = [(label, s, s / medians[0]) for label, s in zip(cases, medians, strict=True)]
    targets = [Target(f"{row[0]}, over the imports", row[2], at_most=2) for row in rows[2:]]
    return Section([METHOD, table("command | s | over the imports", rows), *blocks], targets)


def _fresh_runs(source: Path) -> dict[str, Seconds]:
    with tempfile.TemporaryDirectory() as name:
        return _first_runs(_install_read_only(source, Path(name)))


def against(other: Path) -> Section:
    """The two take turns, and the pair with the median ratio is given for each run."""
    pairs = [(_fresh_runs(ROOT), _fresh_runs(other)) for _ in range(5)]
    rows, ratios = [], {}
    for label in FIRST_RUNS:
        ranked = sorted((a[label].wall / b[label].wall, a[label], b[label]) for a, b in pairs)
        ratios[label], ours, theirs = ranked[len(ranked) // 2]
        spread = f"{ranked[0][0]:.2f} to {ranked[-1][0]:.2f}"
        rows.append((label, *ours, *theirs, ratios[label], spread))
    header = (
        "first run | s | processor s | the other's s | its processor s | ratio of s | its range"
    )
    targets = [
        Target(label, ratio, at_most=0.5) for label, ratio in ratios.items() if label != LARGER
    ]
    return Section([table(header, rows)], targets)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--against", type=Path, required=True, metavar="CHECKOUT")
    print(machine(), end="\n\n")
    section = against(parser.parse_args().against)
    print(*section.blocks, verdicts(section.targets), sep="\n\n")
