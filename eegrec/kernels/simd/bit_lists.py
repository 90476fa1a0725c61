"""Listing the positions of the set bits in 64-bit words.

A branch for each bit would often be mispredicted. So a whole vector of positions is written, wanted
or not, and the next one overwrites those that were not. `room` leaves space for that.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.simd.bit_words import ALL, ONE, lowest, popcount
from eegrec.kernels.simd.compiler import Array, bare, has, inlined, kernel
from eegrec.kernels.simd.lanes import Lanes, load, splat_byte, splat_index, splat_word, store
from eegrec.kernels.simd.vectors import address, call, picked, repeated
from eegrec.kernels.simd.word_lanes import as_bytes, load_before

_COMPRESSES = has("avx512vbmi2")
# Row k starts with the positions of the bits that are set in k.
_IN_BYTE = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, stable=True).astype(np.uint32)


@kernel
def room(words: int) -> Array:
    """To list the bits of this many words in. Its end is for working."""
    return np.empty(72 * words + 96, np.uint32)


@inlined
def _write_eight(positions: Array, count: int, byte: int, offset: Lanes) -> int:
    """Append `offset` plus the position of each bit in a byte; give the new count."""
    store(positions, count, load(_IN_BYTE, 8 * np.int64(byte)) + offset)
    return count + popcount(byte)


@bare
def _list_by_bytes(words: Array, positions: Array) -> int:
    """Write the positions of the set bits in a contiguous row of words; give their number.

    The bytes that are not empty are listed first, and then their bits.
    """
    octets, offset = words.view(np.uint8), splat_index(0)
    busy, n_busy, count = positions[64 * len(words) + 16 :], 0, 0
    for word in range(0, len(words), 8):
        some = splat_byte(0) < as_bytes(load_before(words, word, len(words)))
        for k in range(0, 64, 8):
            n_busy = _write_eight(busy, n_busy, some >> np.uint64(k) & np.uint64(255), offset)
            offset = offset + splat_index(8)
    for k in range(n_busy):
        count = _write_eight(positions, count, octets[busy[k]], splat_index(8 * busy[k]))
    return count


@intrinsic
def _write_sixteen(typing_context: Any, out: Any, start: Any, word: Any, offset: Any) -> Any:
    """`offset` plus the positions of the lowest sixteen set bits, from `out[start]` on.

    It needs AVX-512's instruction that compresses bytes.
    """
    octets, mask, numbers = (
        ir.VectorType(ir.IntType(k), n) for k, n in [(8, 64), (1, 64), (32, 16)]
    )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name, every = "llvm.x86.avx512.mask.compress.v64i8", octets(list(range(64)))
        packed = call(builder, name, octets, every, every, builder.bitcast(args[2], mask))
        low = builder.zext(picked(builder, packed, range(16)), numbers)
        target = address(context, builder, signature, args, numbers)
        builder.store(builder.add(low, repeated(builder, numbers, args[3])), target, 1)
        return context.get_dummy_value()

    return types.void(out, types.intp, types.uint64, types.uint32), emit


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
def _list_compressing(words: Array, positions: Array) -> int:
    """As `_list_by_bytes`, a word at a time."""
    count = 0
    for word in range(len(words)):
        count = _write_bits(positions, count, words[word], 64 * word)
    return count


list_bits = _list_compressing if _COMPRESSES else _list_by_bytes


@inlined
def list_busy(words: Array, start: int, stop: int, places: Array) -> int:
    """List the words in [start, stop) that are not empty. Seven more must follow."""
    count = 0
    for word in range(start, stop, 8):
        count = _write_eight(places, count, splat_word(0) < load(words, word), splat_index(word))
    while count and places[np.uint64(count - 1)] >= stop:
        count -= 1
    return count


@bare
def list_few_bits(words: Array, stop: int, positions: Array) -> int:
    """As `list_bits`, of the words before `stop`, most of which are empty. 7 more must follow."""
    busy, count = positions[64 * stop + 16 :], 0
    for k in range(list_busy(words, 0, stop, busy)):
        cells, offset = words[busy[k]], 64 * busy[k]
        if _COMPRESSES:
            count = _write_bits(positions, count, cells, offset)
            continue
        end = count + popcount(cells)
        while count < end:
            for _ in range(3):
                positions[np.uint64(count)] = offset + lowest(cells)
                cells, count = cells & (cells - ONE), count + 1
        count = end
    return count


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
        while count < end:  # two at a time, which spares most words a mispredicted branch
            for _ in range(2):
                rows[np.uint64(count)] = place >> np.uint64(32)
                columns[np.uint64(count)] = np.uint32(place) + lowest(cells)
                cells &= cells - ONE
                count += 1
        count = end
    return rows[:total], columns[:total]
