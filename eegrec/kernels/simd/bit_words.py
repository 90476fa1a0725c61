"""Finding and counting the set bits of 64-bit words."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.simd.compiler import kernel

ZERO, ONE, ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)
LAST = np.uint64(63)  # the shift between a word's lowest bit and its highest


@intrinsic
def lowest(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit; 64 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.uint64), emit


@intrinsic
def highest(typing_context: Any, word: Any) -> Any:
    """The position of the highest set bit; −1 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(args[0].type(63), builder.ctlz(args[0], ir.IntType(1)(0)))

    return types.int64(types.uint64), emit


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    """The number of set bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit


@kernel
def between(start: int, stop: int, word: int) -> np.uint64:
    """The bits of a row's `word`th word whose columns lie in [start, stop)."""
    first, last = max(start - 64 * word, 0), min(stop - 64 * word, 64)
    if first >= last:
        return ZERO
    return (ALL >> np.uint64(64 - last + first)) << np.uint64(first)
