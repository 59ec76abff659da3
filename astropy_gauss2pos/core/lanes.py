"""Sixteen doubles as one value, for code that must be SIMD whatever LLVM would decide.

LLVM splits such a value over the processor's registers. Nothing is fused or reordered except by
`fma`, so a result depends on its own lane alone.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiler import Lowering, inline

LANES = 16

Lanes: TypeAlias = Any  # exists only in compiled code
Lanes3 = tuple[Lanes, Lanes, Lanes]
_Emit = Callable[..., ir.Value]

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _shuffle(builder: ir.IRBuilder, value: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


def _widen(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, _INT(0))
    return _shuffle(builder, first, [0] * LANES)


def _lowering(emit: _Emit) -> _Emit:
    """Let `emit` take the builder and its arguments as lanes, where some are plain doubles."""
    return lambda _context, builder, _signature, values: emit(
        builder, *(_widen(builder, value) for value in values)
    )


def _call(name: str) -> _Emit:
    def emit(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return emit


def _pick(relation: str) -> _Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _reduce(combine: _Emit) -> _Emit:
    def emit(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        while (half := value.type.count // 2) >= 1:
            halves = (_shuffle(builder, value, list(range(at, at + half))) for at in (0, half))
            value = combine(builder, *halves)
        return builder.extract_element(value, _INT(0))

    return emit


for _operator, _emit in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    type_callable(_operator)(
        lambda _: lambda a, b: _LANES if a == _LANES and b in (_LANES, types.float64) else None
    )
    for _other in (_LanesType, types.float64):
        lower_builtin(_operator, _LanesType, _other)(_lowering(_emit))


def _unary(result: types.Type, emit: _Emit) -> Callable[..., Lanes]:
    return intrinsic(lambda _context, a: (result(a), _lowering(emit)))


def _ternary(emit: _Emit) -> Callable[..., Lanes]:
    return intrinsic(lambda _context, a, b, c: (_LANES(a, b, c), _lowering(emit)))


# broadcast(a) puts one double into every lane.
broadcast = _unary(_LANES, lambda _builder, a: a)
sqrt = _unary(_LANES, _call("sqrt"))
magnitude = _unary(_LANES, _call("fabs"))
lowest = _unary(types.float64, _reduce(_pick("<")))
highest = _unary(types.float64, _reduce(_pick(">")))
summed = _unary(types.float64, _reduce(ir.IRBuilder.fadd))
# fma(a, b, c) is a b + c, and choose(a, b, c) is b where a >= 0 and else c.
fma = _ternary(_call("fmuladd"))
choose = _ternary(
    lambda builder, a, b, c: builder.select(builder.fcmp_ordered(">=", a, _VECTOR(None)), b, c)
)
lesser = intrinsic(lambda _context, a, b: (_LANES(a, b), _lowering(_pick("<"))))


def _row(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, values: list[ir.Value]
) -> ir.Value:
    data = context.make_array(kind)(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


@intrinsic
def read(_context: object, array: types.Type, row: types.Type) -> Lowering:
    """Return a row of a contiguous array, counting in rows of sixteen doubles."""
    return _LANES(array, types.intp), lambda context, builder, _signature, values: builder.load(
        _row(context, builder, array, values), align=8
    )


@intrinsic
def write(_context: object, array: types.Type, row: types.Type, value: types.Type) -> Lowering:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, _signature: object, values: list[ir.Value]
    ) -> None:
        builder.store(values[2], _row(context, builder, array, values), align=8)

    return types.void(array, types.intp, value), generate


@intrinsic
def fetch(_context: object, array: types.Type, index: types.Type) -> Lowering:
    """Return one double of a contiguous array by its flat index, which is never negative."""
    return types.float64(
        array, types.intp
    ), lambda context, builder, _signature, values: builder.load(
        builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    )


@inline
def read3(array: np.ndarray, index: int) -> Lanes3:
    return read(array, 3 * index), read(array, 3 * index + 1), read(array, 3 * index + 2)


@inline
def write3(array: np.ndarray, index: int, vector: Lanes3) -> None:
    write(array, 3 * index, vector[0])
    write(array, 3 * index + 1, vector[1])
    write(array, 3 * index + 2, vector[2])


@inline
def dot3(a: Lanes3, b: Lanes3) -> Lanes:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@inline
def cross3(a: Lanes3, b: Lanes3) -> Lanes3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def less3(a: Lanes3, b: Lanes3) -> Lanes3:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def add3(a: Lanes3, weight: Lanes, b: Lanes3) -> Lanes3:
    """Return a + weight b."""
    return fma(weight, b[0], a[0]), fma(weight, b[1], a[1]), fma(weight, b[2], a[2])
