"""The geometry of delay states: the correlation dimension and the largest Lyapunov exponent."""

import numpy as np

from eegrec.kernels.matrix.distances import Space
from eegrec.kernels.matrix.thresholding import BATCH, at_radius
from eegrec.kernels.signal.scaling import slope
from eegrec.kernels.simd.bit_lists import list_cells
from eegrec.kernels.simd.compiler import Array, kernel

FEWEST_PAIRS = 200  # within the largest radius; fewer give any slope at all
_FLOOR = 1e-8  # of the states' spread: a smaller distance is rounding


def correlation_sums(states: Array, radii: Array, theiler: int) -> Array:
    """The share of the pairs with j − i ≥ theiler that are nearer than each of the rising radii."""
    space, counts = Space(states), np.zeros(len(radii), np.int64)
    matrix = at_radius(space, float(radii[-1])).bits
    words = np.flatnonzero(matrix)
    for part in np.array_split(words, 64 * len(words) // BATCH + 1):
        i, word = np.divmod(part.astype(np.uint64), matrix.shape[1])
        rows, columns = list_cells(i << 32 | 64 * word, matrix[i, word])
        distances = space.exact(rows, columns)[columns - rows >= theiler]
        counts += np.bincount(np.searchsorted(radii, distances, "right"), minlength=len(radii))
    longest = max(len(states) - theiler, 0)
    return counts.cumsum() / max(longest * (longest + 1) // 2, 1)


def correlation_dimension(states: Array, low: float, high: float, theiler: int) -> float:
    """Grassberger and Procaccia's slope, over radii from `low` to `high`, 3 % apart."""
    radii = low * 1.03 ** np.arange(int(np.log(high / low) / np.log(1.03)) + 1)
    sums, longest = correlation_sums(states, radii, theiler), len(states) - theiler
    return (
        slope(radii, sums, 0.0)
        if sums[-1] * longest * (longest + 1) / 2 >= FEWEST_PAIRS
        else np.nan
    )


@kernel
def nearest_neighbours(states: Array, theiler: int) -> Array:
    """For each state the nearest with |i − j| ≥ theiler, and of equals the first; or −1.

    They are searched in the order of their first values, until those alone are too far.
    """
    order = np.argsort(states[:, 0])
    ranked, nearest = states[order], np.full(len(states), -1)
    for place, i in enumerate(order):
        best = np.inf
        for way in (-1, 1):
            other = place + way
            while 0 <= other < len(order) and (ranked[other, 0] - ranked[place, 0]) ** 2 <= best:
                total, j = _squared(ranked, place, other), order[other]
                if (total < best or (total == best and j < nearest[i])) and abs(i - j) >= theiler:
                    best, nearest[i] = total, j
                other += way
    return nearest


@kernel
def lyapunov_exponent(states: Array, theiler: int, horizon: int) -> float:
    """Rosenstein's slope of the mean logarithm of the distance between neighbours, per step.

    It is over `horizon` steps. If that is 0, it is until the neighbours have come halfway to the
    distance of strangers, and over a tenth of the states at the most.
    """
    steps = horizon or max(2, len(states) // 10)
    nearest = nearest_neighbours(states[: len(states) - steps + 1], theiler)
    spread, curve = np.sqrt(2 * states.shape[1]) * states[:, 0].std(), np.empty(steps)
    for step in range(steps):
        total, count = 0.0, 0
        for i, j in enumerate(nearest):
            squared = _squared(states, i + step, j + step) if j >= 0 else 0.0
            if squared > (_FLOOR * spread) ** 2:
                total, count = total + np.log(squared) / 2, count + 1
        curve[step] = total / count if count else np.nan
        if not horizon and step and not curve[step] < (curve[0] + np.log(spread)) / 2:
            curve = curve[: step + 1]
            break
    across = np.arange(len(curve)) - (len(curve) - 1) / 2
    return (across * curve).sum() / (across * across).sum()


@kernel
def _squared(states: Array, i: int, j: int) -> float:
    total = 0.0
    for k in range(states.shape[1]):
        total += (states[i, k] - states[j, k]) ** 2
    return total
