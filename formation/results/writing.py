"""Write files whole or not at all, and keep users' names harmless in them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from formation.errors import FormationError
from formation.results.drafts import draft_in, locked, sweep

_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


@contextmanager
def write_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the name ``path`` only once it is complete."""
    partial = draft_in(path.parent)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as file, locked(partial):
            yield file
            file.close()  # Windows renames no open file
            partial.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def check_writable(folder: Path, names: Sequence[str] = ()) -> None:
    """Fail now, not after a long computation, if these files cannot be made.

    Leaves no trace, and clears away the drafts of writers that were killed.
    """
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        probe = draft_in(nearest)
        probe.touch(exist_ok=False)
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    sweep(folder)
    for name in names:
        if (folder / name).is_dir():
            raise FormationError(f"{folder / name}: this is a folder. Choose another place.")


def unwritable(path: Path, error: OSError) -> FormationError:
    return FormationError(f"{path}: cannot be written ({error.strerror}). Choose another place.")


def spreadsheet_cell(text: str) -> str:
    """``text`` as a CSV cell that a spreadsheet shows and never evaluates."""
    if text.lstrip().startswith(("=", "+", "-", "@", "'")) or text.startswith(("\t", "\r")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t\r\n]', text) else text


def file_stems(names: Sequence[str]) -> list[str]:
    """For each name, a distinct file name that is safe on every system."""
    wishes = [re.sub(r"[^\w .-]|\.{2,}", "_", name)[:60].strip(" .-") or "_" for name in names]
    wishes = ["_" + wish if _DEVICE.fullmatch(wish.split(".")[0]) else wish for wish in wishes]
    stems, taken = list(wishes), set()
    # Names that are safe as they stand choose first, so that they are never the ones changed.
    for index in sorted(range(len(names)), key=lambda index: wishes[index] != names[index]):
        while stems[index].casefold() in taken:
            stems[index] += f"_{index}"
        taken.add(stems[index].casefold())
    return stems
