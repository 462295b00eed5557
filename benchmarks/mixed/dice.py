"""The random choices of one part of one scenario."""

from typing import Any

import numpy as np

from benchmarks.scenarios import Keys


class Dice:
    """Each part has a stream of its own, so that a new key leaves the other parts as they were."""

    def __init__(self, seed: int, part: str) -> None:
        self._random = np.random.default_rng([seed, *part.encode()])

    def between(self, low: float, high: float) -> float:
        return round(float(self._random.uniform(low, high)), 2)

    def one_of(self, *options: Any) -> Any:
        return options[self._random.integers(len(options))]

    def chance(self, probability: float) -> bool:
        return bool(self._random.random() < probability)

    def perhaps(self, probability: float, **keys: Any) -> Keys:
        """All of these keys, or none."""
        return keys if self.chance(probability) else {}

    def some(self, probability: float, **keys: Any) -> Keys:
        """Each of these keys by its own chance."""
        return {key: value for key, value in keys.items() if self.chance(probability)}
