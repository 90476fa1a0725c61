"""A linear SVM for tables too tall for a Gram matrix: one dual at a time (Hsieh et al. 2008).

It solves LIBLINEAR's problem, in which the intercept is the weight of a constant column. A step
reads one row, so rows are dense and in float32. Most duals soon rest at a bound, and are then
passed over until the others have settled.
"""

import numpy as np

from eegrec.kernels.simd.compiler import Array, bare, kernel, reordered

_TOLERANCE = 0.01  # of a margin, which is 1
_MOST_ROUNDS = 5000  # it is near enough by then


def fit(rows: Array, signs: Array, penalties: Array, duals: Array) -> tuple[Array, float]:
    """The weights and the intercept. `duals` are a start, and are improved in place."""
    centre = rows.mean(axis=0)  # the intercept is penalised, so keep it small
    signed = _signed(rows, centre, signs)
    weights = duals.astype(np.float32) @ signed
    _descend(signed, penalties, duals, weights, np.random.default_rng(0).permutation(len(rows)))
    return weights[:-1], float(weights[-1] - weights[:-1] @ centre)


@kernel
def _signed(rows: Array, centre: Array, signs: Array) -> Array:
    out = np.empty((len(rows), len(centre) + 1), np.float32)
    for i in range(len(rows)):
        for k in range(len(centre)):
            out[i, k] = (rows[i, k] - centre[k]) * signs[i]
        out[i, -1] = signs[i]
    return out


@reordered
def _dot(first: Array, second: Array) -> np.float32:
    total = np.float32(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@bare
def _shuffle(order: Array, state: np.uint64) -> np.uint64:
    for place in range(len(order)):
        state = state * np.uint64(6364136223846793005) + np.uint64(1)
        other = place + np.int64((state >> np.uint64(33)) % np.uint64(len(order) - place))
        order[place], order[other] = order[other], order[place]
    return state


@kernel
def _descend(signed: Array, limits: Array, duals: Array, weights: Array, order: Array) -> None:
    """The first `active` rows of `order` are those that may still move."""
    curvatures = np.array([_dot(row, row) for row in signed])
    active, state, low, high = len(order), np.uint64(0), -np.inf, np.inf
    for _ in range(_MOST_ROUNDS):
        state, place, least, most = _shuffle(order[:active], state), 0, 0.0, 0.0
        while place < active:
            i = order[place]
            row = signed[i]
            slope = _dot(row, weights) - 1.0
            if (duals[i] == 0 and slope > high) or (duals[i] == limits[i] and slope < low):
                active -= 1
                order[place], order[active] = order[active], i
                continue
            place += 1
            better = min(max(duals[i] - slope / curvatures[i], 0.0), limits[i])
            if better != duals[i]:
                step, duals[i] = np.float32(better - duals[i]), better
                least, most = min(least, slope), max(most, slope)
                for k in range(len(row)):
                    weights[k] += step * row[k]
        if most - least > _TOLERANCE:
            low, high = least or -np.inf, most or np.inf
        elif active < len(order):
            active, low, high = len(order), -np.inf, np.inf
        else:
            return
