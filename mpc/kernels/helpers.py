"""Compiles kernels side by side, in helper processes on the spare cores.

This process compiles each kernel as it comes to need it. At the first that is missing, helpers
find the others by a dry run, and work toward it from the last. They meet only in the store, so a
helper that fails costs nothing but time.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

from mpc.kernels import store
from mpc.kernels.cache import MISSING
from mpc.kernels.dry_run import Kernels
from mpc.kernels.threads import cores

# With more, the longest kernel would still set the time. Without locks, they would all do the same.
_MOST_HELPERS = 1 if sys.platform == "win32" else 3
_LONGEST_DRY_RUN = 60.0  # seconds
_COMMAND = ("-P", "-c", "from mpc.kernels.helpers import serve; serve()")

# It is pickled, and called in each helper.
Rehearsal = Callable[[], Kernels]


class _Compilation(event.Listener):
    """What this process is known to lack."""

    def __init__(self) -> None:
        self.upcoming: Callable[[], Rehearsal] | None = None
        self.missing: list[Path] = []
        self.foreseen: list[Path] = []
        self.awaited: list[Path] = []

    def on_start(self, happening: Any) -> None:
        self.missing.append(happening.data)
        self.awaited.append(happening.data)
        upcoming, self.upcoming = self.upcoming, None
        count = min(cores() - 1, _MOST_HELPERS)
        # In an application that embeds Python, the executable is that application.
        if upcoming and count and Path(sys.executable or "").name.lower().startswith("python"):
            with suppress(Exception):  # then this process compiles alone
                task = pickle.dumps(upcoming())
                for _ in range(count):
                    self._start_helper(task)

    def on_end(self, happening: Any) -> None:
        self.awaited.remove(happening.data)

    def _start_helper(self, task: bytes) -> None:
        settings = {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "NUMBA_CACHE_DIR": str(store.cache_root()),
            "FORMATION_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        helper = subprocess.Popen(
            [sys.executable, *_COMMAND],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
        )
        atexit.register(helper.kill)
        threading.Thread(target=self._follow, args=(helper, task), daemon=True).start()

    def _follow(self, helper: Any, task: bytes) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError), helper:
            helper.stdin.write(task)
            helper.stdin.close()
            self.foreseen = pickle.load(helper.stdout)


_compilation = _Compilation()
event.register(MISSING, _compilation)


def expect(rehearsal: Callable[[], Rehearsal]) -> None:
    """Say what this process is about to do. It is asked for only if a kernel is missing."""
    _compilation.upcoming = rehearsal


def progress() -> tuple[int, int | None]:
    """How many kernels have been compiled; and of how many, if a helper has found out."""
    met, foreseen = set(_compilation.missing), set(_compilation.foreseen)
    done = (met | {path for path in foreseen if path.exists()}) - set(_compilation.awaited)
    return len(done), len(met | foreseen) if foreseen else None


def is_compiling() -> bool:
    return bool(_compilation.awaited)


def serve() -> None:
    """A helper's whole life."""
    report, parent = os.fdopen(os.dup(1), "wb"), os.getppid()
    os.dup2(2, 1)  # whatever else is printed goes nowhere
    time_limit = threading.Timer(_LONGEST_DRY_RUN, os._exit, [1])
    time_limit.daemon = True
    time_limit.start()
    kernels = pickle.loads(sys.stdin.buffer.read())()
    time_limit.cancel()
    missing = [path for path in kernels if not store.read(path)]
    with report:
        pickle.dump(missing, report)
    for path in reversed(missing):
        if os.getppid() == parent:
            kernels[path]()
    os._exit(0)  # spares a second of tidying
