"""The folder of compiled kernels, which processes share. A damaged file counts as missing."""

import atexit
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# The folder may hold others' files too, which are left alone.
_OURS = re.compile(r"\w+-[0-9a-f]{20}(?P<leftover>\.lock|\.[0-9a-f]+)?")
_DAY = 86_400.0
# A kernel goes only when it is both long unused, and older than this many others (about 30 MB).
_ALWAYS_KEPT, _UNUSED_DAYS = 200, 30


@functools.cache
def cache_root() -> Path:
    """The first folder that can be written: the user's choice, the package, the user's cache."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (
        os.environ.get("NUMBA_CACHE_DIR"),
        Path(__file__).parent / "__pycache__" / "kernels",
        Path(user_cache) / "formation-control",
    ):
        if folder and _takes_kernels(Path(folder).absolute()):
            return Path(folder).absolute()
    temporary = tempfile.mkdtemp(prefix="formation-control-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def _takes_kernels(folder: Path) -> bool:
    """Tried with a name as long as any, since on Windows the whole path has a limit."""
    probe = folder / f"{'_' * 24}-{os.urandom(10).hex()}.{'0' * 8}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(stored[32:]).digest() != stored[:32]:
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as in use
    return stored[32:]


def write(path: Path, content: bytes) -> None:
    """Never fails: a kernel that cannot be kept is compiled again."""
    draft = path.with_suffix(f".{os.urandom(4).hex()}")
    try:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
            _prune(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def _prune(folder: Path) -> None:
    now, kernels, expired = time.time(), [], []
    for path in folder.iterdir():
        if found := _OURS.fullmatch(path.name):
            with suppress(OSError):
                days = (now - path.stat().st_mtime) / _DAY
                if not found["leftover"]:
                    kernels.append((days, path))
                elif days > 1:
                    expired.append(path)
    expired += [path for days, path in sorted(kernels)[_ALWAYS_KEPT:] if days > _UNUSED_DAYS]
    for path in expired:
        path.unlink(missing_ok=True)


@contextmanager
def turn_at(path: Path, wait: bool = True) -> Iterator[bool]:
    """Processes that need the same new kernel wait for the first, and then load it.

    Yields False if another has the turn and ``wait`` is off. Where there are no locks, all go on.
    """
    lock_path, ours = path.with_suffix(".lock"), True
    with ExitStack() as cleanup:
        if sys.platform != "win32":
            import fcntl

            try:
                lock = cleanup.enter_context(lock_path.open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except OSError as error:
                ours = not isinstance(error, BlockingIOError)
        try:
            yield ours
        finally:
            if ours:
                with suppress(OSError):
                    lock_path.unlink()
