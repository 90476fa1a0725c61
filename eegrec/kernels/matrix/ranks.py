"""Order statistics of distances.

Floats that are not negative sort like their bit patterns, so a histogram of the patterns tells in
which bin a rank lies. NumPy's `partition` gives the same, but its AVX-512 code is several times as
slow on AMD's Zen 4.
"""

import numpy as np

from eegrec.kernels.simd.bit_words import highest
from eegrec.kernels.simd.compiler import Array, kernel


def at_rank(distances: Array, rank: int) -> float:
    """`sorted(distances)[rank]`."""
    return at_ranks(distances, rank, rank)[0]


def at_rank_in_rows(distances: Array, rank: int) -> Array:
    """`at_rank` of each row."""
    return _in_rows(_patterns(distances, rank, rank), rank).view(distances.dtype)


def at_ranks(distances: Array, first: int, last: int) -> tuple[float, float]:
    """Two of the sorted distances, for about the cost of one if they lie close."""
    low, high = _two(_patterns(distances, first, last), first, last).view(distances.dtype).tolist()
    return low, high


def _patterns(distances: Array, first: int, last: int) -> Array:
    """The kernels check no bounds, so the ranks are checked here."""
    if not 0 <= first <= last < distances.shape[-1]:
        raise IndexError(f"ranks {first} and {last} of {distances.shape[-1]} distances")
    return distances.view(f"u{distances.itemsize}")


@kernel
def _in_rows(patterns: Array, rank: int) -> Array:
    found = np.empty(len(patterns), patterns.dtype)
    for row in range(len(patterns)):
        found[row] = _one(patterns[row], rank)
    return found


@kernel
def _two(patterns: Array, first: int, last: int) -> Array:
    near, below, _ = _narrowed(patterns, first, last)
    found = np.empty(2, patterns.dtype)
    found[0], found[1] = _one(near, first - below), _one(near, last - below)
    return found


@kernel
def _one(patterns: Array, rank: int) -> int:
    alike = False
    while not alike:
        patterns, skipped, alike = _narrowed(patterns, rank, rank)
        rank -= skipped
    return patterns[0]


@kernel
def _narrowed(patterns: Array, first: int, last: int) -> tuple[Array, int, bool]:
    """Those in the bins of these ranks and between; how many lie below; whether all were alike."""
    least = most = patterns[0]
    for k in range(len(patterns)):
        least, most = min(least, patterns[k]), max(most, patterns[k])
    if least == most:
        return patterns, 0, True
    # Twelve bits of bin at the most, and no more bins than patterns.
    digits = min(12, highest(np.uint64(len(patterns))))
    shift = np.uint64(max(0, highest(np.uint64(most - least)) + 1 - digits))
    counts = np.zeros(1 << digits, np.int64)
    for k in range(len(patterns)):
        counts[np.uint64(patterns[k] - least) >> shift] += 1
    start = below = 0
    while below + counts[start] <= first:
        below, start = below + counts[start], start + 1
    stop, size = start, 0
    while below + size <= last:
        size, stop = size + counts[stop], stop + 1
    kept, done = np.empty(size, patterns.dtype), 0
    for k in range(len(patterns)):
        place = np.uint64(patterns[k] - least) >> shift
        if place - np.uint64(start) < np.uint64(stop - start):
            kept[done], done = patterns[k], done + 1
    return kept, below, False
