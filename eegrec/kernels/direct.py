"""The screen whose sketch is the state itself, centred and rounded to float32."""

import numpy as np

from eegrec.kernels.bits import between, popcount
from eegrec.kernels.distances import EUCLIDEAN, MANHATTAN, Space
from eegrec.kernels.jit import Array, kernel
from eegrec.kernels.lanes import Lanes, larger, load, size, splat
from eegrec.kernels.screens import (
    Marks,
    collect,
    record,
    rounded,
    rounding_slack,
    squared_distances,
    tile,
    widen,
)


class DirectScreen:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._sketches, _, self._scale = rounded(space.states)
        self._slack = rounding_slack(self._sketches, self._scale)
        if space.metric == MANHATTAN:  # which exceeds the Euclidean norm by at most this factor
            self._slack *= np.sqrt(space.states.shape[1])

    def sample(self) -> tuple[Array, int]:
        n = len(self._sketches)
        # This size balances the cost of the sample against that of the pairs it leaves unsure.
        rows, columns = random_pairs(n, self._space.split, min(int(n ** (4 / 3) / 2) + 16, 2**22))
        return self._space.quick(rows, columns)[0], len(rows)

    def mark(self, low: float, high: float) -> Marks:
        states, metric, split = self._space
        low, high = widen(low, high, self._scale, states.shape[1])
        return collect(_mark, self._sketches, self._slack, low, high, metric, split)


@kernel
def random_pairs(n: int, split: int, count: int) -> tuple[Array, Array]:
    """The same pseudo-random pairs on every call, from Knuth's MMIX generator."""
    indices = np.empty((2, count), np.uint32)
    state, choices = np.uint64(1), (np.uint64(split or n), np.uint64(n - split))
    for k in range(count):
        for side in range(2):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            indices[side, k] = ((state >> np.uint64(32)) * choices[side]) >> np.uint64(32)
    indices[1] += np.uint32(split)
    return indices[0], indices[1]


@kernel
def _separations(points: Array, i: int, tiles: Array, word: int, metric: int) -> Lanes:
    """Distances from point i to the 64 points of one word; squared, if they are Euclidean."""
    if metric == EUCLIDEAN:
        return squared_distances(points, i, tiles, word)
    dim, total = points.shape[1], splat(0)
    for k in range(dim):
        step = size(splat(points[np.uint64(i), k]) - load(tiles, (word * dim + k) * 64))
        total = total + step if metric == MANHATTAN else larger(total, step)
    return total


@kernel
def _mark(
    sketches: Array,
    slack: Array,
    low: float,
    high: float,
    metric: int,
    split: int,
    inside: Array,
    unsure: Array,
) -> tuple[int, int]:
    # Rounding slack is proportional to the norm, so a sketch at distance d from sketch i has a
    # slack of at most slack[i] + d·epsilon. One pair of limits therefore serves a whole row.
    n, tiles = len(sketches), tile(sketches)
    nearest, farthest = np.maximum(low - 2 * slack, 0.0), high + 2 * slack
    near = (nearest * nearest if metric == EUCLIDEAN else nearest).astype(np.float32)
    far = (farthest * farthest if metric == EUCLIDEAN else farthest).astype(np.float32)
    n_inside = n_words = 0
    rows = split or n
    for top in range(0, rows, 16):  # rows that share a tile while it is in the nearest cache
        for word in range(max(top, split) // 64, len(tiles)):
            wanted = between(split, n, word)
            for i in range(top, min(top + 16, rows)):
                if word == top // 64:
                    wanted = between(max(i + 1, split), n, word)
                apart = _separations(sketches, i, tiles, word, metric)
                sure = (apart < splat(near[np.uint64(i)])) & wanted
                maybe = ~(splat(far[np.uint64(i)]) < apart) & wanted & ~sure
                n_words = record(inside, unsure, n_words, i, word, sure, maybe)
                n_inside += popcount(sure)
    return n_inside, n_words
