"""The screen for delay states, whose distances share their terms.

The squared step between two samples is a term of `dim` distances. So it is computed once, from
samples rounded to integers, and kept as a byte that is rounded down. If a sum S of such bytes stops
short of 255, the integer states' squared distance lies between S and S + dim, in units of 2^16.
Under the maximum metric, S is the largest of the bytes, and the distance lies below S + 1.
"""

import math

import numpy as np

from eegrec.kernels.matrix.bit_matrix import working_row
from eegrec.kernels.matrix.direct_screen import DirectScreen
from eegrec.kernels.matrix.distances import MANHATTAN, MAXIMUM, Space
from eegrec.kernels.matrix.screens import Marks, Rough, collect, record
from eegrec.kernels.simd.bit_lists import list_busy, room
from eegrec.kernels.simd.bit_words import ALL, popcount
from eegrec.kernels.simd.compiler import Array, bare, kernel
from eegrec.kernels.simd.lanes import coarse_squares, larger, load, splat_byte, store
from eegrec.memory import aligned

_REACH = 4080  # the bracket's upper end as an integer; its square is just over 254 units
_LARGEST_DIM = 12  # beyond, the bytes leave too many pairs unsure


def shares_terms(space: Space) -> bool:
    n, dim = space.states.shape
    shortest = min(space.split or n, n - space.split)
    return 0 < space.delay <= shortest and space.metric != MANHATTAN and dim <= _LARGEST_DIM


@kernel
def _samples(states: Array, delay: int) -> Array:
    n, dim = states.shape
    samples = np.empty(n + (dim - 1) * delay)
    for i in range(n):
        samples[i] = states[i, 0]
    for i in range(n - delay, n):
        for k in range(dim):
            samples[i + k * delay] = states[i, k]
    return samples


@kernel
def _centred(signal: Array, scale: float) -> tuple[Array, float]:
    """Scaled about the middle of its range, and rounded; and how far that reaches from 0."""
    least = most = signal[0]
    for value in signal:
        least, most = min(least, value), max(most, value)
    middle, whole = least / 2 + most / 2, np.empty(len(signal))
    for i in range(len(signal)):
        whole[i] = np.rint((signal[i] - middle) * scale)
    return whole, max(most - middle, middle - least) * scale


class DelayScreen(DirectScreen):
    def __init__(self, space: Space) -> None:
        super().__init__(space)
        states, _, split, delay = space
        self._signal = _samples(states[split:], delay)
        if split:
            self._signal = np.concatenate([_samples(states[:split], delay), self._signal])
        self._gap = len(self._signal) - len(states) - (states.shape[1] - 1) * delay
        # As a tuple, it gives each dimension its own unrolled code.
        self._offsets = tuple(range(0, states.shape[1] * delay, delay))
        self._largest = space.metric == MAXIMUM or None  # likewise for each metric

    def quick(self, rows: Array, columns: Array) -> Rough:
        signal = self._signal
        return Rough(
            _exact(signal, signal[self._gap :], self._offsets, self._largest, rows, columns)
        )

    def mark(self, low: float, high: float) -> Marks:
        (n, dim), (_, _, split, delay) = self._space.states.shape, self._space
        summed = 1 if self._largest else dim
        slack = 1.01 * math.sqrt(summed)  # how far rounding the samples may change a distance
        scale = (_REACH - slack) / high if 1e-140 < high < np.inf else np.inf
        signal, reach = _centred(self._signal, scale)
        if not reach < 2**29:
            return super().mark(low, high)
        padding = np.int16(2**15 - 1) if reach < 2**15 - 2**12 - 1 else np.int32(2**30)
        span, width = self._offsets[-1], (len(signal) // 64 + 3) * 64
        samples = aligned(width, padding.dtype, self._gap + span)
        samples[: len(signal)], samples[len(signal) :] = signal, padding
        near = max(0, int(max(scale * low - slack, 0) ** 2) // 2**16 - summed + 1)
        terms = aligned(dim * width, np.dtype(np.uint8), span).reshape(dim, width)
        arrays = samples, samples[self._gap :], terms, working_row(n // 64), room(n // 64)
        settings = self._offsets, self._largest, delay, near, split or n, split
        return collect(_mark, self._space, *arrays, *settings)


@kernel
def _exact(
    first: Array,
    second: Array,
    offsets: tuple[int, ...],
    largest: bool | None,
    rows: Array,
    columns: Array,
) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        total = 0.0
        for offset in offsets:
            step = first[np.uint64(rows[pair] + offset)] - second[np.uint64(columns[pair] + offset)]
            total = total + step * step if largest is None else max(total, abs(step))
        out[pair] = total
    return np.sqrt(out, out) if largest is None else out


@bare
def _mark(
    of_rows: Array,
    of_columns: Array,
    terms: Array,
    maybe: Array,
    busy: Array,
    offsets: tuple[int, ...],
    largest: bool | None,
    delay: int,
    near: int,
    rows: int,
    split: int,
    inside: Array,
    unsure: Array,
) -> tuple[int, int]:
    """Rows are taken `delay` apart, so each needs the terms of just one more sample.

    `terms` is a ring of the last samples' terms against the samples `of_columns`. Those against
    the padding are 255, so no pair beyond the last column is near.
    """
    dim, span, width, words = len(offsets), offsets[-1], terms.shape[1], inside.shape[1]
    nearer, farther, n_words, n_inside = splat_byte(near), splat_byte(255), 0, 0
    for first in range(min(delay, rows)):
        for turn, i in enumerate(range(first - span, rows, delay)):
            newest, centre = turn % dim * width, of_rows[np.uint64(i + span)]
            start = max(i + 1, split) // 64 if i >= 0 else words
            for j in range(split or i + span + 1, 64 * start + span, 64):  # for later rows only
                store(terms, newest + j, coarse_squares(of_columns, j, centre))
            for word in range(start, words):
                total = coarse_squares(of_columns, 64 * word + span, centre)
                store(terms, newest + 64 * word + span, total)
                for k in range(dim - 1):
                    older = (turn + 1 + k) % dim * width + offsets[k]
                    term = load(terms, older + 64 * word)
                    total = total + term if largest is None else larger(total, term)
                inside[np.uint64(i), np.uint64(word)] = sure = total < nearer
                maybe[np.uint64(word)] = (total < farther) ^ sure
                n_inside += popcount(sure)
            if start < words:
                wanted = ALL << np.uint64(max(i + 1, split) % 64)
                n_inside -= popcount(inside[i, start] & ~wanted)
                inside[i, start], maybe[start] = inside[i, start] & wanted, maybe[start] & wanted
            for k in range(list_busy(maybe, start, words, busy)):
                n_words = record(unsure, n_words, i, busy[k], maybe[busy[k]])
    return n_words, n_inside
