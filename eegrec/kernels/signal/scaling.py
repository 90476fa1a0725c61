"""How a series' fluctuations grow with the span of time: DFA, Hurst, Higuchi and Hjorth.

A fluctuation that is only rounding counts as none, and stays out of the fits.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from eegrec.kernels.signal.rounding import MOST_TIES
from eegrec.kernels.simd.compiler import Array, kernel, reordered

_ROUNDING = 1e-8  # of the standard deviation
_LEAST_SPAN = 3  # the largest of DFA's default boxes over the smallest
_LEAST_LARGEST = 25  # samples. In smaller boxes alone, white noise gets a slope of 0.6 or more
_BLOCKS_A_BOX = 4  # of the smallest size
_FEWEST_BLOCKS = 100


def default_boxes(length: int, smallest: int, largest: float) -> list[float] | None:
    """Give the range of DFA's boxes up to a tenth of the series, or None if it is too narrow."""
    largest = min(largest, length / 10)
    return [smallest, largest] if largest >= max(_LEAST_SPAN * smallest, _LEAST_LARGEST) else None


def fluctuation_exponents(signals: Array, boxes: Sequence[float] | None) -> list[float]:
    """DFA of each row. Two `boxes` are the ends of a range, in which each is 1.2 times the last."""
    if not boxes:
        return [np.nan] * len(signals)
    smallest, *inner, largest = boxes
    steps = np.arange(int(np.log(largest / smallest) / np.log(1.2)) + 1)
    sizes = np.unique(np.array(boxes if inner else smallest * 1.2**steps).astype(np.int64))
    return [_fluctuation_exponent(signal, sizes) for signal in signals]


@reordered
def _fluctuation_exponent(signal: Array, sizes: Array) -> float:
    """With linear detrending in boxes of these sizes that do not overlap."""
    walk, fluctuations = np.cumsum(signal - signal.mean()), np.zeros(len(sizes))
    for place, size in enumerate(sizes):
        ramp, boxes = np.arange(size) - (size - 1) / 2, len(walk) // size
        for first in range(0, boxes * size, size):
            box, level, lean, squares = walk[first : first + size], 0.0, 0.0, 0.0
            for k in range(size):
                level += box[k]
                lean += box[k] * ramp[k]
            level, lean = level / size, lean * 12 / (size * (size**2 - 1.0))
            for k in range(size):
                squares += (box[k] - level - lean * ramp[k]) ** 2
            fluctuations[place] += squares / (boxes * size)
    return slope(sizes * 1.0, np.sqrt(fluctuations), _ROUNDING * signal.std())


def hurst_exponent(signal: Array, smallest: int, largest: float) -> float:
    """From the rescaled range in boxes of N^(3/8) up to N^(5/8) samples, against white noise's.

    A filter may have left only the boxes from `smallest` to `largest` samples as they were. The
    signal is then averaged in blocks, within which it is smooth, and N is lowered to fit.
    """
    if (block := smallest // _BLOCKS_A_BOX) > 1:
        signal = signal[: len(signal) // block * block].reshape(-1, block).mean(axis=1)
    length = int(min(len(signal), min(largest / block, len(signal)) ** (8 / 5)))
    if length < _FEWEST_BLOCKS:
        return np.nan
    sizes, white = _white_ranges(length)
    return 0.5 + slope(sizes * 1.0, _rescaled_ranges(signal, sizes) / white, 0.0)


@kernel
def _rescaled_ranges(signal: Array, sizes: Array) -> Array:
    found, least = np.zeros(len(sizes)), _ROUNDING * signal.std()
    for place, size in enumerate(sizes):
        used = 0
        for first in range(0, len(signal) - size + 1, size):
            box = signal[first : first + size]
            mean, walk, low, high, squares = box.mean(), 0.0, 0.0, 0.0, 0.0
            for value in box:
                walk += value - mean
                low, high, squares = min(low, walk), max(high, walk), squares + (value - mean) ** 2
            spread = np.sqrt(squares / (size - 1))
            if spread > least:
                found[place], used = found[place] + (high - low) / spread, used + 1
        found[place] /= max(used, 1)
    return found


@lru_cache(16)
def _white_ranges(length: int) -> tuple[Array, Array]:
    """The sizes, and what Anis and Lloyd expect of white noise in them, with Peters' correction."""
    sizes = np.unique(np.round(length ** (3 / 8 + np.arange(15) / 60)).astype(np.int64))
    gammas = np.exp(gammaln((sizes - 1) / 2) - gammaln(sizes / 2)) / np.sqrt(np.pi)
    sums = [np.sqrt(size / np.arange(1, size) - 1).sum() for size in sizes]
    return sizes, (sizes - 0.5) / sizes * gammas * sums


@reordered
def higuchi_dimension(signals: Array, most: int) -> Array:
    """Of each row, from the lengths of its curve at steps of 1 to `most` samples."""
    found, count, steps = np.empty(len(signals)), signals.shape[1], np.arange(1.0, most + 1)
    shares, lengths = np.empty(count), np.empty((len(signals), most))
    for step in range(1, most + 1):
        for start in range(step):  # each piece's share in the mean of its curve
            shares[start::step] = 1 / ((count - 1 - start) // step)
        for row in range(len(signals)):
            early, late, total = signals[row], signals[row, step:], 0.0
            for i in range(count - step):
                total += shares[i] * abs(late[i] - early[i])
            lengths[row, step - 1] = total
    for row in range(len(signals)):
        found[row] = 3 - slope(steps, lengths[row], _ROUNDING * lengths[row, 0])
    return found


@reordered
def hjorth(signals: Array) -> Array:
    """(2, row): the mobility in radians a sample, and the complexity. Many ties give NaN."""
    found, count = np.empty((2, len(signals))), signals.shape[1]
    for row in range(len(signals)):
        signal, total, squares, changes, bends = signals[row], 0.0, 0.0, 0.0, 0.0
        for i in range(count):
            total += signal[i]
        mean, drift = total / count, (signal[-1] - signal[0]) / (count - 1)
        bend = (signal[-1] - signal[-2] - signal[1] + signal[0]) / (count - 2)
        for i in range(count):
            squares += (signal[i] - mean) ** 2
        second, third, ties = signal[1:], signal[2:], 0
        for i in range(count - 1):
            changes += (second[i] - signal[i] - drift) ** 2
            ties += second[i] == signal[i]
        for i in range(count - 2):
            bends += (third[i] - 2 * second[i] + signal[i] - bend) ** 2
        squares, changes, bends = squares / count, changes / (count - 1), bends / (count - 2)
        found[0, row] = mobility = (
            np.sqrt(changes / squares) if ties <= MOST_TIES * count else np.nan
        )
        found[1, row] = np.sqrt(bends / changes) / mobility if mobility > _ROUNDING else np.nan
    return found


@kernel
def slope(scales: Array, values: Array, least: float) -> float:
    """By least squares on logarithmic axes, of the values above `least`."""
    kept = values > least
    if kept.sum() < 2:
        return np.nan
    across, up = np.log(scales[kept]), np.log(values[kept])
    across -= across.mean()
    return (across * up).sum() / (across * across).sum()
