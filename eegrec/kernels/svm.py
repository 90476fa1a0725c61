"""A linear SVM that is refitted as its features are eliminated.

It solves LIBSVM's problem by LIBSVM's rule (Fan, Chen and Lin 2005). A nested selection needs
hundreds of thousands of small fits, so each starts from the last one's solution and Gram matrix.
"""

import numpy as np

from eegrec.kernels.bits import lowest
from eegrec.kernels.jit import Array, bare, kernel, reordered
from eegrec.kernels.lanes import DOUBLES, larger, load, store, within

_TOLERANCE = 1e-3
_MOST_STEPS = 10**7
_HIDDEN = 1e100


@kernel
def _solve(gram: Array, signs: Array, penalty: float, duals: Array, tolerance: float) -> float:
    """Improve the signed `duals`, two at a time, until they are optimal; give the intercept."""
    n = len(signs)
    lower, upper = np.minimum(signs, 0.0) * penalty, np.maximum(signs, 0.0) * penalty
    errors, own = signs.copy(), np.diag(gram).copy()  # the label less the score, without intercept
    for k in range(n):
        if duals[k]:
            _subtract(errors, duals[k], gram[k])
    # Added to the errors, these hide the duals that cannot rise, or fall, with no branch.
    cannot_rise, cannot_fall = (duals >= upper) * -_HIDDEN, (duals <= lower) * _HIDDEN
    padded = np.full(n + 80, -1e300)
    merits, most, least = padded[: (n + 7) // 8 * 8 + DOUBLES], 0.0, 0.0
    for _ in range(_MOST_STEPS):
        for k in range(n):
            merits[k] = errors[k] + cannot_rise[k]
        i, most = _largest(merits)
        row, height = gram[i], own[i]
        for k in range(n):
            merits[k] = -(errors[k] + cannot_fall[k])
        least = -_maximum(merits)
        if most - least < tolerance:
            break
        for k in range(n):
            gap, curve = most + merits[k], height + own[k] - 2 * row[k]
            merits[k] = gap * abs(gap) / (curve if curve > 1e-12 else 1e-12)
        j = _largest(merits)[0]
        room, depth = upper[i] - duals[i], duals[j] - lower[j]
        step = min((most - errors[j]) / max(height + own[j] - 2 * row[j], 1e-12), room, depth)
        duals[i] = upper[i] if step == room else duals[i] + step
        duals[j] = lower[j] if step == depth else duals[j] - step
        for k in (i, j):
            cannot_rise[k] = (duals[k] >= upper[k]) * -_HIDDEN
            cannot_fall[k] = (duals[k] <= lower[k]) * _HIDDEN
        for k in range(n):
            errors[k] -= step * (row[k] - gram[np.uint64(j), k])
    total, free = 0.0, 0
    for k in range(n):
        if lower[k] < duals[k] < upper[k]:
            total, free = total + errors[k], free + 1
    return total / free if free else (most + least) / 2


@bare
def _maximum(values: Array) -> float:
    """Of all but the last four values, which are scratch. The others come in eights."""
    end = len(values) - DOUBLES
    first, second = load(values, 0), load(values, DOUBLES)
    for k in range(2 * DOUBLES, end, 2 * DOUBLES):
        first, second = larger(first, load(values, k)), larger(second, load(values, k + DOUBLES))
    store(values, end, larger(first, second))
    return max(max(values[end], values[end + 1]), max(values[end + 2], values[end + 3]))


@bare
def _largest(values: Array) -> tuple[int, float]:
    """The place of the first of the largest values, and that value."""
    best = _maximum(values)
    for k in range(0, len(values), 64):  # the array that `values` is cut from is long enough
        equal = within(values, k, best, 1e-300)
        if equal:
            return k + lowest(equal), best
    return 0, best


@bare
def _subtract(out: Array, factor: float, values: Array) -> None:
    for k in range(len(out)):
        out[k] -= factor * values[k]


@reordered
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


def eliminate(
    rows: Array,
    signs: Array,
    penalty: float,
    groups: Array,
    sizes: Array,
    tolerance: float = _TOLERANCE,
) -> tuple[Array, Array, Array]:
    """Fit one SVM for each row of `signs`, at each of the falling `sizes`.

    `groups` gives each feature's group, and the first size is their number. From one size to the
    next, the groups with the least sum of squared weights go. Gives the weights (size, SVM,
    feature), the intercepts (size, SVM), and the groups that each size keeps.
    """
    weights = np.zeros((len(sizes), len(signs), rows.shape[1]))
    intercepts, kept = np.zeros(weights.shape[:2]), np.ones((len(sizes), sizes[0]), bool)
    columns = np.ascontiguousarray(rows.T)
    _follow(
        columns, rows @ rows.T, signs, penalty, groups, sizes, tolerance, weights, intercepts, kept
    )
    return weights, intercepts, kept


@kernel
def _follow(
    columns: Array,
    gram: Array,
    signs: Array,
    penalty: float,
    groups: Array,
    sizes: Array,
    tolerance: float,
    weights: Array,
    intercepts: Array,
    kept: Array,
) -> None:
    duals, merits = np.zeros(signs.shape), np.zeros(sizes[0])
    for size in range(len(sizes)):
        if size:
            for group in range(len(merits)):
                kept[size, group] = kept[size - 1, group]
            for _ in range(sizes[size - 1] - sizes[size]):
                _drop_least(merits, kept[size])
            dropped = columns[kept[size - 1][groups] & ~kept[size][groups]]
            _downdate(gram, dropped)
        merits[:] = 0.0
        for svm in range(len(signs)):
            intercepts[size, svm] = _solve(gram, signs[svm], penalty, duals[svm], tolerance)
            for feature in range(len(columns)):
                if kept[size, groups[feature]]:
                    weights[size, svm, feature] = _dot(duals[svm], columns[feature])
                    merits[groups[feature]] += weights[size, svm, feature] ** 2


@bare
def _downdate(gram: Array, dropped: Array) -> None:
    for i in range(len(gram)):
        for feature in range(len(dropped)):
            _subtract(gram[i], dropped[feature, i], dropped[feature])


@bare
def _drop_least(merits: Array, kept: Array) -> None:
    worst, least = 0, np.inf
    for group in range(len(merits)):
        if kept[group] and merits[group] < least:
            worst, least = group, merits[group]
    kept[worst] = False
