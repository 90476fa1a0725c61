"""A linear SVM that is refitted as its features are eliminated.

A nested selection needs hundreds of thousands of small fits, so each starts from the last one's
solution and Gram matrix.
"""

import numpy as np

from eegrec.kernels.fitting.svm_dual import narrow_room, solve, subtract
from eegrec.kernels.simd.compiler import Array, inlined, kernel, reordered

_TOLERANCE = 1e-3


@reordered
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


def eliminate(
    rows: Array,
    signs: Array,
    penalty: Array | float,
    groups: Array,
    sizes: Array,
    tolerance: float = _TOLERANCE,
) -> tuple[Array, Array, Array]:
    """Fit one SVM for each row of `signs`, at each of the falling `sizes`.

    A sign of 0 leaves a row out, and each row may have a `penalty` of its own. `groups` gives each
    feature's group, and the first size is their number. From one size to the next, the groups with
    the least sum of squared weights go. Gives the weights (size, SVM, feature), the intercepts
    (size, SVM), and the groups that each size keeps.
    """
    weights = np.zeros((len(sizes), len(signs), rows.shape[1]))
    intercepts, kept = np.zeros(weights.shape[:2]), np.ones((len(sizes), sizes[0]), bool)
    columns, limits = np.ascontiguousarray(rows.T), signs * penalty
    problem = columns, rows @ rows.T, narrow_room(len(rows)), signs.copy(), limits
    _follow(*problem, groups, sizes, tolerance, weights, intercepts, kept)
    return weights, intercepts, kept


@kernel
def _follow(
    columns: Array,
    gram: Array,
    narrow: Array,
    errors: Array,
    limits: Array,
    groups: Array,
    sizes: Array,
    tolerance: float,
    weights: Array,
    intercepts: Array,
    kept: Array,
) -> None:
    duals, merits = np.zeros(errors.shape), np.zeros(sizes[0])
    dropped = np.empty(len(columns), np.int64)
    for size in range(len(sizes)):
        if size:
            for group in range(len(merits)):
                kept[size, group] = kept[size - 1, group]
            for _ in range(sizes[size - 1] - sizes[size]):
                _drop_least(merits, kept[size])
            count = 0
            for feature, group in enumerate(groups):
                if kept[size - 1, group] and not kept[size, group]:
                    dropped[count], count = feature, count + 1
                    for svm in range(len(errors)):
                        subtract(errors[svm], -weights[size - 1, svm, feature], columns[feature])
            _downdate(gram, columns, dropped[:count])
        merits[:] = 0.0
        for svm in range(len(errors)):
            own = duals[svm]
            intercepts[size, svm] = solve(gram, narrow, limits[svm], own, errors[svm], tolerance)
            _weigh(columns, own, groups, kept[size], weights[size, svm], merits)


@inlined
def _weigh(
    columns: Array, duals: Array, groups: Array, kept: Array, weights: Array, merits: Array
) -> None:
    for feature in range(len(columns)):
        if kept[groups[feature]]:
            weights[feature] = _dot(duals, columns[feature])
            merits[groups[feature]] += weights[feature] ** 2


@inlined
def _downdate(gram: Array, columns: Array, dropped: Array) -> None:
    for i in range(len(gram)):
        for feature in dropped:
            subtract(gram[i], columns[feature, i], columns[feature])


@inlined
def _drop_least(merits: Array, kept: Array) -> None:
    worst, least = 0, np.inf
    for group in range(len(merits)):
        if kept[group] and merits[group] < least:
            worst, least = group, merits[group]
    kept[worst] = False
