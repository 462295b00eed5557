"""Memory that is reused from one control step to the next."""

import math

import numpy as np

_LINE_BYTES = 64


def _aligned_zeros(size: int, dtype: type) -> np.ndarray:
    """Starts on a cache line, so that few vectors lie across two."""
    memory: np.ndarray = np.zeros(size + _LINE_BYTES, dtype)
    return memory[-memory.ctypes.data % _LINE_BYTES // memory.itemsize :]


class Buffers:
    """Named arrays with undefined contents. Fresh memory would fault in page by page each step."""

    def __init__(self) -> None:
        self._memory: dict[str, np.ndarray] = {}
        self._views: dict[str, np.ndarray] = {}

    def get(self, name: str, *shape: int, dtype: type = float) -> np.ndarray:
        view = self._views.get(name)
        if view is not None and view.shape == shape:
            return view
        size = math.prod(shape)
        memory = self._memory.get(name)
        if memory is None or len(memory) < size:
            memory = self._memory[name] = _aligned_zeros(size + size // 4, dtype)
        view = self._views[name] = memory[:size].reshape(shape)
        return view
