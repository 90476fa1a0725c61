"""The lines of a symmetric matrix that is too large to hold, from strips of its rows.

As in `lines`, only runs of diagonal triples are followed. One that leaves a task's rows is joined
to its other parts afterwards. The lengths of vertical lines need whole rows. Their totals do not:
what lies left of a strip is the mirror image of what goes down from the strips above it.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import shift_row
from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.tiles import TASKS, Spread, strips
from eegrec.kernels.quantify.lines import across_totals, down_totals, lag_counts
from eegrec.kernels.quantify.measures import Lines, Rules
from eegrec.kernels.quantify.vertical_runs import vertical_lines
from eegrec.kernels.simd.bit_words import between, list_few_bits, popcount, room
from eegrec.kernels.simd.compiler import Array, bare, kernel


class _Part(NamedTuple):
    """Of some consecutive rows."""

    histograms: tuple[Array, Array]  # the flat places and counts in (5, n + 1); the last by lag
    sums: Array  # the vertical totals, the reach, and the diagonal cells and pairs
    heads: Array  # by lag: the length of the run that starts in the first row,
    tails: Array  # and of the one that reaches the last


def count_lines(space: Space, radius: float, rules: Rules, whole: bool, spread: Spread) -> Lines:
    """Unless the rows are `whole`, it gives just the totals of the vertical lines."""
    n = len(space.states)
    step = -(-n // (64 * TASKS)) * 64
    jobs = [(top, min(top + step, n), radius, rules, whole) for top in range(0, n, step)]
    counts, open_ = np.zeros((5, n + 1), np.int64), np.zeros(n, int)
    parts: list[_Part] = spread(_follow, space, jobs)
    for (top, bottom, *_), part in zip(jobs, parts, strict=True):
        counts.ravel()[part.histograms[0]] += part.histograms[1]
        through, joined = part.heads == bottom - top, open_ + part.heads
        counts[3] += np.bincount(joined[~through], minlength=n + 1)
        open_ = np.where(through, joined, part.tails)
    *totals, reach, cells, pairs = np.sum([part.sums for part in parts], axis=0).tolist()
    diagonal, lengths = np.r_[0, 0, 0, counts[3, 1:-2]], np.arange(n + 1)
    diagonal[2] = pairs - diagonal @ (lengths - 1)
    diagonal[1] = cells - diagonal @ lengths
    diagonal *= 2
    diagonal[n] = radius > 0 and not rules.theiler
    vertical = counts[0], counts[1], counts[2], reach
    return Lines(n, diagonal, vertical, counts[4, :n], None if whole else np.array(totals))


def _follow(space: Space, top: int, bottom: int, radius: float, rules: Rules, whole: bool) -> _Part:
    n, sums = len(space.states), np.zeros(6, np.int64)
    counts, heads = np.zeros((5, n + 1), np.int64), np.zeros(n, np.int32)
    began, above = np.full(n, -1), np.zeros(n // 64 + 1, np.uint64)
    for first, count, strip in strips(space, top, bottom, radius, whole):
        if whole:
            *vertical, reach = vertical_lines(strip, count, n, rules.theiler_vertical, first, False)
            counts[:3] += vertical
            counts[4, :n] += lag_counts(strip[:count], n, first)
            sums[3] += reach
        else:
            sums[:3] += across_totals(strip, count, first // 64)
            sums[:3] += down_totals(strip, count, -(-(first + count) // 64))
        nearest = max(rules.theiler, 1)
        sums[4:] += _diagonals(strip, count, first, top, nearest, began, above, counts[3], heads)
    tails = np.where(began >= 0, bottom - began, 0).astype(np.int32)
    heads[began == top] = bottom - top
    places = np.flatnonzero(counts)
    return _Part((places, counts.ravel()[places]), sums, heads, tails)


@bare
def _by_lag(strip: Array, row: int, i: int, nearest: int, n: int, out: Array) -> None:
    """Row i, which is that `row` of the strip, at the lags from `nearest` on."""
    out[max(n - i, 0) // 64 :] = 0
    if i < n:
        shift_row(strip, row, i, out)
    for word in range(min(nearest // 64 + 1, len(out))):
        out[word] &= between(nearest, n, word)


@kernel
def _diagonals(
    strip: Array,
    count: int,
    first: int,
    top: int,
    nearest: int,
    began: Array,
    above: Array,
    lengths: Array,
    heads: Array,
) -> tuple[int, int]:
    """Follow the runs of triples; give the cells and pairs. `above` has the last row's triples."""
    n, cells, pairs = len(began), 0, 0
    rows, turns, lags = (
        np.zeros((3, len(above)), np.uint64),
        np.zeros(len(above) + 64, np.uint64),
        room(len(above)),
    )
    for row in range(count + 2):
        _by_lag(strip, row, first + row, nearest, n, rows[row % 3])
        if row < 2:
            continue
        i, here, below, lower = (
            first + row - 2,
            rows[(row + 1) % 3],
            rows[(row + 2) % 3],
            rows[row % 3],
        )
        words = (n - i) // 64 + 1
        for word in range(words):
            pair = here[word] & below[word]
            cells, pairs = cells + popcount(here[word]), pairs + popcount(pair)
            turns[word], above[word] = (pair & lower[word]) ^ above[word], pair & lower[word]
        for k in range(list_few_bits(turns, words, lags)):
            start = began[lags[k]]
            ends = ~(start >> 63)  # as in `diagonal_lines`: a start counts under length 0
            length, began[lags[k]] = (i - start) & ends, i | ends
            if start == top:
                heads[lags[k]] = length
            else:
                lengths[np.uint64(length)] += 1
    return cells, pairs
