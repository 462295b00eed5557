from typing import NamedTuple

import pytest

from formation.cli import main

SWAP = """
[robots]
start = [[0, 0], [2, 0.1]]
names = ["[bold]a", "b"]

[[formations]]
points = [[2, 0], [0, 0.1]]
assign = "in_order"
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def formation(tmp_path, monkeypatch, capsys):
    """Run the command in this process, in a folder that holds only swap.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swap.toml").write_text(SWAP)

    def run(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *more])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
