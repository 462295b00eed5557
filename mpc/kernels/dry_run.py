"""Finds which kernels some work calls, by doing it with kernels that do nothing.

The work's results are nonsense, so this is only for a process of its own.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

# More than any step makes. It ends a loop that waits for a kernel's result.
_MOST_CALLS = 1_000

# By the kernel's file, in the order of first use: what compiles it.
Kernels = dict[Path, Callable[[], None]]


class DryRun(NamedTuple):
    kernels: Kernels
    finished: bool


_calls: list[tuple[Path, Callable[[], None]]] | None = None


def is_active() -> bool:
    return _calls is not None


def stand_in(path: Path, compile_it: Callable[[], None]) -> Callable[..., Any]:
    """Notes a call, and gives what runs in place of the kernel."""
    assert _calls is not None
    if len(_calls) >= _MOST_CALLS:
        raise RuntimeError("the work does not end without its kernels")
    _calls.append((path, compile_it))
    return lambda *_: 0


def dry_run(work: Callable[[], object]) -> DryRun:
    global _calls
    _calls = []
    calls = _calls
    try:
        work()
    except Exception:  # nonsense may fail anywhere
        return DryRun(dict(calls), finished=False)
    finally:
        _calls = None
    return DryRun(dict(calls), finished=True)
