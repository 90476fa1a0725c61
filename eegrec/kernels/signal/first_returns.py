"""First returns: each state is followed until the trajectory has left it and come back.

A *visit* is a run of states nearer than the radius. Only the current visit and the way to the
next are looked at, 64 states at a time, so no matrix is built. Two states are near in the maximum
norm if all their samples are, and near in another metric only if they are in that one. Infinite
samples pad the window, so no state beyond its ends is near.
"""

import math
from typing import NamedTuple

import numpy as np

from eegrec.kernels.matrix.distances import EUCLIDEAN, MAXIMUM, extended
from eegrec.kernels.simd.bit_words import ONE, highest, lowest
from eegrec.kernels.simd.compiler import Array, inlined, kernel, reordered
from eegrec.kernels.simd.lanes import within

_PAD = 64
_BEHIND = 12  # a state's first word starts this many states before it


class _Ball(NamedTuple):
    dim: int
    delay: int
    radius: float
    metric: int


@kernel
def tally_returns(
    windows: Array,
    embeddings: Array,
    radii: Array,
    metric: int,
    cycle: bool,
    shortest: int,
    template: Array,
    exponent: float,
    counts: Array,
    sums: Array,
) -> None:
    """Add up the returns and their amplitudes in (window, radius, period − shortest).

    `embeddings` has each window's dimension and delay; a dimension of 0 skips it. An empty
    `template` weights nothing.
    """
    size, longest = windows.shape[1], shortest + counts.shape[2] - 1
    padded, words = np.full(size + 2 * _PAD, np.inf), np.empty(size, np.uint64)
    starts, periods, gains = np.empty(size, np.int64), np.empty(size, np.int64), np.ones(size)
    extremes = np.empty((2, int(math.log2(longest + 1)) + 1, size))
    for window in range(len(windows)):
        signal, dim, delay = windows[window], embeddings[window, 0], embeddings[window, 1]
        if not dim:
            continue
        for j in range(size):
            padded[np.uint64(_PAD + j)] = signal[j]
        _tabulate_extremes(signal, extremes)
        for sweep in range(radii.shape[1]):
            ball = _Ball(dim, delay, radii[window, sweep], metric)
            n = _first_words(padded, ball, words)
            found = _follow(padded, ball, words[:n], cycle, shortest, longest, starts, periods)
            if len(template):
                _weigh(signal, starts[:found], periods, template, exponent, gains)
            for k in range(found):
                place = np.uint64(periods[k] - shortest)
                diameter = _diameter(extremes, starts[k], periods[k] + 1, dim, delay)
                counts[window, sweep, place] += 1
                sums[window, sweep, place] += gains[k] * diameter / 2


@kernel
def _first_words(padded: Array, ball: _Ball, words: Array) -> int:
    """Bit k of word i tells if state i − `_BEHIND` + k is near state i. Gives their number."""
    for i in range(len(words)):
        words[i] = within(padded, _PAD + i - _BEHIND, padded[np.uint64(_PAD + i)], ball.radius)
    n = len(words) - (ball.dim - 1) * ball.delay
    for _ in range(ball.dim - 1):
        for i in range(len(words) - ball.delay):
            words[i] &= words[np.uint64(i + ball.delay)]
    for i in range(n if ball.metric != MAXIMUM else 0):
        words[i] = _refined(padded, ball, i, i - _BEHIND, words[i])
    return n


@kernel
def _near(padded: Array, ball: _Ball, i: int, first: int) -> np.uint64:
    """Bit k tells whether state `first` + k is near state i."""
    word = ~np.uint64(0)
    for k in range(ball.dim):
        offset = _PAD + k * ball.delay
        word &= within(padded, offset + first, padded[np.uint64(offset + i)], ball.radius)
    return word if ball.metric == MAXIMUM else _refined(padded, ball, i, first, word)


@kernel
def _refined(padded: Array, ball: _Ball, i: int, first: int, word: np.uint64) -> np.uint64:
    """Without the states that are near in the maximum norm alone."""
    rest = word
    while rest:
        j, total = first + lowest(rest), 0.0
        for k in range(ball.dim):
            offset = _PAD + k * ball.delay
            step = padded[np.uint64(offset + i)] - padded[np.uint64(offset + j)]
            total = extended(total, step, ball.metric)
        far = (math.sqrt(total) if ball.metric == EUCLIDEAN else total) >= ball.radius
        word ^= np.uint64(far) << np.uint64(j - first)
        rest &= rest - ONE
    return word


