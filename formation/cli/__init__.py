"""The `formation` command. Each command imports what it needs only when it runs."""

import sys
from collections.abc import Sequence
from typing import Any, NoReturn


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit with its status."""
    try:
        from formation.cli.status import status_of

        def command() -> None:
            from formation.cli.app import start

            start(arguments)

        sys.exit(status_of(command))
    except KeyboardInterrupt:  # before signals are heeded
        sys.exit(130)


def __getattr__(name: str) -> Any:
    """The commands load only once Ctrl-C can be met without a traceback."""
    if name != "COMMANDS":
        raise AttributeError(f"module 'formation.cli' has no attribute {name!r}")
    from formation.cli.app import COMMANDS

    return COMMANDS
