"""What a part of the suite hands back, and how it reads as Markdown."""

import os
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

OUT = Path("out", "benchmarks")
_PACKAGES = ("formation-control", "numpy", "scipy", "numba", "osqp", "do-mpc", "casadi", "pyrvo")


class Target(NamedTuple):
    """``measured`` is None if the case was not run, and NaN if it ran without giving a figure."""

    name: str
    measured: float | None
    at_least: float | None = None
    at_most: float | None = None

    @property
    def verdict(self) -> str:
        if self.measured is None:
            return "not run"
        high_enough = self.at_least is None or self.measured >= self.at_least
        low_enough = self.at_most is None or self.measured <= self.at_most
        return "met" if high_enough and low_enough else "MISSED"

    @property
    def bound(self) -> str:
        return f"≥ {self.at_least:g}" if self.at_most is None else f"≤ {self.at_most:g}"


class Section(NamedTuple):
    blocks: list[str]
    targets: list[Target]


def figure(value: object) -> str:
    """Three significant digits, or all those before the point."""
    if value is None or value != value:
        return "–"
    if isinstance(value, int) or (isinstance(value, float) and abs(value) >= 100):
        return f"{value:,.0f}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """``header`` holds the names of the columns, between bars."""
    lines = [header, " | ".join("---" for _ in header.split("|"))]
    lines += [" | ".join(map(figure, row)) for row in rows]
    return "\n".join(f"| {line} |" for line in lines)


def verdicts(targets: Iterable[Target]) -> str:
    rows = [(target.name, target.bound, target.measured, target.verdict) for target in targets]
    return table("target | bound | measured | verdict", rows)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def machine() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    versions = [f"Python {platform.python_version()}"]
    for name in _PACKAGES:
        versions += [f"{name} {found.version}" for found in metadata.distributions(name=name)][:1]
    return (
        f"{models[0] if models else platform.processor()} ({platform.machine()}), {cores()} cores, "
        f"{memory:.0f} GB, {platform.system()}; load {os.getloadavg()[0]:.1f} at the start.\n"
        f"{', '.join(versions)}."
    )
