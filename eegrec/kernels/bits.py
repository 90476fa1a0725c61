"""Square bit matrices: cell (i, j) is bit j % 64 of the word [i, j // 64].

A row has `n // 64 + 1` words, so at least one zero bit follows its last cell. The rows are padded
with zero rows to 64 for each word, so the matrix is made of whole 64 × 64 blocks.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.jit import Array, kernel

ZERO, ONE, ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)


def zeros(n: int) -> Array:
    """An n × n matrix with no cell set."""
    words = n // 64 + 1
    return np.zeros((64 * words, words), np.uint64)


def density(matrix: Array, n: int, step: int = 1) -> Array:
    """The share of set cells in each square of `step` rows and columns."""
    edges = np.arange(0, n, step)
    widths = np.diff(edges, append=n)
    shares = np.empty((len(edges), len(edges)))
    for row, top in enumerate(edges):
        words = matrix[top : top + widths[row]].astype("<u8")
        cells = np.unpackbits(words.view(np.uint8), axis=1, count=n, bitorder="little")
        shares[row] = np.add.reduceat(cells.mean(axis=0), edges) / widths
    return shares


@intrinsic
def lowest(typing_context: Any, word: Any) -> Any:
    """The position of the lowest set bit; 64 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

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


@kernel
def list_bits(word: np.uint64, offset: int, positions: Array, count: int, usual: int) -> int:
    """Append `offset` + the position of each set bit to `positions[:count]`; give the new count.

    Writing the `usual` number at a time, wanted or not, spares most words a mispredicted branch.
    `positions` needs room for that many more.
    """
    end = count + popcount(word)
    while True:
        for _ in range(usual):
            positions[np.uint64(count)] = offset + lowest(word)
            word &= word - ONE
            count += 1
        if count >= end:
            return end


@kernel
def _transpose(blocks: Array, first: int) -> None:
    """Transpose in place the 64 × 64 blocks `blocks[:, first:]`, one a column, side by side.

    Each of six rounds swaps the off-diagonal quarters of squares half the size of the last.
    """
    size, mask = 32, ALL >> np.uint64(32)
    for _ in range(6):
        shift = np.uint64(size)
        for pair in range(32):
            top = blocks[pair + (pair & -size), first:]
            bottom = blocks[pair + (pair & -size) + size, first:]
            for k in range(len(top)):
                swap = ((top[k] >> shift) ^ bottom[k]) & mask
                top[k] ^= swap << shift
                bottom[k] ^= swap
        size //= 2
        mask ^= mask << np.uint64(size)


@kernel
def mirror(matrix: Array) -> None:
    """Copy the upper triangle onto the lower one."""
    words = matrix.shape[1]
    for row in range(words):
        blocks = matrix[64 * row : 64 * row + 64].copy()
        _transpose(blocks, row)
        for column in range(row, words):
            for k in range(64):
                matrix[64 * column + k, row] |= blocks[k, column]


@kernel
def set_cells(matrix: Array, rows: Array, columns: Array, wanted: Array) -> None:
    """Set the cells (rows[k], columns[k]) for which `wanted[k]` is true."""
    for k in range(len(rows)):
        matrix[rows[k], columns[k] >> 6] |= np.uint64(wanted[k]) << np.uint64(columns[k] & 63)


@kernel
def list_cells(words: Array, width: int) -> tuple[Array, Array]:
    """The rows and columns of the set cells in some words of a matrix `width` words wide.

    Each row of `words` holds a word's flat index and its bits, of which at least one is set.
    """
    total = 0
    for k in range(len(words)):
        total += popcount(words[k, 1])
    rows, columns = np.empty(total, np.uint32), np.empty(total, np.uint32)
    count = ZERO
    for k in range(len(words)):
        row, word = divmod(np.uint32(words[k, 0]), np.uint32(width))
        cells = words[k, 1]
        while cells:
            rows[count], columns[count] = row, 64 * word + lowest(cells)
            cells &= cells - ONE
            count += ONE
    return rows, columns
