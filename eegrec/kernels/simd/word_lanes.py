"""What only `Lanes` of eight words can do: end early, turn into bytes, and count their bits."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.simd.compiler import Array, inlined
from eegrec.kernels.simd.lanes import Lanes, load
from eegrec.kernels.simd.vectors import (
    VECTORS,
    WIDE,
    WORDS,
    LanesType,
    address,
    call,
    each_lane,
    repeated,
)

_LANES = LanesType(types.uint64)


@intrinsic
def _load_masked(typing_context: Any, array: Any, start: Any, stop: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left = repeated(builder, WORDS, builder.sub(args[2], args[1]))
        wanted = builder.icmp_signed("<", WORDS(list(range(8))), left)
        first, align = address(context, builder, signature, args, WORDS), ir.IntType(32)(8)
        name = "llvm.masked.load.v8i64.p0"
        return call(builder, name, WORDS, first, align, wanted, WORDS(None))

    return _LANES(array, types.intp, types.intp), emit


@inlined
def load_before(array: Array, start: int, stop: int) -> Lanes:
    """As `load`, but the words from `array.flat[stop]` on are not read, and count as empty."""
    if not WIDE and start + 8 <= stop:  # a mask is dear without AVX-512
        return load(array, start)
    return _load_masked(array, start, stop)


@intrinsic
def as_bytes(typing_context: Any, words: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], VECTORS[types.uint8])

    return LanesType(types.uint8)(_LANES), emit


@intrinsic
def popcounts(typing_context: Any, words: Any) -> Any:
    """The number of set bits in every lane."""
    return _LANES(_LANES), each_lane("ctpop")


@intrinsic
def summed(typing_context: Any, words: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "llvm.vector.reduce.add.v8i64", WORDS.element, *args)

    return types.int64(_LANES), emit
