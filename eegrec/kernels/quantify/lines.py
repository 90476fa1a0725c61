"""Lines in a bit matrix. Element l of a histogram counts the lines of length l.

A diagonal line starts or ends exactly where a cell differs from the one before it, so an XOR finds
all the ends in a word at once: the cost follows the number of lines, not of cells. Totals need no
walk at all, because a line of length l holds l − 1 pairs of neighbours and l − 2 triples.
"""

import numpy as np

from eegrec.kernels.matrix.bit_matrix import shift_row
from eegrec.kernels.simd.bit_words import (
    ALL,
    LAST,
    ONE,
    ZERO,
    between,
    list_few_bits,
    popcount,
    room,
)
from eegrec.kernels.simd.compiler import Array, bare, kernel
from eegrec.kernels.simd.lanes import bits_as_bytes, load, store


@bare
def vertical_totals(upper: Array, flat: Array, n: int) -> tuple[int, int, int]:
    """The whole matrix's cells, and its vertical pairs and triples of them.

    Down to the main diagonal, a column lies in the upper triangle; from there on, it equals a row.
    `flat` is `upper`, ravelled.
    """
    cells = pairs = triples = 0
    for i in range(n):
        first = i // 64
        row, above = upper[i, first:], upper[max(i - 1, 0), first:]
        higher = upper[max(i - 2, 0), first:]
        following = flat[i * upper.shape[1] + first + 1 :]  # a zero bit ends each row
        has_above, has_higher = ALL * np.uint64(i > 0), ALL * np.uint64(i > 1)
        for k in range(len(row)):
            down = row[k] & above[k] & has_above
            across = row[k] & ((row[k] >> ONE) | (following[k] << LAST))
            third = (row[k] >> np.uint64(2)) | (following[k] << np.uint64(62))
            cells += 2 * popcount(row[k])
            pairs += popcount(down) + popcount(across)
            triples += popcount(down & higher[k] & has_higher) + popcount(across & third)
        if _cell(upper, i, i):
            cells -= 1
            triples += i > 0 and _cell(upper, i - 1, i) and _cell(upper, i, i + 1)
    return cells, pairs, triples


@bare
def _cell(matrix: Array, i: int, j: int) -> bool:
    return (matrix[i, j // 64] >> np.uint64(j % 64)) & ONE != ZERO


@bare
def diagonal_totals(upper: Array, n: int) -> tuple[int, int, int]:
    """Above the main diagonal: the cells, those on lines of two or more, and those lines."""
    cells = pairs = triples = 0
    words = upper.shape[1]
    for i in range(n):  # a pair or triple is counted in its last row
        row, before, earlier = upper[i], upper[max(i - 1, 0)], upper[max(i - 2, 0)]
        wanted, one, two = between(i + 1, n, i // 64), ZERO, ZERO
        has_before, has_earlier = ALL * np.uint64(i > 0), ALL * np.uint64(i > 1)
        if i >= 64:
            one, two = before[i // 64 - 1], earlier[i // 64 - 1]
        for k in range(np.uint64(i // 64), np.uint64(words)):
            here = row[k] & wanted
            pair = here & ((before[k] << ONE) | (one >> LAST)) & has_before
            third = (earlier[k] << np.uint64(2)) | (two >> np.uint64(62))
            cells += popcount(here)
            pairs += popcount(pair)
            triples += popcount(pair & third & has_earlier)
            wanted, one, two = ALL, before[k], earlier[k]
    lines = pairs - triples
    return cells, pairs + lines, lines


@kernel
def diagonal_lines(upper: Array, n: int, first: int) -> Array:
    """The histogram of the diagonal lines at lags j − i of `first` or more, which is at least 1.

    Only runs of triples are followed. The cells and pairs left over make the shorter lines.
    """
    lengths = np.zeros(n + 2, np.int64)
    began = np.full(n + 64, -1)  # by lag: the row of its open line's first triple, or -1
    rows = np.zeros((5, upper.shape[1] + 64), np.uint64)
    here, single, double, triple, turns = rows[0], rows[1], rows[2], rows[3], rows[4]
    lags = room(upper.shape[1])
    cells = pairs = 0
    for i in range(n):
        shift_row(upper, i, i, here)
        words = (n - i) // 64 + 1
        for word in range(min(first // 64 + 1, words)):
            here[word] &= between(first, n, word)
        for word in range(words):
            turns[word] = triple[word] ^ (here[word] & double[word])
            triple[word] = here[word] & double[word]
            double[word] = here[word] & single[word]
            single[word] = here[word]
            cells += popcount(single[word])
            pairs += popcount(double[word])
        for k in range(list_few_bits(turns, words, lags)):
            # Starts and ends alternate along a diagonal. Masks stand in for an unpredictable
            # branch: a start is counted under length 0.
            start = began[lags[k]]
            ends = ~(start >> 63)
            lengths[np.uint64((i + 2 - start) & ends)] += 1
            began[lags[k]] = i | ends
    for length in range(3, n):
        cells -= length * lengths[length]
        pairs -= (length - 1) * lengths[length]
    lengths[0], lengths[1], lengths[2] = 0, cells - 2 * pairs, pairs
    return lengths


@kernel
def lag_counts(rows: Array, n: int, top: int) -> Array:
    """Element k is the number of cells (i, i + k) that are set. The first row has i = `top`."""
    counts, stop = np.zeros(n, np.int64), min(top + len(rows), n)
    for first in range(top, stop, 255):  # as many as a byte can count
        recent = np.zeros(64 * rows.shape[1] + 64, np.uint8)  # by lag, from −64 on
        for i in range(first, min(first + 255, stop)):
            for word in range(i // 64, rows.shape[1]):
                at, cells = 64 * word - i + 64, rows[i - top, np.uint64(word)]
                store(recent, at, load(recent, at) + bits_as_bytes(cells))
        for lag in range(n - first):
            counts[lag] += recent[np.uint64(lag + 64)]
    return counts


@bare
def across_totals(rows: Array, count: int, first: int) -> tuple[int, int, int]:
    """The cells, pairs and triples along the first `count` rows, from their word `first` on."""
    cells = pairs = triples = 0
    for i in range(count):
        row, following = rows[i, first:], rows[i, first + 1 :]
        for k in range(len(row)):
            after = following[k] if k < len(following) else ZERO
            pair = row[k] & ((row[k] >> ONE) | (after << LAST))
            cells, pairs = cells + popcount(row[k]), pairs + popcount(pair)
            triples += popcount(pair & ((row[k] >> np.uint64(2)) | (after << np.uint64(62))))
    return cells, pairs, triples


@bare
def down_totals(rows: Array, count: int, first: int) -> tuple[int, int, int]:
    """As `across_totals`, of those that go down from these rows. Two more rows must follow."""
    cells = pairs = triples = 0
    for i in range(count):
        row, below, lower = rows[i, first:], rows[i + 1, first:], rows[i + 2, first:]
        for k in range(len(row)):
            cells, pairs = cells + popcount(row[k]), pairs + popcount(row[k] & below[k])
            triples += popcount(row[k] & below[k] & lower[k])
    return cells, pairs, triples
