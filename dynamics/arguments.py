"""Turn a model's arguments into arrays, or refuse them by name."""

import reprlib
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
AXES = "xyz"
RESERVED_NAMES = ("time", "robot")


class ModelError(ValueError):
    """A model that cannot be used as given."""


def numbers(name: str, value: Any, *, infinite: bool = False) -> Array:
    """Copy ``value`` to a float array that holds no NaN."""
    try:
        if np.asarray(value).dtype.kind not in "iuf":
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(
            f"{name} is {reprlib.repr(value)}: give real numbers, in rows of equal length"
        ) from None
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        place = "".join(f"[{index}]" for index in np.argwhere(bad)[0])
        raise ModelError(
            f"{name}{place} is {array[bad][0]}: give a finite number, not NaN or infinity"
        )
    return array


def vector(name: str, value: Any, size: int, *, infinite: bool = False) -> Array:
    """Read one number for all ``size`` entries, or a list with one for each."""
    array = numbers(name, value, infinite=infinite)
    if array.shape not in ((), (size,), (size, 1)):
        raise ModelError(f"{name} has shape {array.shape}: give one number or a list of {size}")
    return np.broadcast_to(array.ravel(), size).copy()


def positive(name: str, value: Any, size: int, *, infinite: bool = False) -> Array:
    array = vector(name, value, size, infinite=infinite)
    if (array <= 0).any():
        raise ModelError(f"{name} is {reprlib.repr(value)}: it must be greater than 0")
    return array


def positive_number(name: str, value: Any, *, infinite: bool = False) -> float:
    if numbers(name, value, infinite=infinite).ndim:
        raise ModelError(f"{name} is {reprlib.repr(value)}: give a single number")
    return float(positive(name, value, 1, infinite=infinite)[0])


def count(name: str, value: Any) -> int:
    if not _is_whole(value) or value < 1:
        raise ModelError(f"{name} is {value!r}: give a whole number of at least 1")
    return int(value)


def indices(name: str, value: Any, sizes: Sequence[int], free: Sequence[int]) -> tuple[int, ...]:
    """Read distinct state indices, as many as one of ``sizes``, all among ``free``."""
    items = list(value) if np.iterable(value) else [value]
    valid = all(_is_whole(item) and item in free for item in items)
    if not valid or len(items) not in sizes or len(set(items)) < len(items):
        wanted = " or ".join(map(str, sizes))
        raise ModelError(
            f"{name} is {reprlib.repr(value)}: "
            f"give {wanted} of the state indices {list(free)}, none twice"
        )
    return tuple(int(item) for item in items)


def state_bound(name: str, value: Any, size: int, position: Sequence[int], none: float) -> Array:
    """Read a state limit. ``None`` is no limit, and a single number spares the position."""
    if isinstance(value, list | tuple):
        value = [none if item is None else item for item in value]
    bound = vector(name, none if value is None else value, size, infinite=True)
    if np.ndim(value) == 0:
        bound[list(position)] = none
    return bound


def check_ordered(kind: str, low: Array, high: Array) -> None:
    for index in np.flatnonzero(low >= high):
        raise ModelError(
            f"min_{kind}[{index}] is {low[index]:g} and max_{kind}[{index}] is {high[index]:g}: "
            f"the minimum must be below the maximum (it defaults to -max_{kind})"
        )


def labels(name: str, value: Any, size: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    items = tuple(value) if np.iterable(value) and not isinstance(value, str) else ()
    if len(items) != size or not all(isinstance(item, str) and item.strip() for item in items):
        raise ModelError(f"{name} is {reprlib.repr(value)}: give a list of {size} names")
    return items


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
