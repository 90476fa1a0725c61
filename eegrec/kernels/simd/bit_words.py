"""Counting and listing the set bits of 64-bit words."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from eegrec.kernels.simd.compiler import Array, bare, has, inlined, kernel

ZERO, ONE, ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)
LAST = np.uint64(63)  # the shift between a word's lowest bit and its highest
_COMPRESSES = has("avx512vbmi2")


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


@intrinsic
def _write_sixteen(typing_context: Any, out: Any, start: Any, word: Any, offset: Any) -> Any:
    """`offset` plus the positions of the lowest sixteen set bits, from `out[start]` on.

    It needs AVX-512's instruction that compresses bytes.
    """
    octets, mask, numbers = (
        ir.VectorType(ir.IntType(k), n) for k, n in [(8, 64), (1, 64), (32, 16)]
    )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, every = ir.FunctionType(octets, [octets, octets, mask]), octets(list(range(64)))
        name = "llvm.x86.avx512.mask.compress.v64i8"
        compress = cgutils.get_or_insert_function(builder.module, kind, name)
        packed = builder.call(compress, [every, every, builder.bitcast(args[2], mask)])
        low = builder.zext(
            builder.shuffle_vector(packed, packed, numbers(list(range(16)))), numbers
        )
        one = builder.insert_element(numbers(None), args[3], ir.IntType(32)(0))
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        target = builder.bitcast(builder.gep(data, [args[1]]), numbers.as_pointer())
        builder.store(builder.add(low, builder.shuffle_vector(one, one, numbers(None))), target, 1)
        return context.get_dummy_value()

    return types.void(out, types.intp, types.uint64, types.uint32), emit


@intrinsic
def busy_words(typing_context: Any, words: Any, start: Any) -> Any:
    """The word whose bit k says that `words[start + k]` is not empty: 64 must be there."""
    vector = ir.VectorType(ir.IntType(64), 8)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, word = context.make_array(words)(context, builder, args[0]).data, args[1].type
        found = word(0)
        for first in range(0, 64, 8):
            at = builder.gep(data, [builder.add(args[1], word(first))])
            values = builder.load(builder.bitcast(at, vector.as_pointer()), align=8, typ=vector)
            bits = builder.bitcast(builder.icmp_unsigned("!=", values, vector(None)), ir.IntType(8))
            found = builder.or_(found, builder.shl(builder.zext(bits, word), word(first)))
        return found

    return types.uint64(words, types.intp), emit


@kernel
def between(start: int, stop: int, word: int) -> np.uint64:
    """The bits of a row's `word`th word whose columns lie in [start, stop)."""
    first, last = max(start - 64 * word, 0), min(stop - 64 * word, 64)
    if first >= last:
        return ZERO
    return (ALL >> np.uint64(64 - last + first)) << np.uint64(first)


@bare
def _list_compressing(words: Array, positions: Array, usual: int) -> int:
    """Write the positions of the set bits in a row of words; give their number."""
    count = 0
    for word in range(len(words)):
        count = _write_bits(positions, count, words[word], 64 * word)
    return count


@inlined
def _write_bits(positions: Array, count: int, cells: np.uint64, offset: int) -> int:
    end = count + popcount(cells)
    _write_sixteen(positions, count, cells, offset)
    while end - count > 16:
        count += 16
        cells &= ALL << np.uint64(positions[np.uint64(count - 1)] % 64 + 1)
        _write_sixteen(positions, count, cells, offset)
    return end


@bare
def list_few_bits(words: Array, stop: int, positions: Array) -> int:
    """As `list_bits`, of the words before `stop`, most of which are empty. 64 more must follow."""
    count = 0
    for start in range(0, stop, 64):
        busy = busy_words(words, start) & between(0, stop - start, 0)
        while busy:
            word, busy = start + lowest(busy), busy & (busy - ONE)
            cells = words[np.uint64(word)]
            if _COMPRESSES:
                count = _write_bits(positions, count, cells, 64 * word)
                continue
            end = count + popcount(cells)
            while count < end:
                for _ in range(3):
                    positions[np.uint64(count)] = 64 * word + lowest(cells)
                    cells, count = cells & (cells - ONE), count + 1
            count = end
    return count


@bare
def _list_singly(words: Array, positions: Array, usual: int) -> int:
    """The same on any processor.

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


list_bits = _list_compressing if _COMPRESSES else _list_singly


@kernel
def room(words: int) -> Array:
    """For `list_bits` to list this many words in."""
    return np.empty(65 * words + 16, np.uint32)


@kernel
def list_cells(places: Array, words: Array) -> tuple[Array, Array]:
    """The rows and columns of the set cells in some words.

    A word's place is its row · 2³² + its first column.
    """
    total = 0
    for k in range(len(words)):
        total += popcount(words[k])
    rows, columns = np.empty(total + 2, np.uint32), np.empty(total + 2, np.uint32)
    count = 0
    for k in range(len(words)):
        place, cells = places[k], words[k]
        end = count + popcount(cells)
        while count < end:  # two at a time, as in `list_bits`
            for _ in range(2):
                rows[np.uint64(count)] = place >> np.uint64(32)
                columns[np.uint64(count)] = np.uint32(place) + lowest(cells)
                cells &= cells - ONE
                count += 1
        count = end
    return rows[:total], columns[:total]