@kernel
def _follow(
    padded: Array,
    ball: _Ball,
    words: Array,
    cycle: bool,
    shortest: int,
    longest: int,
    starts: Array,
    periods: Array,
) -> int:
    """List where each return in range starts and its period; give their number.

    A `cycle` starts where the current visit does, which is unknown if that is the window's start.
    Otherwise a return starts at that visit's last state.
    """
    n, found = len(words), 0
    for i in range(n):
        ahead, base = words[i] >> np.uint64(_BEHIND), i
        later = ahead & (ahead + ONE)  # without the current visit
        first = i - 63 + highest(~(words[i] << np.uint64(64 - _BEHIND)))
        last = i + lowest(~ahead) - 1
        edge = i - _BEHIND
        while cycle and first == edge and i - first < longest:
            edge -= 64
            first = edge + 1 + highest(~_near(padded, ball, i, edge))
        edge = i + 64 - _BEHIND
        while not later and edge < n and edge <= (first if cycle else last) + longest:
            later, base = _near(padded, ball, i, edge), edge
            if last + 1 == edge:
                last += lowest(~later)
                later &= later + ONE
            edge += 64
        start = first if cycle else last
        starts[found], periods[found] = start, base + lowest(later) - start
        known = (later != 0) & ((first > 0) | (not cycle))
        found += known & (shortest <= periods[found]) & (periods[found] <= longest)
    return found


@kernel
def _weigh(
    signal: Array, starts: Array, periods: Array, template: Array, exponent: float, gains: Array
) -> None:
    for k, start in enumerate(starts):
        if k and start == starts[k - 1] and periods[k] == periods[k - 1]:
            gains[k] = gains[k - 1]
        else:
            gains[k] = likeness(signal[start : start + periods[k]], template) ** exponent


@kernel
def _tabulate_extremes(signal: Array, extremes: Array) -> None:
    """Row k holds the least, and the greatest, of the 2^k samples from each one on."""
    for j in range(len(signal)):
        extremes[0, 0, j] = extremes[1, 0, j] = signal[j]
    for level in range(1, extremes.shape[1]):
        half = 1 << (level - 1)
        low, high = extremes[0, level - 1], extremes[1, level - 1]
        lows, highs, next_low, next_high = (
            extremes[0, level],
            extremes[1, level],
            low[half:],
            high[half:],
        )
        for j in range(len(signal) - 2 * half + 1):
            lows[j] = low[j] if low[j] < next_low[j] else next_low[j]
        for j in range(len(signal) - 2 * half + 1):
            highs[j] = high[j] if high[j] > next_high[j] else next_high[j]


@inlined
def _diameter(extremes: Array, start: int, count: int, dim: int, delay: int) -> float:
    """Of `count` states from `start` on, in the maximum norm: the widest range of a coordinate."""
    level, widest = highest(np.uint64(count)), 0.0
    for k in range(dim):
        left = np.uint64(start + k * delay)
        right = left + np.uint64(count - (1 << level))
        high = max(extremes[1, level, left], extremes[1, level, right])
        widest = max(widest, high - min(extremes[0, level, left], extremes[0, level, right]))
    return widest


@reordered
def likeness(samples: Array, template: Array) -> float:
    """The largest correlation, over circular shifts, with one cycle stretched to their length."""
    period, size = len(samples), len(template)
    cycles = np.empty(2 * period)
    for k in range(period):
        index, rest = divmod(k * size, period)
        step = template[(index + 1) % size] - template[index]
        cycles[k] = cycles[k + period] = template[index] + step * rest / period
    cycles -= cycles.mean()
    centred, best = samples - samples.mean(), 0.0
    for shift in range(period):
        shifted, total = cycles[shift:], 0.0
        for k in range(period):
            total += centred[k] * shifted[k]
        best = max(best, total)
    spread = np.sqrt((cycles * cycles).sum() / 2)
    # A template, whose range is 1, may be sampled at nothing but equal values.
    return (
        min(best / (spread * np.sqrt((centred * centred).sum())), 1.0)
        if best > 0 and spread > 1e-9
        else 0.0
    )
