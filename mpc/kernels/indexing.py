"""Indexes a contiguous array by whole numbers, in a few LLVM instructions.

numba would copy the array's header to the stack each time, and test whether each index counts from
the end.
"""

from functools import reduce
from typing import Any

from numba.core import cgutils, types


class Indexed:
    """An entry of an array, or what is left of it after its first axes."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, indices: list) -> None:
        self.context, self.builder, self.kind, self.array = context, builder, kind, array
        self.left = range(len(indices), kind.ndim)
        for axis, index in enumerate(indices if context.enable_boundscheck else ()):
            cgutils.do_boundscheck(context, builder, index, self._field("shape", axis), axis)
        terms = [
            reduce(builder.mul, self._along("shape", range(axis + 1, kind.ndim)), index)
            for axis, index in enumerate(indices)
        ]
        self.address = builder.gep(self._field("data"), [reduce(builder.add, terms)])

    def _field(self, name: str, *axis: int) -> Any:
        place = self.context.data_model_manager[self.kind].get_field_position(name)
        return self.builder.extract_value(self.array, [place, *axis])

    def _along(self, name: str, axes: range) -> list:
        return [self._field(name, axis) for axis in axes]

    def store(self, number: Any) -> None:
        self.context.pack_value(self.builder, self.kind.dtype, number, self.address)

    def load(self, result: Any) -> Any:
        if not isinstance(result, types.Array):
            return self.context.unpack_value(self.builder, result, self.address)
        shape, model = self._along("shape", self.left), self.context.data_model_manager[result]
        fields = {
            "nitems": reduce(self.builder.mul, shape),
            "itemsize": self._field("itemsize"),
            "data": self.address,
            "shape": cgutils.pack_array(self.builder, shape),
            "strides": cgutils.pack_array(self.builder, self._along("strides", self.left)),
        }
        view = model.get_value_type()(None)
        for name, value in fields.items():
            view = self.builder.insert_value(view, value, model.get_field_position(name))
        return view
