"""Order statistics of distances.

Floats that are not negative sort like their bit patterns, so a histogram of the patterns tells in
which bin a rank lies. NumPy's `partition` gives the same, but its AVX-512 code is several times as
slow on AMD's Zen 4.
"""

import numpy as np

from eegrec.kernels.jit import Array, kernel
from eegrec.kernels.words import highest


def at_rank(distances: Array, rank: int) -> float:
    """`sorted(distances)[rank]`."""
    return at_ranks(distances, rank, rank)[0]


def at_ranks(distances: Array, first: int, last: int) -> tuple[float, float]:
    """Two of the sorted distances, for about the cost of one if they lie close."""
    if not 0 <= first <= last < len(distances):
        raise IndexError(f"ranks {first} and {last} of {len(distances)} distances")
    found = _patterns_at(distances.view(f"u{distances.itemsize}"), first, last)
    low, high = found.view(distances.dtype).tolist()
    return low, high


@kernel
def _patterns_at(patterns: Array, first: int, last: int) -> Array:
    found = np.empty(2, patterns.dtype)
    near, below, _ = _narrowed(patterns, first, last)
    for k, rank in enumerate((first - below, last - below)):
        kept, alike = near, False
        while not alike:
            kept, skipped, alike = _narrowed(kept, rank, rank)
            rank -= skipped
        found[k] = kept[0]
    return found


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
