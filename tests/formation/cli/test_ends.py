"""However a command is stopped or fails, the run is kept and the exit status tells the truth."""

import ctypes
import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest
from support.fleets import ENVIRONMENT, FORMATION

from formation import simulator
from formation.cli.streams import tolerant_streams
from formation.results import folder
from formation.results.folder import DATA
from formation.run import load_run
from formation.simulation.loop import ClosedLoop
from formation.supervisor import Supervisor

STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs its signals and terminals")


@pytest.fixture(autouse=True)
def signals_as_in_a_terminal():
    """The tests may have been started under nohup, or in the background."""
    usual = {number: signal.signal(number, signal.default_int_handler) for number in STOPS}
    yield
    for number, handler in usual.items():
        signal.signal(number, handler)


def before(monkeypatch, home, name, action):
    usual = getattr(home, name)
    monkeypatch.setattr(home, name, lambda *given: (action(*given), usual(*given))[1])


def status_in(path):
    assert set(os.listdir(path)) >= set(DATA)
    return json.loads(Path(path, "summary.json").read_text())["status"]


@pytest.mark.parametrize("number", STOPS)
def test_a_stopped_run_is_saved_though_more_signals_follow(formation, monkeypatch, number):
    def stop(supervisor, _):
        if supervisor.steps == 5:
            signal.raise_signal(number)

    before(monkeypatch, Supervisor, "step", stop)
    before(monkeypatch, ClosedLoop, "finish", lambda *_: list(map(signal.raise_signal, STOPS)))
    assert formation("run swap.toml").status == 1
    assert status_in("out/swap") == "interrupted" and 0.4 <= load_run("out/swap").times[-1] < 1


@pytest.mark.parametrize("number", STOPS)
def test_a_finished_run_is_saved_before_a_signal_is_heeded(formation, monkeypatch, number):
    for moment in ((ClosedLoop, "finish"), (folder, "write_trajectory")):
        before(monkeypatch, *moment, lambda *_: signal.raise_signal(number))
    outcome = formation("run swap.toml")
    assert (outcome.status, status_in("out/swap")) == (0, "arrived")
    assert set(os.listdir("out/swap")) == set(DATA) and "formation animate" in outcome.err


@on_posix
def test_under_nohup_a_closed_terminal_stops_nothing(formation, monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    before(monkeypatch, Supervisor, "step", lambda *_: signal.raise_signal(signal.SIGHUP))
    assert formation("run swap.toml --no-animation").status == 0


def test_a_run_stopped_before_its_first_step_replaces_nothing(formation, monkeypatch):
    assert formation("run swap.toml --no-animation -o earlier").status == 0
    before(monkeypatch, Supervisor, "step", lambda *_: signal.raise_signal(signal.SIGINT))
    assert (formation("run swap.toml -o earlier").status, status_in("earlier")) == (1, "arrived")
    outcome = formation("run swap.toml -o fresh")
    assert (outcome.status, status_in("fresh")) == (1, "interrupted")
    assert "nan" not in outcome.out and "gif" not in outcome.out


def test_ctrl_c_in_a_callback_of_a_library_is_not_lost(formation, monkeypatch):
    def compile_slowly(*_, **__):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        for _ in range(3000):
            time.sleep(0.01)

    monkeypatch.setattr(simulator, "simulate", compile_slowly)
    assert formation("run swap.toml") == (130, "", "interrupted\n")


@pytest.mark.parametrize("module", ["formation.stops", "typer", "numpy"])
def test_ctrl_c_at_start_up_prints_no_traceback(module, tmp_path):
    code = f"""if True:
        import signal, sys
        from formation.cli import main
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(
            lambda event, details: event == "import" and details[0] == {module!r}
            and signal.raise_signal(signal.SIGINT)
        )
        main(["demo"])"""
    done = subprocess.run(
        [sys.executable, "-c", code], env=ENVIRONMENT, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 130 and "Traceback" not in done.stderr


@pytest.mark.parametrize("fault", [EOFError(), KeyError("k"), SystemExit(1), SystemExit("no")])
def test_a_failure_is_status_3_with_its_place(formation, monkeypatch, fault):
    def failing(*_):
        raise fault

    before(monkeypatch, Supervisor, "step", failing)
    outcome = formation("run swap.toml")
    assert outcome.status == 3 and "in failing" in outcome.err and "Aborted" not in outcome.err


def test_own_files_are_refused_before_the_flight_and_a_run_is_kept_after_it(formation, monkeypatch):
    Path("report.png").write_text("mine")
    outcome = formation("run swap.toml -o .")
    assert outcome.status == 2 and "report.png is there" in outcome.err
    assert Path("report.png").rename("kept.png").read_text() == "mine"

    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    before(monkeypatch, ClosedLoop, "finish", lambda *_: Path("summary.json").write_text("mine"))
    outcome = formation("run swap.toml -o . --no-animation")
    (refuge,) = Path().glob("formation-run-*")
    assert outcome.status == 2 and refuge.name in outcome.err and status_in(refuge) == "arrived"
    assert Path("summary.json").read_text() == "mine"


@on_posix
def test_a_run_outlives_its_terminal(formation):
    """The bar goes on writing to it."""
    import pty

    ours, theirs = pty.openpty()
    line = [*FORMATION, "run", "swap.toml", "--set", "formations.0.hold=5000"]
    settings = ENVIRONMENT | {"TERM": "xterm"}
    with subprocess.Popen(line, stdout=theirs, stderr=theirs, env=settings) as process:
        os.close(theirs)
        seen = b""
        while b"100% in place" not in seen:
            seen += os.read(ours, 1024)
        os.close(ours)
        process.send_signal(signal.SIGHUP)
    assert (process.returncode, status_in("out/swap")) == (1, "interrupted")


@pytest.mark.parametrize("arguments", [["--help"], ["solvers"]])
def test_a_closed_pipe_is_no_failure(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*FORMATION, *arguments], stdout=writer, stderr=subprocess.PIPE, env=ENVIRONMENT
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_pipe_on_windows_is_none_either_but_a_full_disk_is(monkeypatch, tmp_path):
    with (tmp_path / "out").open("w") as file:
        write = mock.Mock(side_effect=[OSError(errno.EINVAL, ""), OSError(errno.ENOSPC, "full")])
        monkeypatch.setattr(sys, "stdout", mock.Mock(write=write, fileno=file.fileno))
        with tolerant_streams(), pytest.raises(OSError, match="full"):
            print("first the text, then the line's end")
