"""The screen for long, smooth states under any metric: a state's sketch is the nearest node.

Every eighth state is a node, so only a 64th of the distances are measured. Only the Euclidean
metric allows the closer sketches of `interpolated_screen`.
"""

import numpy as np

from eegrec.kernels.matrix.direct_screen import DirectScreen, separations
from eegrec.kernels.matrix.distances import EUCLIDEAN, Space
from eegrec.kernels.matrix.screens import (
    Marks,
    Sample,
    collect,
    mirror,
    record,
    rough,
    tile,
    tolerance,
    widen,
)
from eegrec.kernels.simd.bit_words import between, popcount
from eegrec.kernels.simd.compiler import Array, kernel
from eegrec.kernels.simd.lanes import load, root, splat, store

_STRIDE = 8


def moves_slowly(space: Space) -> bool:
    """Whether the nodes will pay."""
    n, dim = space.states.shape
    if dim < 24 or n < 32 * _STRIDE:
        return False
    first = np.linspace(0, n - _STRIDE, 32).astype(np.uint32)
    step, spread = (
        space.exact(first, other) for other in (first + _STRIDE // 2, np.roll(first, 5))
    )
    return bool(np.median(step) < 0.15 * np.median(spread))


class NodeScreen(DirectScreen):
    def __init__(self, space: Space) -> None:
        super().__init__(space)
        sketches, slack, _ = self.sketches
        every = np.arange(len(sketches), dtype=np.uint32)
        own = np.minimum(every // _STRIDE * _STRIDE + _STRIDE // 2, len(every) - 1)
        apart = rough(sketches, slack, 1.0, space.metric, every, own).distances
        self._slack = (apart + slack) * (1 + 2 * tolerance(sketches.shape[1]))
        self._apart = _between_nodes(sketches[own[::_STRIDE]], space.metric)

    def sample(self) -> Sample:
        # On smooth states a lattice of pairs is several times as precise as a random draw.
        count, turn = len(self._apart), self._space.split // _STRIDE
        apart = self._apart[: turn + 1 if self._space.split else count : 2, turn:count:2].ravel()
        return Sample(apart, 4 * len(apart), 1 / self.sketches[2])

    def mark(self, low: float, high: float) -> Marks:
        sketches, _, scale = self.sketches
        limits = widen(low, high, scale, sketches.shape[1])
        return collect(_mark, self._space, self._apart, self._slack, *limits, self._space.split)


@kernel
def _between_nodes(nodes: Array, metric: int) -> Array:
    tiles = tile(nodes)
    n, width = len(nodes), 64 * len(tiles)
    out = np.zeros((n, width), np.float32)
    for word in range(len(tiles)):
        for a in range(min(64 * word + 64, n)):
            apart = separations(nodes, a, tiles, word, metric)
            store(out, a * width + 64 * word, root(apart) if metric == EUCLIDEAN else apart)
    mirror(out)
    return out


@kernel
def _mark(
    apart: Array, slack: Array, low: float, high: float, split: int, inside: Array, unsure: Array
) -> tuple[int, int]:
    n, words, n_words, n_inside = len(slack), inside.shape[1], 0, 0
    most, least = np.zeros(64 * words, np.float32), np.zeros(64 * words, np.float32)
    for i in range(split or n):
        first = max(i + 1, split)
        if i % _STRIDE == 0:  # the distances from this row's node to the states lie between these
            for j in range(np.uint64(first), np.uint64(n)):
                middle = apart[i // _STRIDE, j // np.uint64(_STRIDE)]
                most[j], least[j] = middle + slack[j], middle - slack[j]
        near, far = splat(low - slack[i]), splat(high + slack[i])
        for word in range(first // 64, words):
            wanted = between(first, n, word)
            sure = (load(most, 64 * word) < near) & wanted
            maybe = ~(far < load(least, 64 * word)) & wanted & ~sure
            inside[np.uint64(i), np.uint64(word)] = sure
            n_words = record(unsure, n_words, i, word, maybe)
            n_inside += popcount(sure)
    return n_words, n_inside
