"""Select one distance by its rank, among more than can be held.

Floats that are not negative sort like their bit patterns. Each pass over the distances makes a
histogram of the patterns within a bracket, and the bin of the rank becomes the next bracket. That
ends when the bracket holds a single value, or few enough to list.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.ranks import at_rank
from eegrec.kernels.simd.compiler import Array, kernel

LISTED = 2**19  # the most distances that one histogram keeps
_BINS = 2**14


class Histogram(NamedTuple):
    """Of some distances, against a bracket that includes its ends."""

    below: int
    bins: Array
    least: float  # within the bracket
    most: float
    listed: Array | None  # all those within it, unless there are too many


def histogram(batches: Iterable[Array], low: float, high: float) -> Histogram:
    below, bins, kept, least, most = 0, np.zeros(_BINS, np.int64), [np.empty(0)], np.inf, 0.0
    first, last, width, count = _pattern(low), _pattern(high), _width(low, high), 0
    for distances in batches:
        under, within = _sorted_out(distances.view(np.int64), first, last, width, bins)
        below, count, within = below + under, count + len(within), within.view(np.float64)
        least, most = within.min(initial=least), within.max(initial=most)
        kept += [within] * (count <= LISTED)
    listed = np.concatenate(kept) if count <= LISTED else None
    return Histogram(below, bins, float(least), float(most), listed)


@kernel
def _sorted_out(
    patterns: Array, first: int, last: int, width: int, bins: Array
) -> tuple[int, Array]:
    """How many lie below the bracket; and those within it, which it adds to the `bins`."""
    below, count, within = 0, 0, np.empty(len(patterns), np.int64)
    for pattern in patterns:
        within[np.uint64(count)] = pattern
        below, count = below + (pattern < first), count + ((first <= pattern) & (pattern <= last))
    for pattern in within[:count]:
        bins[np.uint64(pattern - first) // np.uint64(width)] += 1
    return below, within[:count].copy()


def select(
    one_pass: Callable[[float, float], list[Histogram]], rank: int, low: float, high: float
) -> float | None:
    """Element `rank` of the sorted distances; None if it lies outside the bracket.

    `one_pass` gives, for a bracket, histograms that count every distance once between them.
    """
    while True:
        parts = one_pass(low, high)
        wanted = rank - sum(part.below for part in parts)
        bins = np.sum([part.bins for part in parts], axis=0)
        least, most = min(part.least for part in parts), max(part.most for part in parts)
        if not 0 <= wanted < bins.sum():
            return None
        if least == most:
            return least
        kept, width = int(np.searchsorted(bins.cumsum(), wanted, "right")), _width(low, high)
        start = _pattern(low) + width * kept
        edges = start, min(start + width - 1, _pattern(most))
        low, high = np.array(edges).view(np.float64).tolist()
        listed = [part.listed for part in parts if part.listed is not None]
        if len(listed) == len(parts):
            close = np.concatenate([each[(low <= each) & (each <= high)] for each in listed])
            return at_rank(close, int(wanted - bins[:kept].sum()))


def _pattern(distance: float) -> int:
    return int(np.float64(distance).view(np.int64))


def _width(low: float, high: float) -> int:
    return (_pattern(high) - _pattern(low)) // _BINS + 1
