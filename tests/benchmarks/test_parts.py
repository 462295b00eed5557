"""The benchmarks take too long to run here, but a moved module must not break them unseen."""

import importlib.util

import pytest

from benchmarks.__main__ import PARTS, SCRIPTS

PEERS = {"peers": ("do_mpc", "pyrvo"), "robots": ("do_mpc",)}


@pytest.mark.parametrize("part", PARTS)
def test_a_part_loads(part):
    if missing := [name for name in PEERS.get(part, ()) if not importlib.util.find_spec(name)]:
        pytest.skip(f"{missing[0]} comes with the extra `bench`")
    module = importlib.import_module(f"benchmarks.{part}")
    assert module.__doc__ if part in SCRIPTS else callable(module.measure)
