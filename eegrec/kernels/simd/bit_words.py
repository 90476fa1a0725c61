"""Counting and listing the set bits of 64-bit words."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.simd.compiler import Array, bare, kernel

ZERO, ONE, ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)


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


@bare
def list_bits(words: Array, positions: Array, usual: int) -> int:
    """Write the positions of the set bits in a row of words; give their number.

    Empty words are dropped first, and the others' bits written the `usual` number at a time,
    wanted or not, which spares most words a mispredicted branch. `positions` is from `room`.
    """
    busy, n_busy, count = positions[len(positions) - len(words) :], 0, 0
    for word in range(len(words)):
        busy[np.uint64(n_busy)] = word
        n_busy += words[word] != ZERO
    for k in range(n_busy):
        cells, offset = words[busy[k]], 64 * busy[k]
        end = count + popcount(cells)
        while True:
            for _ in range(usual):
                positions[np.uint64(count)] = offset + lowest(cells)
                cells &= cells - ONE
                count += 1
            if count >= end:
                break
        count = end
    return count


@kernel
def room(words: int) -> Array:
    """For `list_bits` to list this many words in."""
    return np.empty(65 * words + 8, np.uint32)


@kernel
def list_cells(words: Array) -> tuple[Array, Array]:
    """The rows and columns of the set cells in some words.

    Each row of `words` holds a word's place, as row · 2³² + its first column, and its bits.
    """
    total = 0
    for k in range(len(words)):
        total += popcount(words[k, 1])
    rows, columns = np.empty(total + 2, np.uint32), np.empty(total + 2, np.uint32)
    count = 0
    for k in range(len(words)):
        place, cells = words[k, 0], words[k, 1]
        end = count + popcount(cells)
        while count < end:  # two at a time, as in `list_bits`
            for _ in range(2):
                rows[np.uint64(count)] = place >> np.uint64(32)
                columns[np.uint64(count)] = np.uint32(place) + lowest(cells)
                cells &= cells - ONE
                count += 1
        count = end
    return rows[:total], columns[:total]
