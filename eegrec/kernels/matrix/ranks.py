"""Order statistics of distances.

Floats that are not negative sort like their bit patterns, so a histogram of the patterns tells in
which bin a rank lies. NumPy's `partition` gives the same, but its AVX-512 code is several times as
slow on AMD's Zen 4.
"""

import numpy as np

from eegrec.kernels.simd.bit_lists import list_bits, room
from eegrec.kernels.simd.bit_words import highest
from eegrec.kernels.simd.compiler import Array, kernel
from eegrec.kernels.simd.lanes import load, splat

_MANY = 20_000


def at_rank(distances: Array, rank: int) -> float:
    """`sorted(distances)[rank]`."""
    return at_ranks(distances, rank, rank)[0]


def at_ranks(distances: Array, first: int, last: int) -> tuple[float, float]:
    """Two of the sorted distances, for about the cost of one if they lie close."""
    if not 0 <= first <= last < len(distances):  # the kernels check no bounds
        raise IndexError(f"ranks {first} and {last} of {len(distances)} distances")
    kind, unsigned = distances.dtype, f"u{distances.itemsize}"
    if kind == np.float32 and _MANY < len(distances) > 4 * last:  # drop most at once
        probe = distances[::61]
        few = _below(distances, at_rank(probe, min(last // 45 + 10, len(probe) - 1)))
        distances = few if len(few) > last else distances
    patterns = distances.view(unsigned).astype(np.uint64, copy=False)  # one kernel for both kinds
    low, high = _two(patterns, first, last).astype(unsigned).view(kind).tolist()
    return low, high


@kernel
def _below(distances: Array, limit: float) -> Array:
    words = np.zeros(len(distances) // 64 + 1, np.uint64)
    for word in range(len(words) - 1):
        words[word] = load(distances, 64 * word) < splat(limit)
    for k in range(len(distances) % 64):
        words[-1] |= np.uint64(distances[64 * len(words) - 64 + k] < limit) << np.uint64(k)
    places = room(len(words))
    found = np.empty(list_bits(words, places), np.float32)
    for k in range(len(found)):
        found[k] = distances[places[k]]
    return found


@kernel
def _two(patterns: Array, first: int, last: int) -> Array:
    near, below, _ = _narrowed(patterns, first, last)
    found = np.empty(2, np.uint64)
    found[0], found[1] = pattern_at(near, first - below), pattern_at(near, last - below)
    return found


@kernel
def pattern_at(patterns: Array, rank: int) -> int:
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
    kept, done = np.empty(size, np.uint64), 0
    for k in range(len(patterns)):
        place = np.uint64(patterns[k] - least) >> shift
        if place - np.uint64(start) < np.uint64(stop - start):
            kept[done], done = patterns[k], done + 1
    return kept, below, False
