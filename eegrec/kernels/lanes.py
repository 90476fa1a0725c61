"""`Lanes`: 64 float32 values that kernels add, multiply and compare as one.

A comparison gives a 64-bit word with one bit a lane. The vectors are generic LLVM ones, which
the compiler splits to fit whatever registers the processor has. Nothing here can be called from
plain Python, and nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 64
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)

Lanes = Any  # for annotations: the values exist only in compiled code


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="eegrec.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _define(operation: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach Numba a binary operator on two `Lanes`."""

    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda left, right: result if left == right == _LANES else None

    @lower_builtin(operation, _LANES, _LANES)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *args)


def _less(builder: Any, left: Any, right: Any) -> Any:
    # Eight lanes at a time: without AVX-512, one wide mask costs a chain of slow shuffles.
    word = ir.IntType(WIDTH)(0)
    for first in range(0, WIDTH, 8):
        picks = ir.VectorType(ir.IntType(32), 8)(list(range(first, first + 8)))
        a, b = (builder.shuffle_vector(side, side, picks) for side in (left, right))
        piece = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(8))
        word = builder.or_(word, builder.shl(builder.zext(piece, word.type), word.type(first)))
    return word


# "contract" allows fused multiply-adds, and assumes nothing about NaN or infinity.
_define(operator.add, _LANES, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, _LANES, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, _LANES, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.lt, types.uint64, _less)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _repeated(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _holds_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """`array.flat[start : start + 64]` of a C-contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4, typ=_VECTOR)

    return (_LANES(array, types.intp), emit) if _holds_floats(array) else None


@intrinsic
def store(typing_context: Any, array: Any, start: Any, values: Any) -> Any:
    """`array.flat[start : start + 64] = values`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _LANES), emit) if _holds_floats(array) else None


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """`value`, rounded to float32, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeated(builder, _VECTOR, args[0])

    return _LANES(types.float32), emit


@intrinsic
def larger(typing_context: Any, left: Any, right: Any) -> Any:
    """`max(left, right)` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _LANES(_LANES, _LANES), emit


@intrinsic
def size(typing_context: Any, values: Any) -> Any:
    """`abs(values)` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(32), WIDTH)
        unsigned = builder.and_(builder.bitcast(args[0], words), words([2**31 - 1] * WIDTH))
        return builder.bitcast(unsigned, _VECTOR)

    return _LANES(_LANES), emit


@intrinsic
def within(typing_context: Any, array: Any, start: Any, centre: Any, radius: Any) -> Any:
    """The word whose bit k is `abs(array[start + k] - centre) < radius`, all in float64."""
    doubles, words = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(64)))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), doubles.as_pointer())
        centres, radii = (_repeated(builder, doubles, value) for value in args[2:])
        steps = builder.bitcast(
            builder.fsub(builder.load(address, align=8, typ=doubles), centres), words
        )
        sizes = builder.bitcast(builder.and_(steps, words([2**63 - 1] * WIDTH)), doubles)
        return _less(builder, sizes, radii)

    signature = types.uint64(array, types.intp, types.float64, types.float64)
    return (signature, emit) if (array.dtype, array.layout) == (types.float64, "C") else None
