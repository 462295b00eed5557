"""How long the default demo takes, the first time and afterwards."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

from benchmarks.report import Section, Target, table

IMPORTS = ("-c", "import numpy, scipy, osqp, numba")
DEMO = ("-m", "formation", "demo", "--no-animation")
HELP = ("-m", "formation", "--help")
METHOD = """\
Wall time of a new process; the median of alternating runs, except for the one that compiles. The
read-only install is a copy of the packages, with an empty user cache to keep its kernels in."""


def _seconds(arguments: tuple[str, ...], folder: Path, environment: dict[str, str]) -> float:
    started, command = time.perf_counter(), [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def _install_read_only(site: Path) -> None:
    for package in ("formation", "dynamics", "mpc", "viz"):
        source = Path(find_spec(package).origin).parent
        shutil.copytree(source, site / package, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(site, quiet=1)
    # Permissions do not stop root, so a file also stands where the kernels' folder would be.
    (site / "mpc" / "__pycache__" / "kernels").touch()
    for path in site.rglob("*"):
        path.chmod(0o555)


def measure(quick: bool) -> Section:
    with tempfile.TemporaryDirectory() as name:
        folder, usual, targets, first = Path(name), dict(os.environ), [], []
        _seconds(DEMO, folder, usual)
        cases = {
            "import numpy, scipy, osqp, numba": (IMPORTS, folder, usual),
            "`formation --help`": (HELP, folder, usual),
            "`formation demo --no-animation`": (DEMO, folder, usual),
        }
        if not quick:
            site, cache = folder / "site", folder / "cache"
            _install_read_only(site)
            files = set(site.rglob("*"))
            apart = usual | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache)}
            apart.pop("NUMBA_CACHE_DIR", None)
            first = [("its first run, which compiles", _seconds(DEMO, folder, apart))]
            if set(site.rglob("*")) != files or not any(cache.rglob("*.nbc")):
                raise RuntimeError(
                    "the read-only install did not keep its kernels in the user cache"
                )
            cases["the demo from a read-only install"] = (DEMO, folder, apart)
        runs = [[_seconds(*case) for case in cases.values()] for _ in range(1 if quick else 7)]
    medians = dict(zip(cases, map(statistics.median, zip(*runs, strict=True)), strict=True))
    imports = next(iter(medians.values()))
    rows = [(label, seconds, seconds / imports) for label, seconds in [*medians.items(), *first]]
    for label, _, ratio in rows[2 : len(cases)]:
        targets.append(Target(f"{label}, over the imports", ratio, at_most=2))
    return Section([METHOD, table("command | s | over the imports", rows)], targets)
