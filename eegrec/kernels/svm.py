"""A linear SVM that is refitted as its features are eliminated.

It solves LIBSVM's problem by LIBSVM's rule (Fan, Chen and Lin 2005). A nested selection needs
hundreds of thousands of small fits, so each starts from the last one's solution and Gram matrix.
"""

import numpy as np

from eegrec.kernels.jit import Array, kernel, reordered

_TOLERANCE = 1e-3
_MOST_STEPS = 10**7


@kernel
def _solve(gram: Array, signs: Array, penalty: float, duals: Array, tolerance: float) -> float:
    """Improve the signed `duals`, two at a time, until they are optimal; give the intercept."""
    n = len(signs)
    lower, upper = np.minimum(signs, 0.0) * penalty, np.maximum(signs, 0.0) * penalty
    errors, own = signs.copy(), np.diag(gram).copy()  # the label less the score, without intercept
    for k in range(n):
        if duals[k]:
            _subtract(errors, duals[k], gram[k])
    for _ in range(_MOST_STEPS):
        i, most = 0, -np.inf
        for k in range(n):
            if errors[k] > most and duals[k] < upper[k]:
                i, most = k, errors[k]
        j, least, gain, bend = 0, np.inf, 0.0, 1.0
        for k in range(n):
            if duals[k] > lower[k]:
                least = min(least, errors[k])
                gap, curve = most - errors[k], max(own[i] + own[k] - 2 * gram[i, k], 1e-12)
                if gap > 0 and gap * gap * bend > gain * curve:
                    j, gain, bend = k, gap * gap, curve
        if most - least < tolerance:
            break
        room, depth = upper[i] - duals[i], duals[j] - lower[j]
        step = min((most - errors[j]) / bend, room, depth)
        duals[i] = upper[i] if step == room else duals[i] + step
        duals[j] = lower[j] if step == depth else duals[j] - step
        _subtract(errors, step, gram[i])
        _subtract(errors, -step, gram[j])
    total, free = 0.0, 0
    for k in range(n):
        if lower[k] < duals[k] < upper[k]:
            total, free = total + errors[k], free + 1
    return total / free if free else (most + least) / 2


@kernel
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
            for feature in range(len(columns)):
                if kept[size - 1, groups[feature]] and not kept[size, groups[feature]]:
                    for i in range(len(gram)):
                        _subtract(gram[i], columns[feature, i], columns[feature])
        merits[:] = 0.0
        for svm in range(len(signs)):
            intercepts[size, svm] = _solve(gram, signs[svm], penalty, duals[svm], tolerance)
            for feature in range(len(columns)):
                if kept[size, groups[feature]]:
                    weights[size, svm, feature] = _dot(duals[svm], columns[feature])
                    merits[groups[feature]] += weights[size, svm, feature] ** 2


@kernel
def _drop_least(merits: Array, kept: Array) -> None:
    worst, least = 0, np.inf
    for group in range(len(merits)):
        if kept[group] and merits[group] < least:
            worst, least = group, merits[group]
    kept[worst] = False
