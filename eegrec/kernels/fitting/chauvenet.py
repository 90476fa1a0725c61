"""Robust Chauvenet rejection, after Maples et al. 2018.

The most outlying value is dropped while fewer than half a value of the sample would be expected
that far out. The centre and spread are first robust ones, then precise ones.
"""

import math

import numpy as np

from eegrec.kernels.simd.compiler import Array, inlined, kernel

FEWEST = 6  # values: a smaller sample is left as it is
# Rejection narrows a small sample, which invites more rejection. Each stage's spread is therefore
# divided by 1 − a·N^−b. These (a, b) were fitted on simulated Gaussian samples of 6 to 1,000
# values, where they keep its bias under 5 %.
CORRECTIONS = ((1.17, 0.78), (0.72, 0.63))


@kernel
def chauvenet_bounds(columns: Array, corrections: tuple[tuple[float, float], ...]) -> Array:
    """For each row of sorted values, NaN last: its centre, spread, and how far values may lie."""
    found = np.empty((len(columns), 3))
    for row in range(len(columns)):
        kept = columns[row]
        while len(kept) and math.isnan(kept[-1]):
            kept = kept[:-1]
        found[row, 0], found[row, 1], found[row, 2] = 0.0, 0.0, np.inf
        for stage, (a, b) in enumerate(corrections):
            while len(kept) >= FEWEST:
                centre, spread = _precise(kept) if stage else _robust(kept)
                spread /= 1 - a * len(kept) ** -b
                if spread == 0:  # most values are equal, which tells nothing about the others
                    break
                reach = spread * _critical(len(kept))
                found[row, 0], found[row, 1], found[row, 2] = centre, spread, reach
                if max(centre - kept[0], kept[-1] - centre) <= reach:
                    break
                kept = kept[1:] if centre - kept[0] > kept[-1] - centre else kept[:-1]
            if found[row, 1] == 0:
                break
    return found


@inlined
def _robust(values: Array) -> tuple[float, float]:
    """The median of sorted values, and the deviation from it that holds 68.3 % of them."""
    centre = (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
    first, last, place = 0, len(values) - 1, 0.683 * len(values)
    outer = 0.0
    for _ in range(len(values) - int(place)):
        below, above = centre - values[first], values[last] - centre
        outer = max(below, above)
        first, last = (first + 1, last) if below > above else (first, last - 1)
    inner = max(centre - values[first], values[last] - centre)
    return centre, inner + place % 1 * (outer - inner)


@inlined
def _precise(values: Array) -> tuple[float, float]:
    """The mean and standard deviation, in loops, which compile sooner than NumPy's own."""
    total = squares = 0.0
    for value in values:
        total += value
    for value in values:
        squares += (value - total / len(values)) ** 2
    count = len(values)
    return total / count, math.sqrt(squares / count) * math.sqrt(count / (count - 1))


@inlined
def _critical(count: int) -> float:
    """The z beyond which half a value in `count` is expected, by Newton's method."""
    z = math.sqrt(2 * math.log(count))
    for _ in range(5):
        tails = math.erfc(z / math.sqrt(2))
        z += math.log(2 * count * tails) * tails * math.sqrt(math.pi / 2) * math.exp(z * z / 2)
    return z
