"""The recurrence matrix, R[i, j] = distance(i, j) < radius, as bits.

The result is exact: a screen decides only the pairs that it can prove to lie outside a bracket
around the radius, and the few others are measured in float64. For a rate, the radius is selected
among those others. If it then lies inside the bracket it is the true order statistic, because
every decided pair is on a known side of it; if not, the bracket is widened. The distances that tie
with that radius are all left out, whichever way they were rounded.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from eegrec.kernels.matrix import bit_matrix
from eegrec.kernels.matrix.all_pairs import all_distances, cells_below, is_small
from eegrec.kernels.matrix.binning import Histogram, histogram, select
from eegrec.kernels.matrix.bit_matrix import Plot
from eegrec.kernels.matrix.delay_screen import DelayScreen, shares_terms
from eegrec.kernels.matrix.direct_screen import DirectScreen
from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.interpolated_screen import InterpolatedScreen, is_smooth
from eegrec.kernels.matrix.node_screen import NodeScreen, moves_slowly
from eegrec.kernels.matrix.ranks import at_rank, at_ranks
from eegrec.kernels.matrix.screens import Marks, Rough, Sample, Screen
from eegrec.kernels.matrix.ties import below_ties
from eegrec.kernels.simd.bit_lists import list_cells
from eegrec.kernels.simd.compiler import Array

BATCH = 2**20  # the most pairs listed at once, which bounds memory however many distances tie


def choose_screen(space: Space) -> Screen:
    if shares_terms(space):
        return DelayScreen(space)
    if is_smooth(space):
        return InterpolatedScreen(space)
    return NodeScreen(space) if moves_slowly(space) else DirectScreen(space)


def at_radius(space: Space, radius: float) -> Plot:
    """The matrix for a fixed radius."""
    return _plot(space, pairs_within(space, radius), radius)


def pairs_within(space: Space, radius: float) -> Array:
    """As bits, among the pairs that the space asks about."""
    n = len(space.states)
    if radius == 0:
        return bit_matrix.zeros(n, space.split)
    if is_small(space):
        return cells_below(all_distances(*space[:3]), n, space.split, radius)
    screen = choose_screen(space)
    return _settled(space, screen, screen.mark(radius, radius), radius)


def at_rates(space: Space, rates: Sequence[float]) -> Iterator[tuple[Plot, float]]:
    """Each rate's matrix and radius, which is element floor(rate·(cells − 1)) of all the distances.

    The rates share a screen and its sample. One pass for all their brackets is no quicker, since
    their matrices together fall out of the processor's cache.
    """
    ranks = [rank_of(space, rate) for rate in rates]
    if is_small(space):
        distances = all_distances(*space[:3])
        for rank in ranks:
            radius = at_rank(distances[:-64], rank) if rank >= 0 else 0.0
            pairs = cells_below(distances, len(space.states), space.split, below_ties(radius))
            yield _plot(space, pairs, radius), radius
        return
    screen = choose_screen(space)
    sample = screen.sample()
    for rate, rank in zip(rates, ranks, strict=True):
        if rank < 0:
            yield at_radius(space, 0.0), 0.0
            continue
        tries = (_within(space, screen, rank, *bracket) for bracket in brackets(sample, rate))
        yield next(filter(None, tries))  # the last bracket holds every distance


def rank_of(space: Space, rate: float) -> int:
    """Among the pairs that are asked about; negative among the zeros of the main diagonal."""
    n, split = len(space.states), space.split
    rank = int(rate * ((split or n) * (n - split) - 1))
    return rank if split else (rank - n) // 2  # each pair i < j occurs twice


def _within(
    space: Space, screen: Screen, rank: int, low: float, high: float
) -> tuple[Plot, float] | None:
    """The matrix and its radius, if that lies in the bracket."""
    marks = screen.mark(low, high)
    wanted = rank - marks.n_inside
    if not 0 <= wanted < marks.n_unsure:
        return None
    if marks.n_unsure > BATCH:
        radius = select(partial(_one_pass, space, marks), wanted, low, high)
        if radius is None or below_ties(radius) < low:
            return None
        return _plot(space, _settled(space, screen, marks, below_ties(radius)), radius), radius
    rows, columns = list_cells(marks.places, marks.unsure)
    radius, below = _select_listed(space, screen, rows, columns, wanted)
    if below_ties(radius) < low or radius > high:
        return None
    bit_matrix.set_cells(marks.inside, rows, columns, below)
    return _plot(space, marks.inside, radius), radius


def brackets(drawn: Sample, rate: float) -> Iterator[tuple[float, float]]:
    """Ever wider guesses at the radius: from 2.5 standard errors of the sample to [0, inf]."""
    (sample, worth, unit), size = drawn, len(drawn.distances)
    margin = 2.5 * size * math.sqrt(rate * (1 - rate) / worth) + 1
    while True:
        first, last = math.floor(rate * size - margin), math.ceil(rate * size + margin)
        low, high = at_ranks(sample, min(max(first, 0), size - 1), min(last, size - 1))
        low = low * (1 - 1e-5) if first >= 0 else 0.0  # the sample may be rounded, and may tie
        high = high * (1 + 1e-5) if last < size else np.inf
        yield low * unit, high * unit
        if first < 0 and last >= size:
            return
        margin *= 4


def _select_listed(
    space: Space, screen: Screen, rows: Array, columns: Array, rank: int
) -> tuple[float, Array]:
    """The `rank`th smallest exact distance of the listed pairs, and which of them lie below it."""
    rough = screen.quick(rows, columns)
    distances = rough.distances
    radius = at_rank(distances, rank)
    if rough.relative:
        close = _measure_close(space, rows, columns, rough, radius)
        rank -= int(np.count_nonzero((distances < radius) & ~close))
        radius = at_rank(distances[close], rank)
    return radius, distances < below_ties(radius)


def _measure_close(space: Space, rows: Array, columns: Array, rough: Rough, radius: float) -> Array:
    """Make exact the distances that rounding could put on the wrong side; say which they are."""
    close = np.abs(rough.distances - radius) <= 3 * (rough.relative * radius + rough.absolute)
    places = np.flatnonzero(close)
    rough.distances[places] = space.exact(rows[places], columns[places])
    return close


def batches(marks: Marks) -> Iterator[tuple[Array, Array]]:
    step = BATCH // 64 + 1
    for first in range(0, len(marks.unsure), step):
        yield list_cells(marks.places[first : first + step], marks.unsure[first : first + step])


def _one_pass(space: Space, marks: Marks, low: float, high: float) -> list[Histogram]:
    return [histogram((space.exact(*cells) for cells in batches(marks)), low, high)]


def _settled(space: Space, screen: Screen, marks: Marks, radius: float) -> Array:
    """Decide the unsure pairs against a known radius."""
    for rows, columns in batches(marks):
        rough = screen.quick(rows, columns)
        if rough.relative:
            _measure_close(space, rows, columns, rough, radius)
        bit_matrix.set_cells(marks.inside, rows, columns, rough.distances < radius)
    return marks.inside


def _plot(space: Space, pairs: Array, radius: float) -> Plot:
    """From the pairs i < j: the block between two series, or one series' upper triangle."""
    n, split = len(space.states), space.split
    if split:
        block = bit_matrix.zeros(max(split, n - split))
        bit_matrix.copy_block(pairs, split, block, 0, block.shape[1])
        return Plot(block, split, n - split, upper=False)
    if radius > 0:
        bit_matrix.set_diagonal(pairs, n)
    return Plot(pairs, n, n, upper=True)
