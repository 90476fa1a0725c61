"""Lines in a bit matrix. Element l of a histogram counts the lines of length l.

A line starts or ends exactly where a cell differs from the one before it, so an XOR finds all the
ends in a word at once: the cost follows the number of lines, not of cells. Totals need no walk at
all, because a line of length l holds l − 1 pairs of neighbours and l − 2 triples.
"""

import numpy as np

from eegrec.kernels.matrix.bit_matrix import shift_row, whole_rows
from eegrec.kernels.simd.bit_words import (
    ALL,
    ONE,
    ZERO,
    between,
    list_bits,
    list_few_bits,
    popcount,
    room,
)
from eegrec.kernels.simd.compiler import Array, bare, kernel
from eegrec.kernels.simd.lanes import bits_as_bytes, load, store

_LAST = np.uint64(63)


@kernel
def vertical_lines(
    matrix: Array, rows: int, columns: int, theiler: int, top: int, upper: bool
) -> tuple[Array, Array, Array, int]:
    """Runs with i fixed. The cells with |i − j| < theiler are left out, which cuts a row in two.

    Gives histograms of the runs of ones, of the runs of zeros, and of the steps from the start of
    one run of ones to that of the next, where a row's first run counts as step 0; and the sum of
    the distances from each row's first one to its last. The first row of `matrix` has i = `top`.
    An `upper` triangle stands for the whole of its symmetric matrix.
    """
    counts, words = np.zeros((3, columns + 1), np.int64), matrix.shape[1]
    strip, turns = np.empty((64, words), np.uint64), np.empty(words, np.uint64)
    edges, reach = room(words), 0
    for i in range(top, top + rows):
        if upper and i % 64 == 0:
            whole_rows(matrix, i // 64, strip)
        cut = min(max(i - theiler + 1, 0), columns) if theiler else columns
        for first, stop in ((0, cut), (i + theiler if theiler else columns, columns)):
            if first < stop:
                _turns(strip if upper else matrix, i % 64 if upper else i - top, first, stop, turns)
                reach += _count_runs(edges, list_bits(turns, edges, 6) // 2, first, stop, counts)
    counts[1, 0] = 0
    return counts[0], counts[1], counts[2], reach


@kernel
def vertical_lines_in(matrix: Array, runs: Array, theiler: int) -> tuple[Array, Array, Array, int]:
    """As `vertical_lines`, of the rows and columns in some (start, stop) runs. A gap cuts a row."""
    counts, reach = np.zeros((3, runs[-1, 1] + 1), np.int64), 0
    turns, edges = np.empty(matrix.shape[1], np.uint64), room(matrix.shape[1])
    for top, bottom in runs:
        for i in range(top, bottom):
            for start, end in runs:
                cut, resumed = (i - theiler + 1, i + theiler) if theiler else (end, end)
                for first, stop in ((start, min(end, cut)), (max(start, resumed), end)):
                    if first < stop:
                        _turns(matrix, i, first, stop, turns)
                        lines = list_bits(turns, edges, 6) // 2
                        reach += _count_runs(edges, lines, first, stop, counts)
    counts[1, 0] = 0
    return counts[0], counts[1], counts[2], reach


@bare
def _turns(matrix: Array, i: int, first: int, stop: int, turns: Array) -> None:
    """Set a bit where each run of ones in [first, stop) of row i starts, and where it stops."""
    row, before, after = matrix[i], matrix[i, :-1], matrix[i, 1:]
    rest = turns[1:]
    for word in range(len(rest)):
        rest[word] = after[word] ^ ((after[word] << ONE) | (before[word] >> _LAST))
    turns[: first // 64], turns[stop // 64 :] = ZERO, ZERO
    for word in (first // 64, min(first // 64 + 1, stop // 64), stop // 64):
        cells = row[word] & between(first, stop, word)
        carry = (row[word - 1] & between(first, stop, word - 1)) >> _LAST
        turns[word] = cells ^ ((cells << ONE) | carry)


@bare
def _count_runs(edges: Array, lines: int, first: int, stop: int, counts: Array) -> int:
    ones, zeros, returns = counts[0], counts[1], counts[2]
    end, before = np.uint64(first), np.uint64(edges[0])
    for line in range(lines):
        start = np.uint64(edges[2 * line])
        zeros[start - end] += 1
        returns[start - before] += 1
        end, before = np.uint64(edges[2 * line + 1]), start
        ones[end - start] += 1
    zeros[np.uint64(stop) - end] += 1
    return int(np.int64(end) - 1 - np.int64(edges[0])) * (lines > 0)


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
            across = row[k] & ((row[k] >> ONE) | (following[k] << _LAST))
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
            pair = here & ((before[k] << ONE) | (one >> _LAST)) & has_before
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
    counts, here = np.zeros(n, np.int64), np.zeros(rows.shape[1], np.uint64)
    recent, stop = np.zeros(64 * len(here), np.uint8), min(top + len(rows), n)
    for first in range(top, stop, 255):  # as many as a byte can count
        for i in range(first, min(first + 255, stop)):
            shift_row(rows, i - top, i, here)
            for word in range((n - i) // 64 + 1):
                store(recent, 64 * word, load(recent, 64 * word) + bits_as_bytes(here[word]))
        for lag in range(n):
            counts[lag], recent[lag] = counts[lag] + recent[lag], 0
    return counts


@bare
def across_totals(rows: Array, count: int, first: int) -> tuple[int, int, int]:
    """The cells, pairs and triples along the first `count` rows, from their word `first` on."""
    cells = pairs = triples = 0
    for i in range(count):
        row, following = rows[i, first:], rows[i, first + 1 :]
        for k in range(len(row)):
            after = following[k] if k < len(following) else ZERO
            pair = row[k] & ((row[k] >> ONE) | (after << _LAST))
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
