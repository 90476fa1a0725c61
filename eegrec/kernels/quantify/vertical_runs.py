"""The vertical lines of a bit matrix, the gaps between them, and the recurrence times.

A run starts or ends exactly where a cell differs from the one before it, so an XOR finds all the
ends in a word at once. A recurrence time is a run and the gap after it. So one count in a table of
runs by gaps serves three histograms, and only the rare pairs beyond that table take three counts.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import strip_for, whole_rows
from eegrec.kernels.simd.bit_words import LAST, ONE, ZERO, between, list_bits, room
from eegrec.kernels.simd.compiler import Array, bare, kernel
from eegrec.kernels.simd.lanes import load, splat_word, store

_RUNS, _GAP_BITS = 16, 10
_GAPS = 2**_GAP_BITS  # the table holds the runs below `_RUNS`, and the gaps below this


class _Tally(NamedTuple):
    """The counts so far, and room to work on one row."""

    counts: Array  # the three histograms
    table: Array  # flat
    turns: Array
    edges: Array
    runs: Array  # `edges`, two to a word: a run's start in the low half, and its end in the high
    places: Array  # of the runs, in the table or beyond it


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
    tally, strip, reach = _tally(columns, matrix.shape[1]), strip_for(matrix), 0
    source = strip if upper else matrix
    for i in range(top, top + rows):
        if upper and i % 64 == 0:
            whole_rows(matrix, i // 64, strip)
        cut = min(max(i - theiler + 1, 0), columns) if theiler else columns
        for first, stop in ((0, cut), (i + theiler if theiler else columns, columns)):
            if first < stop:
                reach += _count_row(source, i % 64 if upper else i - top, first, stop, tally)
    _add_table(tally)
    return tally.counts[0], tally.counts[1], tally.counts[2], reach


@kernel
def vertical_lines_in(matrix: Array, runs: Array, theiler: int) -> tuple[Array, Array, Array, int]:
    """As `vertical_lines`, of the rows and columns in some (start, stop) runs. A gap cuts a row."""
    tally, reach = _tally(runs[-1, 1], matrix.shape[1]), 0
    for top, bottom in runs:
        for i in range(top, bottom):
            for start, end in runs:
                cut, resumed = (i - theiler + 1, i + theiler) if theiler else (end, end)
                for first, stop in ((start, min(end, cut)), (max(start, resumed), end)):
                    if first < stop:
                        reach += _count_row(matrix, i, first, stop, tally)
    _add_table(tally)
    return tally.counts[0], tally.counts[1], tally.counts[2], reach


@kernel
def _tally(columns: int, words: int) -> _Tally:
    counts, table = np.zeros((3, columns + 1), np.int64), np.zeros(_RUNS * _GAPS, np.int64)
    edges, places = room(words + words % 2), np.empty(32 * words + 8, np.uint64)
    return _Tally(counts, table, np.empty(words, np.uint64), edges, edges.view(np.uint64), places)


@bare
def _count_row(matrix: Array, i: int, first: int, stop: int, tally: _Tally) -> int:
    """Count the runs in [first, stop) of row i; give the distance from first one to last."""
    counts, table, turns, edges, runs, places = tally
    ones, zeros, returns = counts[0], counts[1], counts[2]
    _turns(matrix[i], first, stop, turns)
    lines = list_bits(turns, edges, 6) // 2
    if not lines:
        zeros[stop - first] += 1
        return 0
    _place(runs, lines - 1, places)
    for line in range(lines - 1):
        if places[line] < np.uint64(_RUNS * _GAPS):
            table[places[line]] += 1
        else:
            start, end, following = edges[2 * line], edges[2 * line + 1], edges[2 * line + 2]
            ones[end - start] += 1
            zeros[following - end] += 1
            returns[following - start] += 1
    earliest, last = np.int64(edges[0]), np.int64(edges[2 * lines - 1])
    zeros[earliest - first] += 1
    returns[0] += 1
    ones[last - edges[2 * lines - 2]] += 1
    zeros[stop - last] += 1
    return int(last - 1 - earliest)


@bare
def _turns(row: Array, first: int, stop: int, turns: Array) -> None:
    """Set a bit where each run of ones in [first, stop) of a row starts, and where it stops."""
    before, after, rest = row[:-1], row[1:], turns[1:]
    for word in range(len(rest)):
        rest[word] = after[word] ^ ((after[word] << ONE) | (before[word] >> LAST))
    turns[: first // 64], turns[stop // 64 :] = ZERO, ZERO
    for word in (first // 64, min(first // 64 + 1, stop // 64), stop // 64):
        cells = row[word] & between(first, stop, word)
        carry = (row[word - 1] & between(first, stop, word - 1)) >> LAST
        turns[word] = cells ^ ((cells << ONE) | carry)


@bare
def _place(runs: Array, count: int, places: Array) -> None:
    """Where so many runs, each with the gap after it, lie in the table; eight at a time."""
    low, half, bits = splat_word(2**32 - 1), splat_word(32), splat_word(_GAP_BITS)
    for at in range(0, count, 8):
        start, end = load(runs, at) & low, load(runs, at) >> half
        gap = (load(runs, at + 1) & low) - end
        store(places, at, ((end - start) << bits) ^ gap ^ (gap >> bits << half << bits))


@bare
def _add_table(tally: _Tally) -> None:
    ones, zeros, returns = tally.counts[0], tally.counts[1], tally.counts[2]
    for run in range(min(_RUNS, len(ones))):
        gaps, times, total = tally.table[run * _GAPS :], returns[run:], 0
        for gap in range(min(_GAPS, len(times))):
            zeros[gap] += gaps[gap]
            times[gap] += gaps[gap]
            total += gaps[gap]
        ones[run] += total
    zeros[0] = 0
