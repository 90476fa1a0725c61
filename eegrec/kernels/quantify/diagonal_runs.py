"""The diagonal lines of a bit matrix. Element l of a histogram counts the lines of length l.

Most lines are short, so only runs of quadruples are followed: a line of l cells holds l − 3. The
cells, pairs and triples left over make the shorter lines. A run starts or ends exactly where a
quadruple differs from the one before it, so an XOR finds all the ends in a word at once.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import cells_from, working_row
from eegrec.kernels.simd.bit_lists import list_few_bits, room
from eegrec.kernels.simd.compiler import Array, kernel
from eegrec.kernels.simd.lanes import load, splat_word, store
from eegrec.kernels.simd.word_lanes import popcounts, summed


class Runs(NamedTuple):
    """The runs of quadruples in the rows so far. Lags count from the nearest that is wanted."""

    totals: Array  # the cells, pairs and triples
    lengths: Array  # a histogram of the runs that have ended; element 0 means nothing
    heads: Array  # by lag: the length of a run that began in the row `cut`
    began: Array  # by lag: the first row of the open run, or −1
    above: Array  # the last row's quadruples


def no_runs(n: int) -> Runs:
    totals, lengths, heads = np.zeros(3, np.int64), np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    return Runs(totals, lengths, heads, np.full(n, -1), working_row(n // 64))


def diagonal_lines(upper: Array, n: int, nearest: int) -> Array:
    """The histogram of the lines at lags j − i of `nearest` or more, which is at least 1."""
    runs = no_runs(n)
    follow(upper, n, 0, nearest, n, runs)
    return lines_of(runs.lengths, runs.totals)


@kernel
def follow(rows: Array, count: int, top: int, nearest: int, cut: int, runs: Runs) -> None:
    """Add so many rows, of which the first has i = `top`. The matrix's next three must follow.

    A run that begins in the row `cut` may have a part above it, so it goes to the `heads`.
    """
    n, width = len(runs.began), len(runs.above)
    last, turns = working_row(3 * width), working_row(width)
    cells = pairs = triples = splat_word(0)
    lags, above, began, lengths = room(width), runs.above, runs.began, runs.lengths
    for row in range(3):
        for word in range(0, width - 8, 8):
            store(last, row * width + word, cells_from(rows, row, top + row + nearest + 64 * word))
    first, second, third = 0, width, 2 * width  # where in `last` row i lies, and the next two
    for i in range(top, top + count):
        words = (n - i - nearest) // 64 + 1
        for word in range(0, words, 8):
            here = load(last, first + word)
            fourth = cells_from(rows, i + 3 - top, i + 3 + nearest + 64 * word)
            pair = here & load(last, second + word)
            triple = pair & load(last, third + word)
            store(turns, word, (triple & fourth) ^ load(above, word))
            store(above, word, triple & fourth)
            store(last, first + word, fourth)
            cells, pairs = cells + popcounts(here), pairs + popcounts(pair)
            triples = triples + popcounts(triple)
        first, second, third = second, third, first
        for k in range(list_few_bits(turns, words, lags)):
            # Starts and ends alternate along a diagonal. Masks stand in for an unpredictable
            # branch: a start is counted under length 0.
            start = began[lags[k]]
            ends = ~(start >> 63)
            length, began[lags[k]] = (i - start) & ends, i | ends
            if start == cut:
                runs.heads[lags[k]] = length
            else:
                lengths[np.uint64(length)] += 1
    for k, total in enumerate((summed(cells), summed(pairs), summed(triples))):
        runs.totals[k] += total


@kernel
def lines_of(runs: Array, totals: Array) -> Array:
    """The histogram of all lines, from that of the runs and from the cells, pairs and triples."""
    lines, (cells, pairs, triples) = np.zeros(len(runs) + 3, np.int64), totals
    for run in range(1, len(runs)):
        lines[run + 3] = count = runs[run]
        cells, pairs = cells - (run + 3) * count, pairs - (run + 2) * count
        triples -= (run + 1) * count
    lines[1], lines[2], lines[3] = cells - 2 * pairs + triples, pairs - 2 * triples, triples
    return lines[: len(runs)]
