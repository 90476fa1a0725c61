"""Square bit matrices: cell (i, j) is bit j % 64 of the word [i, j // 64].

A row has `n // 64 + 1` words, so at least one zero bit follows its last cell. The rows are padded
with zero rows to 64 for each word, so the matrix is made of whole 64 × 64 blocks.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.jit import Array, bare, kernel

ZERO, ONE, ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)

# Once glibc has seen a block this large freed, it reuses smaller ones. Until then it maps each
# matrix anew, and the page faults can cost a third as much as the kernels.
np.empty(31 * 2**20, np.uint8)


def zeros(n: int) -> Array:
    """An n × n matrix with no cell set."""
    words = n // 64 + 1
    return np.zeros((64 * words, words), np.uint64)


class Plot(NamedTuple):
    """A recurrence matrix. If it is not square, `bits` is padded with zeros until it is."""

    bits: Array
    rows: int
    columns: int
    upper: bool  # it is symmetric, and only the cells j ≥ i are held

    def whole(self) -> Array:
        """All its cells, as bits."""
        if not self.upper:
            return self.bits
        matrix = self.bits.copy()
        add_transposed(self.bits, matrix, True)
        return matrix

    def sides(self) -> list[Array]:
        """Matrices whose upper triangles are its own two; one of them, if they are equal."""
        if self.upper:
            return [self.bits]
        lower = np.zeros_like(self.bits)
        add_transposed(self.bits, lower, False)
        return [self.bits, lower]

    def cells(self) -> Array:
        return unpacked(self.whole()[: self.rows], self.columns)

    def density(self, step: int) -> Array:
        """The share of set cells in each square of `step` rows and columns."""
        matrix, edges = self.whole()[: self.rows], np.arange(0, self.columns, step)
        strips = (
            unpacked(matrix[top : top + step], self.columns) for top in range(0, self.rows, step)
        )
        sums = [np.add.reduceat(strip.mean(axis=0), edges) for strip in strips]
        return np.array(sums) / np.diff(edges, append=self.columns)


def unpacked(rows: Array, count: int) -> Array:
    """The first `count` cells of each row, as booleans."""
    octets = rows.astype("<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little").view(bool)


def set_rows(matrix: Array, top: int, cells: Array) -> None:
    """Write rows of booleans, from row `top` on."""
    octets = np.zeros((len(cells), 8 * matrix.shape[1]), np.uint8)
    octets[:, : (cells.shape[1] + 7) // 8] = np.packbits(cells, axis=1, bitorder="little")
    matrix[top : top + len(cells)] = octets.view("<u8")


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


@bare
def _transpose(blocks: Array, first: int, stop: int) -> None:
    """Transpose in place the 64 × 64 blocks `blocks[:, first:stop]`, one a column, side by side.

    Each of six rounds swaps the off-diagonal quarters of squares half the size of the last.
    """
    size, mask = 32, ALL >> np.uint64(32)
    for _ in range(6):
        shift = np.uint64(size)
        for pair in range(32):
            top = blocks[pair + (pair & -size), first:stop]
            bottom = blocks[pair + (pair & -size) + size, first:stop]
            for k in range(len(top)):
                swap = ((top[k] >> shift) ^ bottom[k]) & mask
                top[k] ^= swap << shift
                bottom[k] ^= swap
        size //= 2
        mask ^= mask << np.uint64(size)


@kernel
def add_transposed(matrix: Array, out: Array, upper: bool) -> None:
    """Set cell (j, i) of `out` for each cell (i, j). `upper` says that there is none with j < i."""
    words = matrix.shape[1]
    for row in range(words):
        blocks, first = matrix[64 * row : 64 * row + 64].copy(), row * upper
        _transpose(blocks, first, words)
        for column in range(first, words):
            for k in range(64):
                out[64 * column + k, row] |= blocks[k, column]


@bare
def whole_rows(upper: Array, word: int, out: Array) -> None:
    """The 64 rows from 64·`word` on, of the symmetric matrix that has this upper triangle."""
    for block in range(word + 1):
        for k in range(64):
            out[k, block] = upper[64 * block + k, word]
    _transpose(out, 0, word + 1)
    for k in range(64):
        out[k, word] |= upper[64 * word + k, word]
        own, target = upper[64 * word + k, word + 1 :], out[k, word + 1 :]
        for block in range(len(own)):
            target[block] = own[block]


@bare
def shift_row(matrix: Array, i: int, first: int, out: Array) -> None:
    """Make bit k of `out` cell (i, first + k), as far as the row goes."""
    row, shift = matrix[i, first // 64 :], np.uint64(first % 64)
    last = len(row) - 1
    for word in range(last):
        out[word] = (row[word] >> shift) | ((row[word + 1] << ONE) << (np.uint64(63) - shift))
    out[last] = row[last] >> shift


@kernel
def copy_block(matrix: Array, split: int, out: Array) -> None:
    """Copy the cells i < split ≤ j to the corner of `out`."""
    row = np.zeros(matrix.shape[1], np.uint64)
    for i in range(split):
        shift_row(matrix, i, split, row)
        for word in range(out.shape[1]):
            out[i, word] = row[word]


@kernel
def set_cells(matrix: Array, rows: Array, columns: Array, wanted: Array) -> None:
    """Set the cells (rows[k], columns[k]) for which `wanted[k]` is true."""
    for k in range(len(rows)):
        matrix[rows[k], columns[k] >> 6] |= np.uint64(wanted[k]) << np.uint64(columns[k] & 63)


@kernel
def set_diagonal(matrix: Array, n: int) -> None:
    for i in range(n):
        matrix[i, i // 64] |= ONE << np.uint64(i % 64)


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
