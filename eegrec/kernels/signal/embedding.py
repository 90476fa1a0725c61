"""Estimates of the delay and the dimension that unfold a signal.

Where a `step` is asked for, it is that of a quantised signal in standard deviations, or else 0.
"""

import numpy as np

from eegrec.kernels.signal.grid import grid_of, typical_step
from eegrec.kernels.simd.compiler import Array, kernel

_BINS = 64
_NARROWING = 0.25  # of Scott's bandwidth, which would blur the fine structure of an attractor
_BLURRED = 0.75  # steps: the least bandwidth, lest the steps themselves make minima
_RIPPLE = 1.01  # mutual information within this factor of its minimum counts as equal to it
_REFERENCES = 2000  # states whose nearest neighbour is tested; more would change little
_STRETCH, _SIZE = 10.0, 2.0  # Kennel's two tolerances
_FEW = 0.01  # a share of false neighbours that counts as none
_SAME = 1e-7  # standard deviations: nearer states are one state met again, and tell nothing


def in_steps(signal: Array) -> tuple[Array, float]:
    """Give a quantised signal as whole numbers, which are the same in any unit, with its step."""
    if not (grid := grid_of(signal)):
        return signal, 0.0
    steps = grid.steps(signal)
    return steps, typical_step(steps) / steps.std()


def mutual_information(signal: Array, lag: int, step: float = 0.0) -> float:
    """In nats, from a Gaussian kernel estimate on a grid. Plain bins give false minima."""
    scores = np.clip((signal - signal.mean()) / signal.std(), -4, 4)
    width = np.ptp(scores) / _BINS
    bins = np.minimum((scores - scores.min()) / width, _BINS - 1).astype(np.intp)
    pairs = np.bincount(bins[: len(bins) - lag] * _BINS + bins[lag:], minlength=_BINS**2)
    grid = np.arange(_BINS) * width * len(signal) ** (1 / 6) / _NARROWING  # in bandwidths
    if step:
        grid = np.minimum(grid, np.arange(_BINS) * width / (_BLURRED * step))
    blur = np.exp(-0.5 * (grid[:, None] - grid) ** 2)
    blur /= blur.sum(axis=1, keepdims=True)
    joint = blur.T @ pairs.reshape(_BINS, _BINS) @ blur / pairs.sum()
    return _entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1)) - _entropy(joint)


def _entropy(shares: Array) -> float:
    shares = shares[shares > 0]
    return float(-shares @ np.log(shares))


def first_minimum(signal: Array, longest: int) -> int | None:
    """The middle of the first valley of mutual information; None if it ends beyond `longest`.

    A signal whose autocorrelation is under 1/e after one sample, as a map's is, has the delay 1.
    """
    signal, step = in_steps(signal)
    centred = signal - signal.mean()
    if centred[1:] @ centred[:-1] < centred @ centred / np.e:
        return 1
    curve = []
    for lag in range(1, min(longest + 2, len(signal))):
        curve.append(mutual_information(signal, lag, step))
        if curve[-1] > _RIPPLE * min(curve):
            floor = np.flatnonzero(np.array(curve) <= _RIPPLE * min(curve)) + 1
            return int(floor[0] + floor[-1]) // 2
    return None


def smallest_dimension(signal: Array, delay: int, largest: int) -> int | None:
    """The first dimension with at most 1 % false neighbours, or else the one with the fewest."""
    largest = min(largest, len(signal) // (2 * delay))  # half of the signal stays as states
    if not largest:
        return None
    signal, step = in_steps(signal)
    shares = false_neighbours((signal - signal.mean()) / signal.std(), delay, largest, step)
    if np.isnan(shares).all():
        return None
    return 1 + int(np.nanargmin(np.maximum(shares, _FEW)))


@kernel
def false_neighbours(scores: Array, delay: int, largest: int, step: float = 0.0) -> Array:
    """For each dimension from 1 on, the share of nearest neighbours that one more tears apart.

    `scores` are in standard deviations. States within one delay in time are no neighbours.
    Quantised states that are equal count as neighbours, as far apart as rounding may leave them.
    """
    n = len(scores) - largest * delay
    false, tested = np.zeros(largest), np.zeros(largest)
    squares = np.empty(n)
    # Non-negative floats sort like their bit patterns, and a minimum of integers vectorises.
    patterns, limits = squares.view(np.int64), np.array([_SAME**2, np.inf]).view(np.int64)
    same, never = -1 if step else limits[0], limits[1]
    for i in range(0, n, (n - 1) // _REFERENCES + 1):
        squares[:] = 0.0
        squares[max(i - delay, 0) : i + delay + 1] = np.inf
        for j in range(n if step else 0):  # equal in all dimensions, it is one state met again
            k = 0
            while k <= largest and scores[j + k * delay] == scores[i + k * delay]:
                k += 1
            if k > largest:
                squares[j] = np.inf
        for k in range(largest):
            values, own, least = scores[k * delay :], scores[k * delay + i], never
            for j in range(n):
                squares[j] += (values[j] - own) * (values[j] - own)
            for j in range(n):
                least = min(least, patterns[j] if patterns[j] > same else never)
            if least < never:
                nearest = _find(patterns, least)
                added = (values[i + delay] - values[nearest + delay]) ** 2
                apart = squares[nearest]
                stretched = added > _STRETCH**2 * apart and added > (_STRETCH * step) ** 2 / 6
                false[k] += stretched or apart + added > _SIZE**2
                tested[k] += 1
    return false / tested


@kernel
def _find(items: Array, item: int) -> int:
    for index in range(len(items)):
        if items[index] == item:
            return index
    return -1
