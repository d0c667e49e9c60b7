"""Sixteen float32 values as one value for numba, which LLVM maps to the vector registers of any CPU.

Numba's own vectoriser does not keep the sums of a small matrix product in registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...kernels.compiler import helper

WIDTH = 16
LN2 = 0.6931471805599453
Lanes = Any
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 23, 127


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    type_callable(operation)(lambda context: lambda one, other: _LANES if one == other == _LANES else None)
    lower_builtin(operation, _LANES, _LANES)(
        lambda context, builder, signature, values: getattr(builder, instruction)(*values, flags=("contract",))
    )


for _name, _instruction in (("add", "fadd"), ("iadd", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of row `values[1]` of a flat float32 array, taken as rows of WIDTH."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    if config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, row, builder.sdiv(array.nitems, row.type(WIDTH)))
    return builder.gep(builder.bitcast(array.data, _FLOATS.as_pointer()), [row])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    return _LANES(array, row), lambda *given: given[1].load(_address(*given), align=4)


@intrinsic
def save(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, row, lanes), code


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = context.cast(builder, values[0], signature.args[0], types.float32)
        first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS([0] * WIDTH))

    return _LANES(number), code


@intrinsic
def larger(typing: Any, one: Any, other: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return _LANES(one, other), code


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.DoubleType()(0)
        for lane in range(WIDTH):
            value = builder.extract_element(values[0], ir.IntType(32)(lane))
            result = builder.fadd(result, builder.fpext(value, ir.DoubleType()))
        return result

    return types.float64(lanes), code


@intrinsic
def split_exponent(typing: Any, lanes: Any) -> Any:
    """For positive values: their binary exponents e, and 2 to the -e, which brings them between 1 and 2."""
    pair = types.UniTuple(_LANES, 2)

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shift, bias = _INTEGERS([_MANTISSA_BITS] * WIDTH), _INTEGERS([_EXPONENT_BIAS] * WIDTH)
        exponent = builder.sub(builder.lshr(builder.bitcast(values[0], _INTEGERS), shift), bias)
        factor = builder.bitcast(builder.shl(builder.sub(bias, exponent), shift), _FLOATS)
        return context.make_tuple(builder, pair, [builder.sitofp(exponent, _FLOATS), factor])

    return pair(lanes), code


@helper
def logarithm(values: Lanes) -> tuple[Lanes, Lanes]:
    """As a power of 2 and a small natural logarithm. Summed apart, they keep their precision."""
    exponent, factor = split_exponent(values * splat(2**0.5))
    near_one = values * factor
    z = (near_one - splat(1)) / (near_one + splat(1))
    square = z * z
    return exponent, z * (splat(2) + square * (splat(2 / 3) + square * (splat(2 / 5) + square * splat(2 / 7))))
