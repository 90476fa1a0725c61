"""The screen whose sketch is the state itself, centred and rounded to float32."""

from functools import cached_property, lru_cache

import numpy as np

from eegrec.kernels.matrix.distances import EUCLIDEAN, MANHATTAN, Space, extended_lanes
from eegrec.kernels.matrix.screens import (
    Marks,
    Rough,
    Sample,
    collect,
    record,
    rough,
    rounded,
    rounding_slack,
    tile,
    widen,
)
from eegrec.kernels.simd.bit_words import between, popcount
from eegrec.kernels.simd.compiler import Array, inlined, kernel
from eegrec.kernels.simd.lanes import Lanes, load, root, splat, store


class DirectScreen:
    def __init__(self, space: Space) -> None:
        self._space = space

    @cached_property
    def _scaled(self) -> tuple[Array, Array, float]:
        return rounded(self._space.states)

    @cached_property
    def sketches(self) -> tuple[Array, Array, float]:
        """With their slack, and the scale of both."""
        sketches, _, scale = self._scaled
        slack = rounding_slack(sketches, scale)
        if self._space.metric == MANHATTAN:  # which exceeds the Euclidean norm by this at most
            slack *= np.sqrt(sketches.shape[1])
        return sketches, slack, scale

    def sample(self) -> Sample:
        """Each state against 32 others, all of which are taken equally often."""
        (sketches, _, scale), (_, metric, split, _) = self._scaled, self._space
        order = _shuffled(len(sketches) - split)
        distances = _against_words(sketches[: split or None], sketches[split:], order, metric)
        worth = min(len(distances), (split or len(sketches)) * (len(sketches) - split))
        return Sample(distances, worth, 1 / scale)

    def mark(self, low: float, high: float) -> Marks:
        (sketches, slack, scale), space = self.sketches, self._space
        low, high = widen(low, high, scale, sketches.shape[1])
        return collect(_mark, space, sketches, slack, low, high, space.metric, space.split)

    def quick(self, rows: Array, columns: Array) -> Rough:
        if self._space.states.shape[1] < 16:
            return Rough(self._space.exact(rows, columns))
        return rough(*self.sketches, self._space.metric, rows, columns)


@lru_cache(4)
def _shuffled(count: int) -> Array:
    """The same order on every call, 32 to a word."""
    return np.resize(np.random.default_rng(0).permutation(count), (-(-count // 32), 32))


@kernel
def _against_words(points: Array, others: Array, order: Array, metric: int) -> Array:
    tiles = np.zeros((len(order), others.shape[1], 64), np.float32)  # half of each is not used
    for word in range(len(order)):
        for lane in range(32):
            for k in range(others.shape[1]):
                tiles[word, k, lane] = others[order[word, lane], k]
    out = np.empty(32 * len(points) + 32, np.float32)
    for i in range(len(points)):
        apart = separations(points, i, tiles, i % len(tiles), metric)
        store(out, 32 * i, root(apart) if metric == EUCLIDEAN else apart)
    return out[:-32]


@inlined
def separations(points: Array, i: int, tiles: Array, word: int, metric: int) -> Lanes:
    """Distances from point i to the 64 points of one word; squared, if they are Euclidean."""
    dim, total = points.shape[1], splat(0)
    for k in range(dim):
        step = splat(points[np.uint64(i), k]) - load(tiles, (word * dim + k) * 64)
        total = extended_lanes(total, step, metric)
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
    n_words = n_inside = 0
    rows = split or n
    for top in range(0, rows, 16):  # rows that share a tile while it is in the nearest cache
        for word in range(max(top, split) // 64, len(tiles)):
            wanted = between(split, n, word)
            for i in range(top, min(top + 16, rows)):
                if word == top // 64:
                    wanted = between(max(i + 1, split), n, word)
                apart = separations(sketches, i, tiles, word, metric)
                sure = (apart < splat(near[np.uint64(i)])) & wanted
                maybe = ~(splat(far[np.uint64(i)]) < apart) & wanted & ~sure
                inside[np.uint64(i), np.uint64(word)] = sure
                n_words = record(unsure, n_words, i, word, maybe)
                n_inside += popcount(sure)
    return n_words, n_inside
