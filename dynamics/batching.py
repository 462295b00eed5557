"""Call a function that a user wrote for one robot on many at once."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from dynamics.arguments import Array, ModelError
from dynamics.calculus import Field, align


class Batched:
    """Maps (..., state) and (..., input) to (..., *shape)."""

    def __init__(
        self, name: str, function: Callable[[Array, Array], Any], shape: tuple[int, ...]
    ) -> None:
        self.name, self.function, self.shape = name, function, shape
        self.on_rows: Field = self._one_by_one

    def __call__(self, states: Array, inputs: Array) -> Array:
        states, inputs = align(states, inputs)
        rows = states.reshape(-1, states.shape[-1]), inputs.reshape(-1, inputs.shape[-1])
        values = self.on_rows(*rows)
        return values.reshape(*states.shape[:-1], *self.shape)

    def try_columns(self, states: Array, inputs: Array) -> None:
        """From now on pass arrays shaped (n, batch), if that gives the same answers here."""
        expected = self._one_by_one(states, inputs)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                takes_columns = all(
                    np.allclose(self._at_once(states[part], inputs[part]), expected[part], 1e-10, 0)
                    for part in (slice(None), slice(1), slice(1, 1 + states.shape[1]))
                )
        except Exception:  # whatever it raises, it is a function of one robot only
            return
        if takes_columns:
            self.on_rows = self._at_once

    def _at_once(self, states: Array, inputs: Array) -> Array:
        values = np.empty((*self.shape, len(states)))
        # Entry by entry, since constants may stand among the arrays.
        for row, entry in zip(values, self.function(states.T.copy(), inputs.T.copy()), strict=True):
            row[...] = entry
        return np.moveaxis(values, -1, 0)

    def _one_by_one(self, states: Array, inputs: Array) -> Array:
        values = np.empty((len(states), *self.shape))
        # Copies, since the function may write to its arguments.
        for index, (state, held) in enumerate(zip(states.copy(), inputs.copy(), strict=True)):
            try:
                value = np.asarray(self.function(state, held), dtype=float)
            except Exception as error:
                raise ModelError(
                    f"{self.name}(x, u) failed at x={states[index].tolist()}, "
                    f"u={inputs[index].tolist()} with {type(error).__name__}: {error}. "
                    "Check it against n_states, n_inputs and the limits"
                ) from error
            if value.shape != self.shape:
                if value.shape != (*self.shape, 1):
                    raise ModelError(
                        f"{self.name}(x, u) returned shape {value.shape}, but n_states and "
                        f"n_inputs call for {self.shape}: return one row for each state"
                    )
                value = value[..., 0]
            values[index] = value
        return values
