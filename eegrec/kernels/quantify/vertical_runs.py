"""The vertical lines of a bit matrix, the gaps between them, and the recurrence times.

A run starts or ends exactly where a cell differs from the one before it, so an XOR finds all the
ends in a word at once. A recurrence time is a run and the gap after it. So one count in a table of
runs by gaps serves three histograms, and only the rare pairs beyond that table take three counts.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import strip_for, whole_rows, working_row
from eegrec.kernels.simd.bit_lists import list_bits, room
from eegrec.kernels.simd.bit_words import ALL, ONE, between
from eegrec.kernels.simd.compiler import Array, bare, inlined
from eegrec.kernels.simd.lanes import splat_word, store
from eegrec.kernels.simd.word_lanes import load_before

_RUNS, _GAPS = 16, 1024  # the table holds the shorter ones; both are powers of two
_HALF = np.uint64(32)
_BEYOND = ~np.uint64(_GAPS - 1 << 32 | _RUNS - 1)
_JOIN = np.uint64(_GAPS << 32 | 1)  # times this, the high half is run · _GAPS + gap

Histograms = tuple[Array, Array, Array, int]


class _Tally(NamedTuple):
    """The counts so far, and room to work on one row."""

    counts: Array  # the three histograms
    table: Array  # flat
    turns: Array
    edges: Array
    runs: Array  # `edges`, two to a word: a run's start in the low half, and its end in the high
    gaps: Array  # likewise, from the first run's end on
    places: Array  # of the runs, in the table


def vertical_lines(
    matrix: Array, rows: int, columns: int, theiler: int, top: int, upper: bool
) -> Histograms:
    """Runs with i fixed. The cells with |i − j| < theiler are left out, which cuts a row in two.

    Gives histograms of the runs of ones, of the runs of zeros, and of the steps from the start of
    one run of ones to that of the next, where a row's first run counts as step 0; and the sum of
    the distances from each row's first one to its last. The first row of `matrix` has i = `top`.
    An `upper` triangle stands for the whole of its symmetric matrix.
    """
    tally, whole = _tally(columns), np.array([[0, columns]])
    strip = strip_for(matrix) if upper else matrix
    reach = _count_rows(matrix, strip, upper, top, rows, whole, theiler, tally)
    return _histograms(tally, reach)


def vertical_lines_in(matrix: Array, stretches: Array, theiler: int) -> Histograms:
    """As `vertical_lines`, of the rows and columns in some (start, stop) stretches.

    Each stretch of a row counts as a row of its own.
    """
    tally, reach = _tally(int(stretches[-1, 1])), 0
    for top, bottom in stretches.tolist():
        rows = matrix[top:]
        reach += _count_rows(rows, rows, False, top, bottom - top, stretches, theiler, tally)
    return _histograms(tally, reach)


def _tally(columns: int) -> _Tally:
    counts, table = np.zeros((3, columns + 1), np.int64), np.zeros(_RUNS * _GAPS, np.int64)
    words = columns // 128 * 2 + 2
    turns, edges = working_row(words)[7:], room(words)  # its word 1 starts a cache line
    runs, gaps = edges.view(np.uint64), edges[1:-1].view(np.uint64)
    return _Tally(counts, table, turns, edges, runs, gaps, np.empty(32 * words, np.uint32))


def _histograms(tally: _Tally, reach: int) -> Histograms:
    ones, zeros, returns = tally.counts
    _add_table(tally.table, ones, zeros, returns)
    return ones, zeros, returns, reach


@bare
def _count_rows(
    matrix: Array,
    strip: Array,
    upper: bool,
    top: int,
    rows: int,
    stretches: Array,
    theiler: int,
    tally: _Tally,
) -> int:
    """The rows are read from `strip`, which is the matrix itself unless that is `upper`."""
    reach = 0
    for i in range(top, top + rows):
        if upper and i % 64 == 0:
            whole_rows(matrix, i // 64, strip)
        for k in range(len(stretches)):
            start, end = stretches[k, 0], stretches[k, 1]
            cut, resumed = (i - theiler + 1, i + theiler) if theiler else (end, end)
            for first, stop in ((start, min(end, cut)), (max(start, resumed), end)):
                if first < stop:
                    reach += _count_row(strip, i % 64 if upper else i - top, first, stop, tally)
    return reach


@inlined
def _count_row(matrix: Array, i: int, first: int, stop: int, tally: _Tally) -> int:
    """Count the runs in [first, stop) of row i; give the distance from first one to last."""
    ones, zeros, returns, edges = tally.counts[0], tally.counts[1], tally.counts[2], tally.edges
    row, first, stop = matrix[i, first // 64 :], first % 64, stop - first // 64 * 64
    lines = _list_edges(row, first, stop, tally.turns, edges) // 2
    if not lines:
        zeros[stop - first] += 1
        return 0
    _count_with_gaps(lines - 1, tally)
    earliest, last = np.int64(edges[0]), np.int64(edges[2 * lines - 1])
    zeros[earliest - first] += 1
    returns[0] += 1
    ones[last - edges[2 * lines - 2]] += 1
    zeros[stop - last] += 1
    return int(last - 1 - earliest)


@inlined
def _list_edges(row: Array, first: int, stop: int, turns: Array, edges: Array) -> int:
    """Where the runs of ones in [first, stop) start and stop. `first` lies in the first word."""
    words, head = stop // 64 + 1, row[0] & ALL << np.uint64(first)
    turns[0] = head ^ head << ONE
    for word in range(1, words, 8):
        cells, before = load_before(row, word, words), load_before(row, word - 1, words)
        store(turns, word, cells ^ (cells << splat_word(1) | before >> splat_word(63)))
    turns[words - 1] &= between(0, stop, words - 1)
    count = list_bits(turns[:words], edges)
    edges[count] = stop  # where a run that is still open stops
    return count + count % 2


@inlined
def _count_with_gaps(count: int, tally: _Tally) -> None:
    """Count so many runs, each with the gap after it. Place 0 stands for all beyond the table."""
    counts, table, _, _, runs, gaps, places = tally
    for line in range(-(-count // 32) * 32):  # whole vectors
        both = gaps[line] - runs[line]  # the run's length in the low half, the gap's in the high
        places[line] = 0 if both & _BEYOND else both * _JOIN >> _HALF
    table[0] = 0
    for line in range(count):
        table[places[line]] += 1
    for line in range(count if table[0] else 0):
        if not places[line]:
            both = gaps[line] - runs[line]
            run, gap = np.uint32(both), both >> _HALF
            counts[0, run] += 1
            counts[1, gap] += 1
            counts[2, run + gap] += 1


@bare
def _add_table(table: Array, ones: Array, zeros: Array, returns: Array) -> None:
    for run in range(1, min(_RUNS, len(ones))):
        gaps, times, total = table[run * _GAPS :], returns[run:], 0
        for gap in range(min(_GAPS, len(times))):
            zeros[gap] += gaps[gap]
            times[gap] += gaps[gap]
            total += gaps[gap]
        ones[run] += total
    zeros[0] = 0
