"""The lines of a symmetric matrix that is too large to hold, from strips of its rows.

A tile is the cross recurrence of two stretches of the states, so it is as exact as any matrix. A
row lies whole in its strip. A diagonal line is followed from strip to strip, and one that leaves
a task's rows is joined to its other parts afterwards.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from eegrec.kernels.matrix.bit_matrix import shift_row
from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.ranks import at_rank
from eegrec.kernels.matrix.screens import Sample
from eegrec.kernels.matrix.thresholding import at_radius, batches, brackets, choose_screen
from eegrec.kernels.quantify.lines import vertical_lines
from eegrec.kernels.quantify.measures import Lines, Rules
from eegrec.kernels.simd.bit_words import between, list_bits, room
from eegrec.kernels.simd.compiler import Array, kernel

TILE = 4096  # states; a multiple of 64
LISTED = 2**19  # the most distances that a task hands back
_STRIP_BITS = 2**28
_TASKS = 32
_BINS = 2**14

Spread = Callable[[Callable[..., Any], Space, Sequence[tuple[Any, ...]]], list[Any]]
"""Gives `function(space, *job)` for each job, wherever it is computed."""


def _tile(space: Space, rows: slice, columns: slice) -> Space:
    first = space.states[rows]
    return Space(
        np.concatenate([first, space.states[columns]]), space.metric, len(first), space.delay
    )


class _Count(NamedTuple):
    below: int
    bins: Array  # of the distances in the bracket
    extremes: tuple[float, float]
    distances: Array | None  # all of those, unless there are too many


def radius_at_rate(space: Space, rate: float, spread: Spread) -> float:
    """Element floor(rate·(N² − 1)) of all the sorted distances."""
    n = len(space.states)
    rank = int(rate * (n * n - 1))
    if rank < n:  # among the zeros of the main diagonal
        return 0.0
    rank, guesses = (rank - n) // 2, brackets(_sample(space), rate)
    low, high = next(guesses)
    tops = range(0, n, TILE)
    pairs = [(top, left) for top in tops for left in tops if left >= top]
    while True:
        jobs = [(pairs[k::_TASKS], low, high) for k in range(min(_TASKS, len(pairs)))]
        counts: list[_Count] = spread(_count, space, jobs)
        wanted, bins = rank - sum(c.below for c in counts), np.sum([c.bins for c in counts], axis=0)
        least, most = min(c.extremes[0] for c in counts), max(c.extremes[1] for c in counts)
        listed = [c.distances for c in counts if c.distances is not None]
        if not 0 <= wanted < bins.sum():
            low, high = next(guesses)
        elif least == most:
            return least
        else:
            (first, width), kept = (
                _binning(low, high),
                int(np.searchsorted(bins.cumsum(), wanted, "right")),
            )
            edges = first + width * kept, min(first + width * (kept + 1) - 1, _pattern(most))
            low, high = np.array(edges).view(np.float64).tolist()
            if len(listed) == len(counts):
                close = np.concatenate([each[(low <= each) & (each <= high)] for each in listed])
                return at_rank(close, int(wanted - bins[:kept].sum()))


def _sample(space: Space) -> Sample:
    n = len(space.states)
    pairs = np.random.default_rng(0).integers(n, size=(2, min(2**22, 64 * n)), dtype=np.uint32)
    return Sample(space.exact(*pairs), pairs.shape[1])


def _pattern(distance: float) -> int:
    """Non-negative floats sort like their bit patterns."""
    return int(np.float64(distance).view(np.int64))


def _binning(low: float, high: float) -> tuple[int, int]:
    return _pattern(low), (_pattern(high) - _pattern(low)) // _BINS + 1


def _count(space: Space, corners: list[tuple[int, int]], low: float, high: float) -> _Count:
    """Of the pairs i < j in these tiles."""
    below, bins, kept, least, most = 0, np.zeros(_BINS, np.int64), [np.empty(0)], np.inf, 0.0
    first, width = _binning(low, high)
    for top, left in corners:
        rows = slice(top, top + TILE)
        tile = _tile(space, rows, slice(left, left + TILE))
        tile = space._replace(states=space.states[rows]) if top == left else tile
        marks = choose_screen(tile).mark(low, high)
        below += marks.n_inside
        for cells in batches(marks):
            distances = tile.exact(*cells)
            below += int((distances < low).sum())
            distances = distances[(low <= distances) & (distances <= high)]
            bins += np.bincount((distances.view(np.int64) - first) // width, minlength=_BINS)
            least, most = distances.min(initial=least), distances.max(initial=most)
            kept += [distances] * int(bins.sum() <= LISTED)
    listed = np.concatenate(kept) if bins.sum() <= LISTED else None
    return _Count(below, bins, (float(least), float(most)), listed)


class _Part(NamedTuple):
    """Of some consecutive rows."""

    histograms: tuple[Array, Array]  # the flat places and counts in (4, n + 1)
    reach: int
    lags: Array  # the cells at each lag
    heads: Array  # by lag: the length of the line that starts in the first row,
    tails: Array  # and of the one that reaches the last


def count_lines(space: Space, radius: float, rules: Rules, spread: Spread) -> Lines:
    n = len(space.states)
    step = -(-n // (64 * _TASKS)) * 64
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


def _strips(space: Space, top: int, bottom: int, radius: float) -> Iterator[tuple[int, Array]]:
    n = len(space.states)
    height = min(TILE, max(64, _STRIP_BITS // n))
    strip = np.zeros((min(height, bottom - top), n // 64 + 1), np.uint64)
    for first in range(top, bottom, height):
        rows = slice(first, min(first + height, bottom))
        for left in range(0, n, TILE):
            plot = at_radius(_tile(space, rows, slice(left, left + TILE)), radius)
            words = -(-plot.columns // 64)
            strip[: plot.rows, left // 64 :][:, :words] = plot.bits[: plot.rows, :words]
        yield first, strip[: rows.stop - first]


def _follow(space: Space, top: int, bottom: int, radius: float, rules: Rules) -> _Part:
    n, reach = len(space.states), 0
    totals, (lags, heads) = np.zeros((4, n + 1), np.int64), np.zeros((2, n), np.int32)
    began, above = np.full(n, -1), np.zeros(n // 64 + 1, np.uint64)
    for first, strip in _strips(space, top, bottom, radius):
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
