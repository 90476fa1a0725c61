"""The recurrence matrix of a few states, from the exact distance of every pair i < j."""

import numpy as np

from eegrec.kernels.matrix.distances import EUCLIDEAN, Space, extended_lanes
from eegrec.kernels.simd.bit_words import between
from eegrec.kernels.simd.compiler import Array, kernel
from eegrec.kernels.simd.lanes import load, splat_double, store, within
from eegrec.kernels.simd.vectors import DOUBLES

LIMIT = 4 * 10**6
_STEP = 2 * DOUBLES


def is_small(space: Space) -> bool:
    """Whether setting up a screen would take longer than measuring every pair."""
    n, dim = space.states.shape
    return n * n * (dim + 40) < LIMIT


@kernel
def all_distances(states: Array, metric: int, split: int) -> Array:
    """Row after row, then a word of scratch. Unless `split` is 0, only the pairs i < split ≤ j."""
    (n, dim), done = states.shape, 0
    width = n + _STEP
    others = np.zeros((dim, width))
    for j in range(n):
        for k in range(dim):
            others[k, j] = states[j, k]
    out = np.zeros(64 + (split * (n - split) if split else n * (n - 1) // 2))
    for i in range(split or n):
        first = max(i + 1, split)
        for j in range(first, n, _STEP):  # what it writes past a row's end, the next one mends
            left = right = splat_double(0)
            for k in range(dim):
                value, at = splat_double(states[i, k]), k * width + j
                left = extended_lanes(left, value - load(others, at), metric)
                right = extended_lanes(right, value - load(others, at + DOUBLES), metric)
            store(out, done + j - first, left)
            store(out, done + j - first + DOUBLES, right)
        done += n - first
    return np.sqrt(out, out) if metric == EUCLIDEAN else out


@kernel
def cells_below(distances: Array, n: int, split: int, radius: float) -> Array:
    words, done = n // 64 + 1, 0
    matrix = np.zeros((64 * words, words), np.uint64)
    for i in range(split or n):
        first = max(i + 1, split)
        for word in range(first // 64, words):
            start = max(first, 64 * word)
            cells = within(distances, done + start - first, 0.0, radius) << np.uint64(start % 64)
            matrix[i, word] = cells & between(first, n, word)
        done += n - first
    return matrix
