"""Compiled kernels on disk: found again, never stale, and healed."""

import importlib.util
import os
import shutil
import sys
import time

import numba
import numpy as np
import pytest
from numba.core import compiler, cpu

from mpc.kernels import cache, compiled, lowering, pipelines, store
from viz import compiled as painting

SOURCE = """
import numpy as np
from mpc.kernels.compiled import inline, kernel

WEIGHTS = np.array([{weight}])

def make(offset):
    @inline
    def term(values, k):
        return WEIGHTS[0] * values[k] {sign} offset

    @kernel
    def total(values):
        result = 0.0
        for k in range(len(values)):
            result += term(values, k)
        return result

    return total
"""
VALUES = np.arange(4.0)
DAY = 86_400


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "cache_root", lambda: tmp_path / "kernels")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "kernels").mkdir()
    return tmp_path / "kernels"


@pytest.fixture
def load(folder, monkeypatch):
    """Imports a module afresh, as a new process would."""

    def load(source):
        file = folder.parent / "own.py"
        if not file.exists() or file.read_text() != source:
            file.write_text(source)
        spec = importlib.util.spec_from_file_location("own", file)
        monkeypatch.setitem(sys.modules, "own", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module

    return load


def result_and_whether_compiled(function):
    happened = []
    with compiled.on_compile(lambda: happened.append(True)):
        return function(VALUES), bool(happened)


def source(weight=1.0, sign="+"):
    return SOURCE.format(weight=weight, sign=sign)


def test_a_kernel_is_loaded_until_anything_that_went_into_it_changes(load, folder):
    assert result_and_whether_compiled(load(source()).make(1.0)) == (10, True)
    assert result_and_whether_compiled(load(source()).make(1.0)) == (10, False)
    assert load(source()).make(2.0)(VALUES) == 14
    assert load(source(weight=2.0)).make(1.0)(VALUES) == 16
    assert load(source(sign="-")).make(1.0)(VALUES) == 2
    assert [path.suffix for path in folder.iterdir()] == [""] * 4


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "noise": lambda content: np.random.default_rng(0).bytes(len(content)),
    "one bit": lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_kernel_is_compiled_once_more(load, folder, damage):
    load(source()).make(1.0)(VALUES)
    for path in folder.iterdir():
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert result_and_whether_compiled(load(source()).make(1.0)) == (10, True)
    assert result_and_whether_compiled(load(source()).make(1.0)) == (10, False)


def test_a_kernel_runs_where_it_cannot_be_kept(load, folder):
    shutil.rmtree(folder)
    folder.touch()
    assert load(source()).make(1.0)(VALUES) == 10


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("home", [compiled, painting], ids=["without private hooks", "of viz"])
def test_numbas_own_cache_is_healed(load, folder, monkeypatch, home, suffix):
    monkeypatch.setattr(cache, "_has_private_hooks", lambda _: False)
    text = f"from {home.__name__} import kernel\n@kernel\ndef last(values):\n    return values[-1]"
    assert result_and_whether_compiled(load(text).last) == (3, True)
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:20])
    assert result_and_whether_compiled(load(text).last) == (3, True)
    assert result_and_whether_compiled(load(text).last) == (3, False)


def test_the_loss_of_a_private_hook_is_noticed(monkeypatch):
    assert cache._has_private_hooks(numba.njit(lambda: 0))
    monkeypatch.delattr(compiler.CompileResult, "_rebuild")
    assert not cache._has_private_hooks(numba.njit(lambda: 0))


def test_a_kernel_compiles_without_numbas_undocumented_options(load, monkeypatch):
    for name in pipelines._UNDOCUMENTED:
        monkeypatch.setattr(cpu.CPUTargetOptions, name, None)
    total = load(source()).make(1.0)
    assert not total.targetoptions.keys() & set(pipelines._UNDOCUMENTED) and total(VALUES) == 10


def test_the_lean_pipeline_works_with_the_numba_that_is_installed():
    """If this fails, numba has changed: all still works, but compiles more slowly."""
    assert pipelines.lean_works()


def test_numbas_own_pipeline_takes_over_if_the_lean_one_breaks(load, monkeypatch, request):
    request.addfinalizer(pipelines.lean_works.cache_clear)
    pipelines.lean_works.cache_clear()
    monkeypatch.setattr(lowering._Lower, "init", lambda self: self.gone)
    assert load(source()).make(1.0)(VALUES) == 10 and not pipelines.lean_works()


def test_only_old_kernels_beyond_the_newest_are_pruned(folder, monkeypatch):
    monkeypatch.setattr(store, "_ALWAYS_KEPT", 2)
    name = ("k-" + "{0}" * 20).format
    kept = {name(1): 2, name(2): 29, f"{name(1)}.lock": 0.5, "someone-else.nbi": 99, name(3): 99}
    gone = {name(4): 31, f"{name(4)}.lock": 2, f"{name(5)}.0123abcd": 2}
    store.write(folder / name(3), b"used again")
    for file, days in (kept | gone).items():
        (folder / file).touch()
        os.utime(folder / file, (time.time() - days * DAY,) * 2)
    assert store.read(folder / name(3)) == b"used again"
    store.write(folder / name(6), b"new")
    assert {path.name for path in folder.iterdir()} == {*kept, name(6)}


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
def test_one_at_a_time_has_the_turn(folder):
    with store.turn_at(folder / "k") as first, store.turn_at(folder / "k", wait=False) as second:
        assert (first, second) == (True, False)
    assert not any(folder.iterdir())


def test_the_user_cache_is_used_where_the_package_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(store, "__file__", str(tmp_path / "a file" / "store.py"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    assert store.cache_root.__wrapped__() == tmp_path / "formation-control"


@pytest.mark.skipif(sys.platform != "linux", reason="counts on its limit of 4,096 characters")
def test_a_folder_whose_path_leaves_no_room_for_a_name_is_passed_over(tmp_path, monkeypatch):
    """On Windows, where the limit is 260, a deep virtual environment is such a folder."""
    deep = (str(tmp_path) + ("/" + "d" * 199) * 21)[:4060]
    monkeypatch.setenv("NUMBA_CACHE_DIR", deep)
    assert str(store.cache_root.__wrapped__()) != deep and os.path.isdir(deep)
