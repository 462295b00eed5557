"""Small matrices on a kernel's stack."""

from typing import Any

from numba.core import cgutils, types

from mpc.kernels.compiled import intrinsic


@intrinsic
def stack_matrix(_: Any, rows: Any, columns: Any) -> Any:
    """An unset len(rows) × len(columns) matrix, which lasts until its caller returns.

    A tuple's length is part of its type, so loops over one are unrolled. An array's is not.
    """
    matrix = types.Array(types.float64, 2, "C")

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        height, width = (
            context.make_array(axis)(context, builder, value).nitems
            if isinstance(axis, types.Array)
            else context.get_constant(types.intp, len(axis))
            for axis, value in zip((rows, columns), arguments, strict=True)
        )
        number, eight = context.get_data_type(types.float64), context.get_constant(types.intp, 8)
        if isinstance(rows, types.Array) or isinstance(columns, types.Array):
            data = builder.alloca(number, size=builder.mul(height, width))
        else:
            data = cgutils.alloca_once(builder, number, size=len(rows) * len(columns))
        array = context.make_array(matrix)(context, builder)
        strides = [builder.mul(width, eight), eight]
        context.populate_array(
            array, data=data, shape=[height, width], strides=strides, itemsize=8, meminfo=None
        )
        return array._getvalue()

    return matrix(rows, columns), generate
