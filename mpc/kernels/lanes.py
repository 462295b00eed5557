"""Eight numbers that a kernel treats as one, on whatever vector units the processor has.

Lanes take +, −, ×, /, `min`, `max` and `math.sqrt`, so the functions on vectors work on eight
samples at once. `<` gives a whole number, with a bit for each lane in which it holds. LLVM's own
vectoriser gains little on loops as short as a plan.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from mpc.kernels.compiled import inline, intrinsic

LANES = 8
_NUMBER, _INDEX, _WHOLE = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_NUMBER, LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _define(function: Callable[..., Any], result: Any, build: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return result if _lanes in (a, b) and {a, b} <= {_lanes, types.float64} else None

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        a, b = (_repeated(builder, x) if x.type == _NUMBER else x for x in arguments)
        return build(builder, a, b)

    extending.type_callable(function)(lambda _: typer)
    for operands in ((_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)):
        extending.lower_builtin(function, *operands)(generate)


def _less(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), _WHOLE)


_define(operator.add, _lanes, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, _lanes, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, _lanes, lambda builder, a, b: builder.fmul(a, b))
_define(operator.truediv, _lanes, lambda builder, a, b: builder.fdiv(a, b))
_define(min, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
_define(max, _lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
_define(operator.lt, types.int64, _less)


@extending.type_callable(math.sqrt)
def _type_of_root(_: Any) -> Callable[[Any], Any]:
    return lambda x: _lanes if x == _lanes else None


@extending.lower_builtin(math.sqrt, _lanes)
def _root(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_lanes, types.int64), generate


@intrinsic
def lanes_at(_: Any, array: Any, at: Any) -> Any:
    """The entries from this index on. The array must have that many."""
    if array != types.float64[::1]:
        return None

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer = _VECTOR.as_pointer()
        return builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), pointer), align=8)

    return _lanes(array, types.int64), generate


@inline
def first_lanes(count: int) -> int:
    """The bits of so many lanes, or of all."""
    return (1 << min(count, LANES)) - 1


@intrinsic
def lane_span(_: Any, bits: Any) -> Any:
    """The first lane whose bit is set, and the one after the last."""
    pair = types.UniTuple(types.int64, 2)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.cttz(arguments[0], cgutils.false_bit)
        end = builder.sub(_WHOLE(64), builder.ctlz(arguments[0], cgutils.false_bit))
        return context.make_tuple(builder, pair, [first, end])

    return pair(types.int64), generate
