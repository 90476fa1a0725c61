"""The lines of a symmetric matrix that is too large to hold, from strips of its rows.

A diagonal run that leaves a task's rows is joined to its other parts afterwards. The lengths of
vertical lines need whole rows; their totals need only the upper triangle.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.tiles import TASKS, Spread, strips
from eegrec.kernels.quantify.diagonal_runs import follow, lines_of, no_runs
from eegrec.kernels.quantify.measures import Lines, Rules
from eegrec.kernels.quantify.totals import lag_counts, symmetric_totals
from eegrec.kernels.quantify.vertical_runs import vertical_lines
from eegrec.kernels.simd.compiler import Array


class _Part(NamedTuple):
    """Of some consecutive rows."""

    histograms: tuple[Array, Array]  # the flat places and counts in (5, n + 1); the last by lag
    sums: Array  # the vertical totals, the reach, and the diagonal totals
    heads: Array  # by lag: the length of the run that starts in the first row,
    tails: Array  # and of the one that reaches the last


def count_lines(space: Space, radius: float, rules: Rules, whole: bool, spread: Spread) -> Lines:
    """Unless the rows are `whole`, it gives just the totals of the vertical lines."""
    n = len(space.states)
    step = -(-n // (64 * TASKS)) * 64
    jobs = [(top, min(top + step, n), radius, rules, whole) for top in range(0, n, step)]
    counts, open_ = np.zeros((5, n + 1), np.int64), np.zeros(n, int)
    parts: list[_Part] = spread(_count_part, space, jobs)
    for (top, bottom, *_), part in zip(jobs, parts, strict=True):
        counts.ravel()[part.histograms[0]] += part.histograms[1]
        through, joined = part.heads == bottom - top, open_ + part.heads
        counts[3] += np.bincount(joined[~through], minlength=n + 1)
        open_ = np.where(through, joined, part.tails)
    sums = np.sum([part.sums for part in parts], axis=0)
    diagonal = 2 * lines_of(counts[3], sums[4:])
    diagonal[n] = radius > 0 and not rules.theiler
    vertical = counts[0], counts[1], counts[2], int(sums[3])
    return Lines(n, diagonal, vertical, counts[4, :n], None if whole else sums[:3])


def _count_part(
    space: Space, top: int, bottom: int, radius: float, rules: Rules, whole: bool
) -> _Part:
    n, sums = len(space.states), np.zeros(7, np.int64)
    counts, runs = np.zeros((5, n + 1), np.int64), no_runs(n)
    for first, count, strip in strips(space, top, bottom, radius, whole):
        if whole:
            *vertical, reach = vertical_lines(strip, count, n, rules.theiler_vertical, first, False)
            counts[:3] += vertical
            counts[4, :n] += lag_counts(strip[:count], n, first)
            sums[3] += reach
        else:
            sums[:3] += symmetric_totals(strip, count, first)
        follow(strip, count, first, max(rules.theiler, 1), top, runs)
    counts[3], sums[4:] = runs.lengths, runs.totals
    heads = np.where(runs.began == top, bottom - top, runs.heads).astype(np.int32)
    tails = np.where(runs.began >= 0, bottom - runs.began, 0).astype(np.int32)
    places = np.flatnonzero(counts > 0)  # booleans are searched much sooner
    return _Part((places, counts.ravel()[places]), sums, heads, tails)
