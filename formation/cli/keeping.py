"""Saves the run that a command has flown, whatever happens meanwhile."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from formation.errors import FormationError

if TYPE_CHECKING:
    from formation.run import Run


def save(run: "Run", folder: Path) -> None:
    """If the folder has become unusable during the flight, the error says where the run is."""
    try:
        run.save(folder)
    except FormationError as error:
        with suppress(FormationError, OSError):
            refuge = run.save(tempfile.mkdtemp(prefix="formation-run-"))
            error = FormationError(f"{error} The run is saved in {refuge}.")
        raise error from None


def save_out_of_reach(run: "Run", folder: Path) -> None:
    """Open MPI kills its ranks a second after Ctrl-C. A child in its own session saves on."""
    with suppress(AttributeError, OSError):  # no fork on this system, or no memory for one
        if (child := os.fork()) == 0:
            try:
                os.setsid()
                run.save(folder)
                os._exit(0)
            finally:
                os._exit(1)
        if os.waitpid(child, 0)[1] == 0:
            return
    save(run, folder)
