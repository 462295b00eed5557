"""Where the pilots run: in this process, or spread over others."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

__all__ = ["Zenoh"]

TRANSPORTS = ("local", "zenoh", "mpi")


class Zenoh(NamedTuple):
    """The zenoh transport with settings. Without endpoints or ``config`` it stays on loopback."""

    listen: Sequence[str] = ()
    connect: Sequence[str] = ()
    config: Path | str | None = None
    fleet: str = "fleet"  # its name in topics
    deadline: float = 2.0  # the most seconds that a simulated step waits for the nodes
    plugins: Sequence[Path | str] = ()  # files that each node loads
