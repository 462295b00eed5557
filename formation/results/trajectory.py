"""trajectory.csv: one row for each time and robot."""

from itertools import chain, repeat
from pathlib import Path

import numpy as np
import orjson

from formation.results.record import GroupRecord, Record
from formation.results.writing import spreadsheet_cell, write_whole

_ROWS_AT_ONCE = 20_000

Sources = dict[str, int]


def write_trajectory(run: Record, path: Path) -> None:
    """Numbers are exact. A cell is empty where a robot's model has no such column."""
    axes = list("xyz"[: run.positions.shape[2]])
    sources = [_sources(group, axes) for group in run.groups]
    states, inputs = zip(*sources, strict=True)
    columns = list(dict.fromkeys(chain(axes, *states, *inputs)))
    names = [f",{spreadsheet_cell(name)},".encode(errors="replace") for name in run.names]
    stride = max(1, _ROWS_AT_ONCE // len(names))
    with write_whole(path) as file:
        file.write(",".join(map(spreadsheet_cell, ["time", "robot", *columns])).encode())
        for start in range(0, len(run.times), stride):
            steps = slice(start, start + stride)
            times = [f"\n{time:.12g}".encode() for time in run.times[steps]]
            rows = number_rows(_table(run, steps, columns, sources).reshape(-1, len(columns)))
            cells: list[bytes] = [b""] * (3 * len(rows))
            cells[0::3] = chain.from_iterable(repeat(time, len(names)) for time in times)
            cells[1::3] = names * len(times)
            cells[2::3] = rows
            file.write(b"".join(cells))
        file.write(b"\n")


def number_rows(table: np.ndarray) -> list[bytes]:
    """Each row as the shortest decimals that read back exactly, with NaN left empty."""
    # A JSON writer formats a whole array in compiled code; NumPy's own text output does not.
    table = np.ascontiguousarray(table + 0)  # adding zero turns -0.0 into 0.0
    text = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)
    if not np.isfinite(table).all():
        text = text.replace(b"null", b"")
    return text[2:-2].split(b"],[")


def _sources(group: GroupRecord, axes: list[str]) -> tuple[Sources, Sources]:
    """Under which heading each of a model's other states, and each of its inputs, is written."""
    taken = {"time", "robot", "x", "y", "z"}

    def heading(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    return (
        {heading(name): i for i, name in enumerate(group.state_names) if name not in axes},
        {heading(name): i for i, name in enumerate(group.input_names)},
    )


def _table(
    run: Record, steps: slice, columns: list[str], sources: list[tuple[Sources, Sources]]
) -> np.ndarray:
    positions = run.positions[steps]
    table = np.full((*positions.shape[:2], len(columns)), np.nan)
    table[..., : positions.shape[2]] = positions
    for group, both in enumerate(sources):
        members = np.flatnonzero(run.group_of == group) if len(sources) > 1 else slice(None)
        for values, where in zip((run.states[steps], run.inputs[steps]), both, strict=True):
            for name, index in where.items():
                table[:, members, columns.index(name)] = values[:, members, index]
    return table
