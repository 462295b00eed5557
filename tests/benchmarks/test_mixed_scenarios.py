import pytest

from benchmarks import mixed


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow(keep=5)
def test_a_scenario_of_mixed_keys_arrives(seed):
    assert mixed.outcome(seed) == ("arrived", "")
