"""A symmetric matrix that is too large to hold, tile by tile: its radius, and strips of its rows.

A tile is the cross recurrence of two stretches of the states, so it is as exact as any matrix.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from eegrec.kernels.matrix.binning import Histogram, histogram, select
from eegrec.kernels.matrix.bit_matrix import clear_left, copy_block
from eegrec.kernels.matrix.delay_screen import DelayScreen
from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.screens import Sample
from eegrec.kernels.matrix.thresholding import (
    batches,
    brackets,
    choose_screen,
    pairs_within,
    rank_of,
)
from eegrec.kernels.simd.compiler import Array

TILE = 4096  # states; a multiple of 64
_STRIP_BITS, _STRIP_ROWS = 2**28, 1024  # at the most: a low strip stays in the processor's cache
TASKS = 32  # that share one pass

Spread = Callable[[Callable[..., Any], Space, Sequence[tuple[Any, ...]]], list[Any]]
"""Gives `function(space, *job)` for each job, wherever it is computed."""


def _tile(space: Space, rows: slice, columns: slice) -> Space:
    first = space.states[rows]
    return Space(
        np.concatenate([first, space.states[columns]]), space.metric, len(first), space.delay
    )


def radius_at_rate(space: Space, rate: float, spread: Spread) -> float:
    """Element floor(rate·(N² − 1)) of all the sorted distances."""
    n, rank = len(space.states), rank_of(space, rate)
    if rank < 0:
        return 0.0
    tops = range(0, n, TILE)
    corners = [(top, left) for top in tops for left in tops if left >= top]

    def one_pass(low: float, high: float) -> list[Histogram]:
        jobs = [(corners[k::TASKS], low, high) for k in range(min(TASKS, len(corners)))]
        return spread(_histogram, space, jobs)

    for low, high in brackets(_sample(space), rate):
        if (radius := select(one_pass, rank, low, high)) is not None:
            return radius
    raise AssertionError("the last bracket holds every distance")


def _sample(space: Space) -> Sample:
    """A larger one would take longer than the unsure pairs that it spares."""
    n = len(space.states)
    size = min(max(n * n // 10_000, n), 2**22)
    pairs = np.random.default_rng(0).integers(n, size=(2, size), dtype=np.uint32)
    return Sample(space.exact(*pairs), size)


def _histogram(space: Space, corners: list[tuple[int, int]], low: float, high: float) -> Histogram:
    """Of the pairs i < j in these tiles."""
    surely_below = 0

    def unsure() -> Iterator[Array]:
        nonlocal surely_below
        for top, left in corners:
            rows = slice(top, top + TILE)
            tile = _tile(space, rows, slice(left, left + TILE))
            tile = space._replace(states=space.states[rows]) if top == left else tile
            marks = (screen := choose_screen(tile)).mark(low, high)
            surely_below += marks.n_inside
            for cells in batches(marks):
                quick = isinstance(screen, DelayScreen)  # whose quick distances are exact
                yield screen.quick(*cells).distances if quick else tile.exact(*cells)

    found = histogram(unsure(), low, high)
    return found._replace(below=found.below + surely_below)


def strips(
    space: Space, top: int, bottom: int, radius: float, whole: bool
) -> Iterator[tuple[int, int, Array]]:
    """The matrix's rows from `top` to `bottom` in strips: the first's index, their count, the bits.

    The next three rows follow them. Unless they must be `whole`, rows start at the main diagonal.
    """
    n = len(space.states)
    height = min(_STRIP_ROWS, max(64, _STRIP_BITS // n // 64 * 64), bottom - top)
    strip = np.zeros((height + 3, n // 64 + 1), np.uint64)
    for first in range(top, bottom, height):
        count = min(height, bottom - first)
        strip[n - first :] = 0
        for left in range(0 if whole else first, n, TILE):
            tile = _tile(space, slice(first, first + count + 3), slice(left, left + TILE))
            words = -(-(len(tile.states) - tile.split) // 64)
            copy_block(pairs_within(tile, radius), tile.split, strip, left // 64, words)
        if not whole:
            clear_left(strip, first)
        yield first, count, strip
