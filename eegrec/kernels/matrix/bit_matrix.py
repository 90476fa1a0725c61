"""Square bit matrices: cell (i, j) is bit j % 64 of the word [i, j // 64].

A row has `n // 64 + 1` words, so at least one zero bit follows its last cell. The rows are padded
with zero rows to 64 for each word, so the matrix is made of whole 64 × 64 blocks.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.simd.bit_words import ALL, ONE, between, lowest
from eegrec.kernels.simd.compiler import Array, bare, inlined, kernel
from eegrec.kernels.simd.lanes import Lanes, load, splat_word, store
from eegrec.kernels.simd.word_lanes import load_before
from eegrec.memory import reuse_large_blocks

reuse_large_blocks()


def zeros(n: int, rows: int = 0) -> Array:
    """An n × n matrix with no cell set; or just its first `rows`."""
    words = n // 64 + 1
    return np.zeros((rows or 64 * words, words), np.uint64)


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

    def density(
        self, height: int, width: int, rows: range | None = None, columns: range | None = None
    ) -> Array:
        """The share of set cells in each box of this size: of these rows and columns, or of all."""
        rows, columns = rows or range(self.rows), columns or range(self.columns)
        down, across = np.r_[rows[::height], rows.stop], np.r_[columns[::width], columns.stop]
        return _counts_in(self.whole(), down, across) / np.outer(np.diff(down), np.diff(across))


@kernel
def _counts_in(matrix: Array, down: Array, across: Array) -> Array:
    """The set cells between each two edges of the rows, and each two of the columns."""
    counts = np.zeros((len(down) - 1, len(across) - 1), np.int64)
    columns = np.zeros(64 * matrix.shape[1], np.int64)
    first, stop = across[0] // 64, (across[-1] - 1) // 64 + 1
    for box in range(len(counts)):
        columns[64 * first : 64 * stop] = 0
        for i in range(down[box], down[box + 1]):
            for word in range(first, stop):
                cells = matrix[i, word]
                while cells:
                    columns[np.uint64(64 * word + lowest(cells))] += 1
                    cells &= cells - ONE
        for k in range(counts.shape[1]):
            for j in range(across[k], across[k + 1]):
                counts[box, k] += columns[j]
    return counts


def unpacked(rows: Array, count: int) -> Array:
    """The first `count` cells of each row, as booleans."""
    octets = rows.astype("<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little").view(bool)


def set_rows(matrix: Array, top: int, cells: Array) -> None:
    """Write rows of booleans, from row `top` on."""
    octets = np.zeros((len(cells), 8 * matrix.shape[1]), np.uint8)
    octets[:, : (cells.shape[1] + 7) // 8] = np.packbits(cells, axis=1, bitorder="little")
    matrix[top : top + len(cells)] = octets.view("<u8")


@kernel
def working_row(words: int) -> Array:
    """Empty words for `Lanes` to work in. They start a cache line, and eight or more are spare."""
    spare = np.zeros(words // 8 * 8 + 24, np.uint64)
    skipped = -np.int64(spare.ctypes.data) // 8 % 8
    return spare[skipped : skipped + len(spare) - 8]


def strip_for(matrix: Array) -> Array:
    """Room for 64 of its rows, with words to spare for `_transpose`."""
    width = matrix.shape[1] // 8 * 8 + 16
    return working_row(64 * width)[: 64 * width].reshape(64, width)


@inlined
def _transpose(strip: Array, first: int, stop: int) -> None:
    """Transpose in place the 64 × 64 blocks `strip[:, first:stop]`, and up to seven beyond.

    Each of six rounds swaps the off-diagonal quarters of squares half the size of the last.
    """
    size, mask, width = 32, ALL >> np.uint64(32), strip.shape[1]
    for _ in range(6):
        shift, masks = splat_word(size), splat_word(mask)
        for pair in range(32):
            top = (pair + (pair & -size)) * width
            for at in range(top + first, top + stop, 8):
                above, below = load(strip, at), load(strip, at + size * width)
                swap = ((above >> shift) ^ below) & masks
                store(strip, at, above ^ (swap << shift))
                store(strip, at + size * width, below ^ swap)
        size //= 2
        mask ^= mask << np.uint64(size)


def add_transposed(matrix: Array, out: Array, upper: bool) -> None:
    """Set cell (j, i) of `out` for each cell (i, j). `upper` says that there is none with j < i."""
    _add_transposed(matrix, out, upper, strip_for(matrix))


@bare
def _add_transposed(matrix: Array, out: Array, upper: bool, strip: Array) -> None:
    words = matrix.shape[1]
    for row in range(words):
        first = row * upper
        _copy_rows(matrix, 64 * row, first, strip)
        _transpose(strip, first, words)
        for column in range(first, words):
            for k in range(64):
                out[64 * column + k, row] |= strip[k, column]


@bare
def whole_rows(upper: Array, word: int, strip: Array) -> None:
    """The 64 rows from 64·`word` on, of the symmetric matrix that has this upper triangle."""
    for block in range(word + 1):
        for k in range(64):
            strip[k, block] = upper[64 * block + k, word]
    _transpose(strip, 0, word + 1)
    for k in range(64):
        strip[k, word] |= upper[64 * word + k, word]
    _copy_rows(upper, 64 * word, word + 1, strip)


@inlined
def _copy_rows(matrix: Array, top: int, first: int, strip: Array) -> None:
    for k in range(64):
        own, target = matrix[top + k, first:], strip[k, first:]
        for word in range(len(own)):
            target[word] = own[word]


@inlined
def cells_from(matrix: Array, i: int, j: int) -> Lanes:
    """The 512 cells of row i from column j on. Those beyond the matrix are not set."""
    width = matrix.shape[1]
    at, stop, shift = i * width + (j >> 6), min(i + 1, len(matrix)) * width, j & 63
    if at + 9 <= stop:
        low, high = load(matrix, at), load(matrix, at + 1)
    else:
        low, high = load_before(matrix, at, stop), load_before(matrix, at + 1, stop)
    return (low >> splat_word(shift)) | (high << splat_word(1) << splat_word(63 - shift))


@kernel
def copy_block(matrix: Array, split: int, out: Array, first: int, words: int) -> None:
    """Copy the cells i < split ≤ j to so many `words` of `out`, from its `first` on."""
    row = working_row(words)
    for i in range(split):
        for word in range(0, words, 8):
            store(row, word, cells_from(matrix, i, split + 64 * word))
        target = out[i, first:]
        for word in range(words):
            target[word] = row[word]


@kernel
def clear_left(rows: Array, top: int) -> None:
    """Clear the cells j < i of some rows, of which the first has i = `top`."""
    for row in range(len(rows)):
        for word in range(top // 64, min((top + row) // 64 + 1, rows.shape[1])):
            rows[row, word] &= ~between(0, top + row, word)


@kernel
def set_cells(matrix: Array, rows: Array, columns: Array, wanted: Array) -> None:
    """Set the cells (rows[k], columns[k]) for which `wanted[k]` is true."""
    for k in range(len(rows)):
        matrix[rows[k], columns[k] >> 6] |= np.uint64(wanted[k]) << np.uint64(columns[k] & 63)


@kernel
def set_diagonal(matrix: Array, n: int) -> None:
    for i in range(n):
        matrix[i, i // 64] |= ONE << np.uint64(i % 64)
