"""Totals of a bit matrix's cells, which need no walk along its lines.

A line of length l holds l − 1 pairs of neighbours and l − 2 triples. So the lines of two or more
cells number pairs − triples, and hold 2·pairs − triples cells.
"""

import numpy as np

from eegrec.kernels.matrix.bit_matrix import cells_from, working_row
from eegrec.kernels.simd.bit_words import ONE, popcount
from eegrec.kernels.simd.compiler import Array, bare, inlined, kernel
from eegrec.kernels.simd.lanes import bits_as_bytes, load, splat_byte, splat_word, store
from eegrec.kernels.simd.word_lanes import popcounts, summed


@bare
def totals(matrix: Array, count: int, diagonal: bool) -> tuple[int, int, int]:
    """Cells, pairs and triples: along so many rows, or along the diagonals above the main one."""
    cells = pairs = triples = splat_word(0)
    for i in range(count):
        for j in range((i + 1) * diagonal, 64 * matrix.shape[1], 512):
            here = cells_from(matrix, i, j)
            pair = here & cells_from(matrix, i + diagonal, j + 1)
            triple = pair & cells_from(matrix, i + 2 * diagonal, j + 2)
            cells, pairs = cells + popcounts(here), pairs + popcounts(pair)
            triples = triples + popcounts(triple)
    return summed(cells), summed(pairs), summed(triples)


@bare
def symmetric_totals(upper: Array, count: int, top: int) -> tuple[int, int, int]:
    """A symmetric matrix's cells and vertical pairs and triples, from rows of its upper triangle.

    Down to the main diagonal, a column lies in that triangle; from there on, it equals a row.
    Each pair or triple is counted in its first row. The first row of `upper` has i = `top`.
    """
    cells = pairs = triples = splat_word(0)
    on_diagonal = around_corner = 0
    for row in range(count):
        i = top + row
        for word in range(i // 64, upper.shape[1], 8):
            here = cells_from(upper, row, 64 * word)
            across = here & cells_from(upper, row, 64 * word + 1)
            down = here & cells_from(upper, row + 1, 64 * word)
            cells, pairs = cells + popcounts(here), pairs + popcounts(across) + popcounts(down)
            triples = triples + popcounts(across & cells_from(upper, row, 64 * word + 2))
            triples = triples + popcounts(down & cells_from(upper, row + 2, 64 * word))
        on_diagonal += _cell(upper, row, i)
        arms = _cell(upper, row, i + 1) & _cell(upper, row + 1, i + 2)
        around_corner += arms & _cell(upper, row + 1, i + 1)
    return 2 * summed(cells) - on_diagonal, summed(pairs), summed(triples) + around_corner


@inlined
def _cell(matrix: Array, i: int, j: int) -> int:
    inside = j >> 6 < matrix.shape[1]
    return popcount(matrix[i, j >> 6] >> np.uint64(j & 63) & ONE) if inside else 0


@kernel
def lag_counts(rows: Array, n: int, top: int) -> Array:
    """Element k is the number of cells (i, i + k) that are set. The first row has i = `top`."""
    counts, stop = np.zeros(n, np.int64), min(top + len(rows), n)
    digits = np.empty(32, np.uint64)
    for start in range(top, stop, 255):  # as many as a byte can count
        recent = working_row(n // 8 + 64).view(np.uint8)
        for first in range(start, min(start + 255, stop), 15):
            for lag in range(0, n - first, 512):
                _count_in_binary(rows, first - top, min(15, stop - first), first + lag, digits)
                for word in range(8):
                    at, total = lag + 64 * word, splat_byte(0)
                    for digit in range(4):
                        total = total + total + bits_as_bytes(digits[8 * digit + word])
                    store(recent, at, load(recent, at) + total)
        for lag in range(n - start):
            counts[lag] += recent[lag]
    return counts


@inlined
def _count_in_binary(rows: Array, i: int, count: int, j: int, digits: Array) -> None:
    """Count up to 15 cells down each of 512 diagonals, from (i, j) on. The top digits go first."""
    ones = twos = fours = eights = splat_word(0)
    for step in range(count):
        carry = cells_from(rows, i + step, j + step)
        ones, carry = ones ^ carry, ones & carry
        twos, carry = twos ^ carry, twos & carry
        fours, eights = fours ^ carry, eights | (fours & carry)
    store(digits, 0, eights)
    store(digits, 8, fours)
    store(digits, 16, twos)
    store(digits, 24, ones)
