"""The lines of a symmetric matrix that is too large to hold, from strips of its rows.

A row lies whole in its strip. A diagonal line is followed from strip to strip, and one that leaves
a task's rows is joined to its other parts afterwards.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import shift_row
from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.tiles import TASKS, Spread, strips
from eegrec.kernels.quantify.lines import vertical_lines
from eegrec.kernels.quantify.measures import Lines, Rules
from eegrec.kernels.simd.bit_words import between, list_bits, room
from eegrec.kernels.simd.compiler import Array, kernel


class _Part(NamedTuple):
    """Of some consecutive rows."""

    histograms: tuple[Array, Array]  # the flat places and counts in (4, n + 1)
    reach: int
    lags: Array  # the cells at each lag
    heads: Array  # by lag: the length of the line that starts in the first row,
    tails: Array  # and of the one that reaches the last


def count_lines(space: Space, radius: float, rules: Rules, spread: Spread) -> Lines:
    n = len(space.states)
    step = -(-n // (64 * TASKS)) * 64
    jobs = [(top, min(top + step, n), radius, rules) for top in range(0, n, step)]
    totals, lags, open_ = np.zeros((4, n + 1), np.int64), np.zeros(n, np.int64), np.zeros(n, int)
    parts: list[_Part] = spread(_follow, space, jobs)
    for (top, bottom, *_), part in zip(jobs, parts, strict=True):
        totals.ravel()[part.histograms[0]] += part.histograms[1]
        lags += part.lags
        through, joined = part.heads == bottom - top, open_ + part.heads
        totals[3] += np.bincount(joined[~through], minlength=n + 1)
        open_ = np.where(through, joined, part.tails)
    diagonal = 2 * totals[3]
    diagonal[0], diagonal[n] = 0, radius > 0 and not rules.theiler
    reach = sum(part.reach for part in parts)
    return Lines(n, diagonal, (totals[0], totals[1], totals[2], reach), lags)


def _follow(space: Space, top: int, bottom: int, radius: float, rules: Rules) -> _Part:
    n, reach = len(space.states), 0
    totals, (lags, heads) = np.zeros((4, n + 1), np.int64), np.zeros((2, n), np.int32)
    began, above = np.full(n, -1), np.zeros(n // 64 + 1, np.uint64)
    for first, strip in strips(space, top, bottom, radius):
        *vertical, more = vertical_lines(strip, len(strip), n, rules.theiler_vertical, first, False)
        totals[:3] += vertical
        reach += more
        _diagonals(strip, first, top, max(rules.theiler, 1), began, above, totals[3], lags, heads)
    tails = np.where(began >= 0, bottom - began, 0).astype(np.int32)
    heads[began == top] = bottom - top
    places = np.flatnonzero(totals)
    return _Part((places, totals.ravel()[places]), reach, lags + tails, heads, tails)


@kernel
def _diagonals(
    strip: Array,
    first: int,
    top: int,
    nearest: int,
    began: Array,
    above: Array,
    lengths: Array,
    lags: Array,
    heads: Array,
) -> None:
    """Follow the lines at lags of `nearest` or more. `above` is the row before, by lag."""
    n = len(began)
    here, turns = np.zeros(len(above), np.uint64), room(len(above))
    for row in range(len(strip)):
        i, words = first + row, (n - first - row) // 64 + 1
        shift_row(strip, row, i, here)
        for word in range(min(nearest // 64 + 1, words)):
            here[word] &= between(nearest, n, word)
        for word in range(words):
            here[word], above[word] = here[word] ^ above[word], here[word]
        for k in range(list_bits(here[:words], turns, 6)):
            lag = turns[k]
            start = began[lag]
            ends = ~(start >> 63)  # as in `diagonal_lines`: a start counts under length 0
            length, began[lag] = (i - start) & ends, i | ends
            lags[lag] += length
            if start == top:
                heads[lag] = length
            else:
                lengths[np.uint64(length)] += 1
