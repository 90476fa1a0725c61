"""The screen for delay states, whose distances share their terms.

The squared step between two samples is a term of `dim` distances. So it is computed once, from
samples rounded to integers, and kept as a byte that is rounded down. If a sum S of such bytes stops
short of 255, the integer states' squared distance lies between S and S + dim, in units of 2^16.
"""

import numpy as np

from eegrec.kernels.direct import DirectScreen
from eegrec.kernels.distances import EUCLIDEAN, Space
from eegrec.kernels.jit import Array, bare, kernel
from eegrec.kernels.lanes import coarse_squares, load, splat_byte, store
from eegrec.kernels.screens import Marks, Rough, collect, record

_REACH = 4080  # the bracket's upper end as an integer; its square is just over 254 units
_LARGEST_DIM = 12  # beyond, the bytes leave too many pairs unsure


def shares_terms(space: Space) -> bool:
    n, dim = space.states.shape
    return 0 < space.delay <= n and space.metric == EUCLIDEAN and dim <= _LARGEST_DIM


class DelayScreen(DirectScreen):
    def __init__(self, space: Space) -> None:
        super().__init__(space)
        (n, dim), delay = space.states.shape, space.delay
        self._signal = np.concatenate([space.states[:, 0], space.states[n - delay :, 1:].T.ravel()])
        # As a tuple, it gives each dimension its own unrolled code.
        self._offsets = tuple(range(0, dim * delay, delay))

    def quick(self, rows: Array, columns: Array) -> Rough:
        return Rough(_exact(self._signal, self._offsets, rows, columns))

    def mark(self, low: float, high: float) -> Marks:
        n, dim = self._space.states.shape
        slack = 1.01 * np.sqrt(dim)  # how far rounding the samples may change a distance
        scale = (_REACH - slack) / high if 1e-140 < high < np.inf else np.inf
        signal = self._signal - (self._signal.min() / 2 + self._signal.max() / 2)
        reach = max(float(signal.max()), -float(signal.min())) * scale
        if not reach < 2**29:
            return super().mark(low, high)
        padding = np.int16(2**15 - 1) if reach < 2**15 - 2**13 else np.int32(2**30)
        samples = np.full(len(signal) + 128, padding)
        samples[: len(signal)] = np.rint(signal * scale)
        near = max(0, int(max(scale * low - slack, 0) ** 2) // 2**16 - dim + 1)
        terms = np.empty((dim, 64 + len(samples)), np.uint8)
        return collect(_mark, n, samples, terms, self._offsets, n, self._space.delay, near)


@kernel
def _exact(signal: Array, offsets: tuple[int, ...], rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        total = 0.0
        for offset in offsets:
            step = (
                signal[np.uint64(rows[pair] + offset)] - signal[np.uint64(columns[pair] + offset)]
            )
            total += step * step
        out[pair] = np.sqrt(total)
    return out


@bare
def _mark(
    samples: Array,
    terms: Array,
    offsets: tuple[int, ...],
    n: int,
    delay: int,
    near: int,
    inside: Array,
    unsure: Array,
) -> int:
    """Rows are taken `delay` apart, so each needs the terms of just one more sample.

    `terms` is a ring, whose rows start 64 bytes early. A sample's terms against itself and those
    before it are 255, as are those against the padding, so no pair but i < j < n is near.
    """
    dim, width, n_words = len(offsets), terms.shape[1], 0
    nearer, farther = splat_byte(near), splat_byte(255)
    for first in range(min(delay, n)):
        for turn, sample in enumerate(range(first, n + offsets[-1], delay)):
            ring, centre, i = (
                turn % dim * width + 64,
                samples[np.uint64(sample)],
                sample - offsets[-1],
            )
            store(terms, ring + sample - 63, farther)
            for j in range(sample + 1, len(samples) - 63, 64):
                store(terms, ring + j, coarse_squares(samples, j, centre))
            for word in range(i // 64 if i >= 0 else inside.shape[1], inside.shape[1]):
                total = splat_byte(0)
                for k in range(dim):
                    total = total + load(
                        terms, (turn + 1 + k) % dim * width + offsets[k] + 64 * word + 64
                    )
                sure = total < nearer
                n_words = record(inside, unsure, n_words, i, word, sure, (total < farther) ^ sure)
    return n_words
