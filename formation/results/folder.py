"""The output folder. It holds one run, whole, and saving harms nothing else in it."""

import json
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from formation.errors import FormationError
from formation.results.archive import write_archive
from formation.results.drafts import locked, staging_in
from formation.results.record import Record
from formation.results.trajectory import write_trajectory
from formation.results.writing import check_writable, unwritable

ARCHIVE, SUMMARY, TRAJECTORY = "run.npz", "summary.json", "trajectory.csv"
DATA = (TRAJECTORY, SUMMARY, ARCHIVE)
PICTURES = ("animation.gif", "report.png", "animation.html")
# What goes when a run is replaced.
ALL_FILES = (*DATA, *PICTURES, "animation.mp4")
# Where `formation export` writes by default.
_FLIGHT_FILES = ("crazyswarm", "skybrush.zip")


def _start(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return []


def _is_summary(path: Path) -> bool:
    try:
        return {"status", "robots", "step_ms"} <= json.loads(path.read_bytes()).keys()
    except (OSError, ValueError, AttributeError, RecursionError):
        return False


def _files_of_a_run(folder: Path) -> set[str]:
    """The names that an earlier run there has a claim to. A damaged archive is among them."""
    has_summary = _is_summary(folder / SUMMARY)
    if not (has_summary or {"record.npy", "format_version.npy"} <= set(_members(folder / ARCHIVE))):
        return set()
    has_trajectory = _start(folder / TRAJECTORY, 14) == b"time,robot,x,y"
    recognised = {SUMMARY: has_summary, TRAJECTORY: has_trajectory}
    return {name for name in ALL_FILES if recognised.get(name, True)}


def check_folder(folder: Path, names: Sequence[str] = DATA) -> None:
    """Fail now if these files cannot be made, or would replace someone's own."""
    check_writable(folder, names)
    with locked(folder):
        earlier = _files_of_a_run(folder)
        for path in (folder / name for name in names if name not in earlier):
            if path.is_file() and path.stat().st_size:
                raise FormationError(
                    f"{path} is there, and no run wrote it. Move it, or choose another folder."
                )


def _holds(folder: Path, run: Record) -> bool:
    """A summary has its run's timings, so no two are alike."""
    summary = run.summary.to_json().encode()
    return _start(folder / SUMMARY, len(summary) + 1) == summary


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Errors name the files that were meant, not their drafts."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with staging_in(folder) as staging:
            try:
                yield staging
            except FormationError as error:
                raise FormationError(str(error).replace(str(staging), str(folder))) from None
    except OSError as error:
        raise unwritable(folder, error) from None


def save_data(run: Record, folder: Path) -> None:
    """The files are made out of sight, and then take their places together."""
    check_folder(folder)
    with _staging(folder) as staging:
        write_archive(run, staging / ARCHIVE)
        (staging / SUMMARY).write_bytes(run.summary.to_json().encode())
        try:
            write_trajectory(run, staging / TRAJECTORY)
        finally:  # a disk that has no room for the largest file still keeps the run
            with locked(folder):
                notes = [] if _holds(folder, run) else _clear_earlier_run(folder)
                for draft in (staging / name for name in reversed(DATA)):
                    with suppress(FileNotFoundError):
                        draft.replace(folder / draft.name)
    for note in notes:
        warnings.warn(note, stacklevel=3)


@contextmanager
def picture_of(run: Record, path: Path) -> Iterator[Path]:
    """Where to draw a saved run. The picture is kept only if no other run has come meanwhile."""
    with _staging(path.parent) as staging:
        yield staging / path.name
        with locked(path.parent):
            if not _holds(path.parent, run):
                raise FormationError(f"another run has since been saved in {path.parent}")
            (staging / path.name).replace(path)


def _clear_earlier_run(folder: Path) -> list[str]:
    """Its flight files could be flown for the new run's. Returns what was done about them."""
    earlier, notes = _files_of_a_run(folder), []
    if flights := [name for name in _FLIGHT_FILES if _is_flight(folder / name)]:
        aside = next(path for n in count(1) if not (path := folder / f"outdated-{n}").exists())
        aside.mkdir()
        for name in flights:
            (folder / name).rename(aside / name)
        notes.append(
            f"an earlier run's flight files ({', '.join(flights)}) were moved to {aside}; "
            "export again to fly this one"
        )
    if earlier and (others := sorted(path.name for path in folder.iterdir() if _is_flight(path))):
        notes.append(f"{folder} has flight files that are not of this run: {', '.join(others)}")
    for name in earlier - {ARCHIVE}:
        with suppress(IsADirectoryError):
            (folder / name).unlink(missing_ok=True)
    return notes


def _is_flight(path: Path) -> bool:
    if path.suffix == ".zip":
        return {Path(member).suffix for member in _members(path)} == {".csv"}
    with suppress(OSError):
        return any(_start(file, 12).lower() == b"duration,x^0" for file in path.glob("*.csv"))
    return False
