"""Sample entropy, two exponents of long memory, and the correlation dimension."""

import numpy as np
from scipy.special import gammaln

from eegrec.kernels.matrix.distances import MAXIMUM, Space
from eegrec.kernels.matrix.thresholding import BATCH, at_radius
from eegrec.kernels.signal.states import delay_states
from eegrec.kernels.simd.bit_words import list_cells
from eegrec.kernels.simd.compiler import Array


def sample_entropy(signal: Array, dim: int, radius: float) -> float:
    """−ln of the share of matching stretches of `dim` samples that still match at the next."""
    longer = delay_states(signal, dim + 1, 1)
    matches = [
        int(np.bitwise_count(at_radius(Space(states, MAXIMUM), radius).bits).sum()) - len(states)
        for states in (np.ascontiguousarray(longer[:, :dim]), longer)
    ]
    return float(np.log(matches[0] / matches[1])) if matches[1] > 0 else np.nan


def fluctuation_exponent(signal: Array) -> float:
    """DFA, with linear detrending in boxes of 4 samples up to a tenth, each 1.2 times the last."""
    walk = np.cumsum(signal - signal.mean())
    steps = np.arange(int(np.log(len(signal) / 40) / np.log(1.2)) + 1)
    sizes = np.unique((4 * 1.2**steps).astype(int))
    fluctuations = []
    for size in sizes:
        boxes, ramp = _centred_boxes(walk, size), np.arange(size) - (size - 1) / 2
        residuals = boxes - np.outer(boxes @ ramp / (ramp @ ramp), ramp)
        fluctuations.append(np.sqrt(np.mean(residuals**2)))
    return _slope(sizes, np.array(fluctuations))


def hurst_exponent(signal: Array) -> float:
    """From the rescaled range in boxes of N^(3/8) up to N^(5/8) samples, against white noise's."""
    sizes = np.unique(np.round(len(signal) ** (3 / 8 + np.arange(15) / 60)).astype(int))
    ratios = []
    for size in sizes:
        boxes = _centred_boxes(signal, size)
        boxes = boxes[np.ptp(boxes, axis=1) > 0]
        ranges = np.ptp(boxes.cumsum(axis=1), axis=1) / np.sqrt((boxes**2).sum(axis=1) / (size - 1))
        ratios.append(ranges.mean() / _white_range(size) if len(boxes) else 0.0)
    return 0.5 + _slope(sizes, np.array(ratios))


def _white_range(size: int) -> float:
    """The rescaled range that Anis and Lloyd expect of white noise, with Peters' correction."""
    steps = np.arange(1, size)
    gammas = np.exp(gammaln((size - 1) / 2) - gammaln(size / 2)) / np.sqrt(np.pi)
    return float((size - 0.5) / size * gammas * np.sqrt((size - steps) / steps).sum())


def correlation_sums(states: Array, radii: Array, theiler: int) -> Array:
    """The share of the pairs with j − i ≥ theiler that are nearer than each of the rising radii."""
    space, counts = Space(states), np.zeros(len(radii), np.int64)
    matrix = at_radius(space, float(radii[-1])).bits
    words = np.flatnonzero(matrix)
    for part in np.array_split(words, 64 * len(words) // BATCH + 1):
        i, word = np.divmod(part.astype(np.uint64), matrix.shape[1])
        rows, columns = list_cells(np.column_stack([i << 32 | 64 * word, matrix[i, word]]))
        distances = space.exact(rows, columns)[columns - rows >= theiler]
        counts += np.bincount(np.searchsorted(radii, distances, "right"), minlength=len(radii))
    longest = max(len(states) - theiler, 0)
    return counts.cumsum() / max(longest * (longest + 1) // 2, 1)


def correlation_dimension(states: Array, low: float, high: float, theiler: int) -> float:
    """Grassberger and Procaccia's slope, over radii from `low` to `high`, 3 % apart."""
    radii = low * 1.03 ** np.arange(int(np.log(high / low) / np.log(1.03)) + 1)
    return _slope(radii, correlation_sums(states, radii, theiler))


def _centred_boxes(signal: Array, size: int) -> Array:
    boxes = signal[: len(signal) // size * size].reshape(-1, size)
    return boxes - boxes.mean(axis=1, keepdims=True)


def _slope(scales: Array, values: Array) -> float:
    """By least squares on logarithmic axes, of the values above 0."""
    kept = values > 0
    if kept.sum() < 2:
        return np.nan
    return float(np.polyfit(np.log(scales[kept]), np.log(values[kept]), 1)[0])
