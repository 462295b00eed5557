"""Text, tables and progress on the terminal. Whatever users wrote is shown, never obeyed."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

Advance = Callable[[float, str], None]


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


@contextmanager
def progress_bar(label: str, quiet: bool = False) -> Iterator[Advance]:
    """Yields ``advance(fraction, remark)``. The bar is drawn only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda fraction, remark: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[remark]}", markup=False),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=None, remark="")
        yield lambda fraction, remark: bar.update(task, total=1, completed=fraction, remark=remark)
