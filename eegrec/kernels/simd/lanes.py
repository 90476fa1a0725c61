"""`Lanes`: several values that kernels add, multiply and compare as one.

There are 64 float32, 64 uint8, 8 uint32, 8 words or 4 to 8 float64, as the array that they are
loaded from decides. Bytes add up to 255 at the most. A comparison gives a word with one bit a lane.
The vectors are generic LLVM ones, which the compiler splits to fit the processor's registers.
Nothing here can be called from plain Python, and nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from eegrec.kernels.simd.vectors import (
    VECTORS,
    WIDE,
    WIDTH,
    LanesType,
    address,
    each_lane,
    lanewise,
    loaded,
    picked,
    repeated,
)

Lanes = Any  # for annotations: the values exist only in compiled code


def _define(operation: Any, emit: Callable[[Any, Any, Any], Any], result: Any = None) -> None:
    """Teach Numba a binary operator on two `Lanes` of one kind."""

    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda left, right: (
            (result or left) if left == right and isinstance(left, LanesType) else None
        )

    @lower_builtin(operation, LanesType, LanesType)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *args)


def _holds_bytes(values: Any) -> bool:
    return bool(values.type == VECTORS[types.uint8])


def _holds_integers(values: Any) -> bool:
    return isinstance(values.type.element, ir.IntType)


def _less(builder: Any, left: Any, right: Any) -> Any:
    # A register at a time: without AVX-512, one wide mask costs a chain of slow shuffles.
    word, integers, count = ir.IntType(WIDTH)(0), _holds_integers(left), left.type.count
    step = min((32 if integers else 8) * (2 if WIDE else 1), count)
    for first in range(0, count, step):
        a, b = (picked(builder, side, range(first, first + step)) for side in (left, right))
        below = (builder.icmp_unsigned if integers else builder.fcmp_ordered)("<", a, b)
        piece = builder.zext(builder.bitcast(below, ir.IntType(step)), word.type)
        word = builder.or_(word, builder.shl(piece, word.type(first)))
    return word


def _flags(values: Any) -> list[str]:
    """Float32 only screens, so its multiply-adds may fuse. Float64 is the same on any processor."""
    return ["contract"] * isinstance(values.type.element, ir.FloatType)


def _add(builder: Any, a: Any, b: Any) -> Any:
    if _holds_bytes(a):
        return lanewise(builder, "uadd.sat", a, b)
    return builder.add(a, b) if _holds_integers(a) else builder.fadd(a, b, flags=_flags(a))


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.sub(a, b) if _holds_integers(a) else builder.fsub(a, b, flags=_flags(a))


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_flags(a)))
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.xor, ir.IRBuilder.xor)
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.lshr)
_define(operator.lt, _less, types.uint64)


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """The values of a C-contiguous array from `array.flat[start]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return loaded(context, builder, signature, args, VECTORS[array.dtype])

    return LanesType(array.dtype)(array, types.intp), emit


@intrinsic
def store(typing_context: Any, array: Any, start: Any, values: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], address(context, builder, signature, args, args[2].type), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, LanesType(array.dtype)), emit


@intrinsic
def load_stretched(typing_context: Any, array: Any, start: Any) -> Any:
    """Eight float32 from `array.flat[start]` on, each in eight lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        few = loaded(context, builder, signature, args, ir.VectorType(ir.FloatType(), 8))
        return picked(builder, few, [k // 8 for k in range(WIDTH)])

    return LanesType(types.float32)(array, types.intp), emit


def _splat(dtype: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return repeated(builder, VECTORS[dtype], args[0])

    return LanesType(dtype)(dtype), emit


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """`value`, rounded to float32, in every lane."""
    return _splat(types.float32)


@intrinsic
def splat_double(typing_context: Any, value: Any) -> Any:
    return _splat(types.float64)


@intrinsic
def splat_byte(typing_context: Any, value: Any) -> Any:
    return _splat(types.uint8)


@intrinsic
def splat_index(typing_context: Any, value: Any) -> Any:
    return _splat(types.uint32)


@intrinsic
def splat_word(typing_context: Any, value: Any) -> Any:
    return _splat(types.uint64)


@intrinsic
def bits_as_bytes(typing_context: Any, word: Any) -> Any:
    """Lane k is bit k of the word."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(ir.IntType(1), WIDTH))
        return builder.zext(bits, VECTORS[types.uint8])

    return LanesType(types.uint8)(types.uint64), emit


@intrinsic
def larger(typing_context: Any, left: Any, right: Any) -> Any:
    """`max(left, right)` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _holds_bytes(args[0]):
            return lanewise(builder, "umax", *args)
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return left(left, left), emit


@intrinsic
def size(typing_context: Any, values: Any) -> Any:
    """`abs(values)` in every lane."""
    return values(values), each_lane("fabs")


@intrinsic
def root(typing_context: Any, values: Any) -> Any:
    """`sqrt(values)` in every lane."""
    return values(values), each_lane("sqrt")


@intrinsic
def within(typing_context: Any, array: Any, start: Any, centre: Any, radius: Any) -> Any:
    """The word whose bit k is `abs(array[start + k] - centre) < radius`, all in float64."""
    doubles = ir.VectorType(ir.DoubleType(), WIDTH)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        centres, radii = (repeated(builder, doubles, value) for value in args[2:])
        steps = builder.fsub(loaded(context, builder, signature, args, doubles), centres)
        return _less(builder, lanewise(builder, "fabs", steps), radii)

    signature = types.uint64(array, types.intp, types.float64, types.float64)
    return (signature, emit) if array.dtype == types.float64 else None


@intrinsic
def coarse_squares(typing_context: Any, array: Any, start: Any, centre: Any) -> Any:
    """Bytes of `min((array[start + k] - centre) ** 2 >> 16, 255)`, from int16 or int32 values."""
    wide, short = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (32, 16))
    floats = ir.VectorType(ir.FloatType(), WIDTH // 2)

    def clipped(builder: Any, values: Any, low: int, high: int) -> Any:
        values = lanewise(builder, "smax", values, values.type([low] * WIDTH))
        return lanewise(builder, "smin", values, values.type([high] * WIDTH))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if array.dtype == types.int16:
            values = loaded(context, builder, signature, args, short)
            steps = lanewise(builder, "ssub.sat", values, repeated(builder, short, args[2]))
        else:
            values = loaded(context, builder, signature, args, wide)
            steps = builder.sub(values, repeated(builder, wide, args[2]))
            steps = builder.trunc(clipped(builder, steps, -(2**15), 2**15 - 1), short)
        steps = builder.sext(steps, wide)
        squares = builder.trunc(builder.lshr(builder.mul(steps, steps), wide([16] * WIDTH)), short)
        if not WIDE:  # knowing that none is negative, LLVM would clip and narrow them in two steps
            hidden = lanewise(builder, "arithmetic.fence", builder.bitcast(squares, floats))
            squares = builder.bitcast(hidden, short)
        return builder.trunc(clipped(builder, squares, 0, 255), VECTORS[types.uint8])

    signature = LanesType(types.uint8)(array, types.intp, array.dtype)
    return (signature, emit) if array.dtype in (types.int16, types.int32) else None
