"""Solve a linear SVM's dual problem: LIBSVM's, by LIBSVM's rule (Fan, Chen and Lin 2005).

The steps are chosen from errors in float32. The duals, and the errors that decide when to stop,
are kept in float64, so rounding can cost another round but not change the tolerance.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from eegrec.kernels.simd.compiler import Array, inlined, kernel

_MOST_ROUNDS, _MOST_STEPS = 100, 10**5  # the steps of one round
_FLATTEST = np.float32(1e-12)  # curvature
_HIDDEN = 1e12  # added to an error, it hides a dual that cannot move that way, with no branch
_HAIR = 1e-10  # of a dual
_LEAST = np.int32(-(2**31))


@intrinsic
def _ranked(typing_context: Any, value: Any, place: Any, mask: Any) -> Any:
    """An integer that sorts like the float32 `value`, with `place` in the low bits of `mask`.

    The largest of these tells where the largest value is, in a loop that vectorises.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(32)
        bits = builder.bitcast(args[0], word)
        bits = builder.xor(bits, builder.lshr(builder.ashr(bits, word(31)), word(1)))
        return builder.or_(builder.and_(bits, builder.not_(args[2])), args[1])

    return types.int32(types.float32, types.int32, types.int32), emit


def narrow_room(n: int) -> Array:
    """For `solve` to copy a Gram matrix to, with rows of whole vectors."""
    return np.zeros((n, -(-n // 32) * 32), np.float32)


@kernel
def solve(
    gram: Array,
    narrow: Array,
    limits: Array,
    duals: Array,
    errors: Array,
    tolerance: float,
) -> float:
    """Improve the signed `duals` until they are optimal; give the intercept.

    A row's dual lies between 0 and its limit, which is its sign times its penalty.
    `errors` holds each row's sign less its score without intercept, and is kept up to date.
    """
    n = len(limits)
    lower, upper, before = np.empty(n), np.empty(n), np.empty(n)
    for k in range(n):
        lower[k], upper[k] = min(limits[k], 0.0), max(limits[k], 0.0)
    work, copied = np.zeros((4, narrow.shape[1]), np.float32), np.zeros(n, np.bool_)
    for k in range(n, narrow.shape[1]):
        work[1, k], work[2, k] = -_HIDDEN, _HIDDEN
    for _ in range(_MOST_ROUNDS):
        most, least = -np.inf, np.inf
        for k in range(n):
            most = max(most, errors[k] if duals[k] < upper[k] else -np.inf)
            least = min(least, errors[k] if duals[k] > lower[k] else np.inf)
        middle = (most + least) / 2
        if most - least < tolerance:
            break
        for k in range(n):
            work[0, k], work[3, k], before[k] = errors[k] - middle, gram[k, k], duals[k]
            _hide(work, k, duals, lower, upper)
        enough = max(0.99 * tolerance, 1e-4 * (most - least))
        _improve(gram, narrow, copied, work, duals, lower, upper, enough)
        for k in range(n):
            if duals[k] != before[k]:
                subtract(errors, duals[k] - before[k], gram[k])
    return _intercept(duals, errors, lower, upper)


@inlined
def _intercept(duals: Array, errors: Array, lower: Array, upper: Array) -> float:
    """Give the mean error of the free duals; with none, the middle of the optimal intercepts.

    Weights that sum alike but for rounding leave one dual a hair inside its bound. LIBSVM takes it
    for free, and so for weak features gives an end of that range, where one class gets every row.
    Rows without weights get LIBSVM's intercept, as the published protocols do.
    """
    lightest, heaviest = np.inf, 0.0
    for k in range(len(duals)):
        if lower[k] < upper[k]:
            penalty = upper[k] - lower[k]
            lightest, heaviest = min(lightest, penalty), max(heaviest, penalty)
    share = _HAIR if lightest < heaviest else 0.0
    total, free, most, least = 0.0, 0, -np.inf, np.inf
    for k in range(len(duals)):
        hair = share * abs(duals[k])
        rises, falls = duals[k] < upper[k] - hair, duals[k] > lower[k] + hair
        total, free = total + errors[k] * (rises & falls), free + (rises & falls)
        most = max(most, errors[k] if rises else -np.inf)
        least = min(least, errors[k] if falls else np.inf)
    return total / free if free else (most + least) / 2


@inlined
def _improve(
    gram: Array,
    narrow: Array,
    copied: Array,
    work: Array,
    duals: Array,
    lower: Array,
    upper: Array,
    enough: float,
) -> None:
    """Two duals at a time, until the gap is small `enough`."""
    errors, no_rise, no_fall, own = work[0], work[1], work[2], work[3]
    mask, i, j, step = np.int32(31), 0, 0, 0.0
    while mask < len(errors) - 1:
        mask = np.int32(2 * mask + 1)
    for _ in range(_MOST_STEPS):
        best, rose, fell, size = _LEAST, narrow[i], narrow[j], np.float32(step)
        for k in range(len(errors)):
            errors[k] -= size * (rose[k] - fell[k])
            best = max(best, _ranked(errors[k] + no_rise[k], k, mask))
        i = int(best & mask)
        _copy_row(gram, narrow, copied, i)
        best, wide, most, height, row = _LEAST, False, errors[i], own[i], narrow[i]
        for k in range(len(errors)):
            gap, curve = most - errors[k] - no_fall[k], height + own[k] - row[k] - row[k]
            wide |= gap >= np.float32(enough)
            merit = gap * abs(gap) / (curve if curve > _FLATTEST else _FLATTEST)
            best = max(best, _ranked(merit, k, mask))
        if not wide:
            return
        j = int(best & mask)
        _copy_row(gram, narrow, copied, j)
        room, depth = upper[i] - duals[i], duals[j] - lower[j]
        curvature = max(gram[i, i] + gram[j, j] - 2 * gram[i, j], _FLATTEST)
        step = min((most - errors[j]) / curvature, room, depth)
        duals[i] = upper[i] if step == room else duals[i] + step
        duals[j] = lower[j] if step == depth else duals[j] - step
        _hide(work, i, duals, lower, upper)
        _hide(work, j, duals, lower, upper)


@inlined
def _hide(work: Array, k: int, duals: Array, lower: Array, upper: Array) -> None:
    work[1, k], work[2, k] = (duals[k] >= upper[k]) * -_HIDDEN, (duals[k] <= lower[k]) * _HIDDEN


@inlined
def _copy_row(gram: Array, narrow: Array, copied: Array, i: int) -> None:
    if not copied[i]:
        copied[i] = True
        for k in range(len(gram)):
            narrow[i, k] = gram[i, k]


@inlined
def subtract(out: Array, factor: float, values: Array) -> None:
    for k in range(len(out)):
        out[k] -= factor * values[k]
