"""Histograms of line lengths in a symmetric bit matrix; element l counts lines of length l.

A line starts or ends exactly where a cell differs from the one before it, so an XOR finds all the
ends in a word at once. The cost follows the number of lines, not of cells.
"""

import numpy as np

from eegrec.kernels.bits import ALL, ONE, ZERO, list_bits, popcount
from eegrec.kernels.jit import Array, kernel

_LAST = np.uint64(63)


@kernel
def vertical_lines(matrix: Array, n: int) -> tuple[Array, Array]:
    """Vertical runs of ones and of zeros, over whole columns. By symmetry, rows are scanned."""
    ones, zeros = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    edges = np.empty(n + 8, np.uint32)
    for i in range(n):
        count, carry = 0, ZERO
        for word in range(matrix.shape[1]):
            cells = matrix[i, word]
            count = list_bits(cells ^ ((cells << ONE) | carry), 64 * word, edges, count)
            carry = cells >> _LAST
        end = ZERO
        for line in range(count // 2):
            start = np.uint64(edges[2 * line])
            zeros[start - end] += 1
            end = np.uint64(edges[2 * line + 1])
            ones[end - start] += 1
        zeros[np.uint64(n) - end] += 1
    zeros[0] = 0
    return ones, zeros


@kernel
def diagonal_lines(matrix: Array, n: int) -> Array:
    """Diagonal lines on both sides of the main diagonal, which is left out.

    Only lines of two cells or more are followed. The remaining cells are the lines of length 1.
    """
    words = matrix.shape[1]
    lengths = np.zeros(n + 1, np.int64)
    began = np.full(n + 64, -1)  # by lag: the row in which its open line began, or -1
    rows = np.zeros((3, words), np.uint64)
    before, here, after = rows[0], rows[1], rows[2]
    lags = np.empty(n + 8, np.uint32)
    cells = _by_lag(matrix, 0, here)
    for i in range(n - 1):
        cells += _by_lag(matrix, i + 1, after)
        count = 0
        for word in range((n - i) // 64 + 1):
            count = list_bits(here[word] & (before[word] ^ after[word]), 64 * word, lags, count)
        for k in range(count):
            # Starts and ends alternate along a diagonal. Masks stand in for an unpredictable
            # branch: a start is counted under length 0.
            start = began[lags[k]]
            ends = ~(start >> 63)
            lengths[np.uint64((i + 1 - start) & ends)] += 1
            began[lags[k]] = i | ends
        before, here, after = here, after, before
    for length in range(2, n + 1):
        cells -= length * lengths[length]
    lengths[0], lengths[1] = 0, cells
    return 2 * lengths


@kernel
def _by_lag(matrix: Array, i: int, out: Array) -> int:
    """Shift row i so that bit k of `out` is cell (i, i + k), for k > 0; count those cells."""
    row, shift = matrix[i, i // 64 :], np.uint64(i % 64)
    last = len(row) - 1
    for word in range(last):
        out[word] = (row[word] >> shift) | ((row[word + 1] << ONE) << (_LAST - shift))
    out[last] = row[last] >> shift
    out[last + 1 : last + 2] = ZERO
    out[0] &= ALL << ONE
    cells = 0
    for word in range(last + 1):
        cells += popcount(out[word])
    return cells
