"""Lanes: twelve numbers that compiled code treats as one, with the processor's vector instructions.

Arithmetic, `min`, `max` and `math.sqrt` work on lanes as on a float, so each formula is written once.
LLVM's own vectoriser gives up on loops that hold table look-ups; this way nothing is left to it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, Final, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH: Final = 12  # the eleven levels, rounded up to whole registers
Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _as_vector(context: Any, builder: Any, value: Any, value_type: Any) -> Any:
    if value_type == _LANES:
        return value
    number = context.cast(builder, value, value_type, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(functions: list[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach numba functions of two arguments, one of which may be a plain number."""

    def typer(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _as_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True)
        )
        return emit(builder, left, right)

    for function in functions:
        type_callable(function)(lambda _: typer)
        for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *pair)(lower)


_define([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define([operator.mul], lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
_define([min], lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define([max], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _call(builder: Any, name: str, result: Any, vector: Any, flags: tuple[str, ...] = ()) -> Any:
    signature = ir.FunctionType(result, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [vector], fastmath=flags)


type_callable(math.sqrt)(lambda _: lambda value: _LANES if value == _LANES else None)
lower_builtin(math.sqrt, _LanesType)(lambda _, builder, __, values: _call(builder, "sqrt", _VECTOR, *values))


def _spread(_: Any, number: Any) -> Any:
    """Return lanes that all hold one number."""
    return _LANES(number), lambda context, builder, _, values: _as_vector(context, builder, *values, number)


def _smallest(_: Any, lanes: Any) -> Any:
    """Return the least of the lanes."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fmin", ir.DoubleType(), values[0], ("nnan", "nsz"))

    return types.float64(lanes), lower


def _address(context: Any, builder: Any, row_type: Any, row: Any) -> tuple[Any, Any]:
    stored = ir.VectorType(context.get_data_type(row_type.dtype), WIDTH)
    return builder.bitcast(
        context.make_array(row_type)(context, builder, row).data, stored.as_pointer()
    ), stored


def _load(_: Any, row: Any) -> Any:
    """Return the first `WIDTH` numbers of a contiguous row of single or double floats."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address, stored = _address(context, builder, row, values[0])
        vector = builder.load(address, align=4, typ=stored)
        return vector if stored == _VECTOR else builder.fpext(vector, _VECTOR)

    return _LANES(row), lower


def _store(_: Any, row: Any, lanes: Any) -> Any:
    """Write lanes to the start of a contiguous row of double floats."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[1], _address(context, builder, row, values[0])[0], align=8)
        return context.get_dummy_value()

    return types.none(row, lanes), lower


spread: Callable[[float], Lanes] = intrinsic(_spread)
smallest: Callable[[Lanes], float] = intrinsic(_smallest)
load: Callable[[Any], Lanes] = intrinsic(_load)
store: Callable[[Any, Lanes], None] = intrinsic(_store)
