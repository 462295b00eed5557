"""Text, tables and progress on the terminal. Whatever users wrote is shown, never obeyed."""

import functools
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.progress import Progress

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

Advance = Callable[[float | None, str], None]


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    text = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(text: str) -> None:
    say(text, sys.stderr)


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        complain(f"note: {note}")


def say_table(rows: Sequence[Sequence[str]]) -> None:
    """Columns that line up, and that are never cut short or wrapped, so that grep finds them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


@functools.cache
def _bars() -> "Progress":
    """All bars share one display, since a compilation shows its own beside its command's."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[remark]}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    )


@contextmanager
def progress_bar(label: str, quiet: bool = False) -> Iterator[Advance]:
    """Yields ``advance(fraction or None, remark)``. The bar is drawn only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda fraction, remark: None
        return
    bars = _bars()
    task, outermost = bars.add_task(label, total=None, remark=""), len(bars.tasks) == 1

    def advance(fraction: float | None, remark: str) -> None:
        bars.update(task, total=None if fraction is None else 1, completed=fraction, remark=remark)

    try:
        with bars if outermost else nullcontext():
            yield advance
    finally:
        bars.remove_task(task)
        if outermost:
            _bars.cache_clear()
