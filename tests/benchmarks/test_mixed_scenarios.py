import pytest

from benchmarks import mixed


@pytest.mark.parametrize("seed", range(12))
def test_a_scenario_of_mixed_keys_arrives(seed):
    assert mixed.outcome(seed) == ("arrived", "")
