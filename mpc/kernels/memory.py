"""What numba lacks for working on memory: views that cost nothing, and fetching ahead."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from mpc.kernels.compiled import intrinsic

# The numbers in a cache line.
LINE = 8
# The arguments of LLVM's prefetch: for reading, into every cache, and data rather than code.
_READ, _KEEP, _DATA = 0, 3, 1


@intrinsic
def flat(_: Any, array: Any) -> Any:
    """A view of a contiguous array with one axis. numba's ``reshape`` calls out to C for it."""
    if array.layout != "C":
        return None
    vector = array.copy(ndim=1)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        whole = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(vector)(context, builder)
        size = context.get_constant(types.intp, array.dtype.bitwidth // 8)
        context.populate_array(
            view, data=whole.data, shape=[whole.nitems], strides=[size], itemsize=size, meminfo=None
        )
        return view._getvalue()

    return vector(array), generate


@intrinsic
def prefetch(_: Any, arrays: Any, index: Any) -> Any:
    """Start to fetch this entry of each array in a tuple. It changes nothing, and cannot fail."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        hints = [ir.IntType(32)(hint) for hint in (_READ, _KEEP, _DATA)]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(hint.type for hint in hints)])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        for place, array in enumerate(arrays):
            value = builder.extract_value(arguments[0], place)
            entry = builder.gep(
                context.make_array(array)(context, builder, value).data, [arguments[1]]
            )
            builder.call(fetch, [builder.bitcast(entry, cgutils.voidptr_t), *hints])
        return context.get_dummy_value()

    return types.none(arrays, types.intp), generate
