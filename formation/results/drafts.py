"""Hidden files and folders in which output is made, and the sweeping of those left behind."""

import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# The second kind are those of `viz`, which are not locked.
_DRAFT = re.compile(r"\.[0-9a-f]{12}\.partial|\.[0-9a-f]{32}\.part")
_LONGEST_PAUSE = 86_400.0  # seconds that a live writer may leave its draft untouched


def draft_in(folder: Path) -> Path:
    return folder / f".{os.urandom(6).hex()}.partial"


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Keeps others from locking a file or a folder. Yields False if that could not be done."""
    with ExitStack() as cleanup:
        taken = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some network file systems have no locks
                descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
                cleanup.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                taken = True
        yield taken


def discard(draft: Path) -> None:
    shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.unlink()


@contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    """A hidden folder for drafts, which goes with whatever is left in it."""
    staging = draft_in(folder)
    with ExitStack() as cleanup:
        cleanup.callback(discard, staging)
        with locked(folder):
            staging.mkdir()
            cleanup.enter_context(locked(staging))
        yield staging


def sweep(folder: Path) -> None:
    """Remove the drafts of writers that were killed. A live writer holds a lock on its own."""
    with suppress(OSError), locked(folder):
        for draft in [path for path in folder.iterdir() if _DRAFT.fullmatch(path.name)]:
            with suppress(OSError), locked(draft, wait=False) as free:
                forgotten = time.time() - draft.stat().st_mtime > _LONGEST_PAUSE
                if forgotten or (free and draft.suffix == ".partial"):
                    discard(draft)
