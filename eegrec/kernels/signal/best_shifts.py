"""The centroid and the shift at which a window's cosine is largest.

`bounds[i, c]` is never below window i's largest cosine with the centroid c. Float32 correlations,
with a margin for their rounding, only tighten the bounds; the winner is found in float64 among the
centroids that the bounds leave. Centroids have unit length, and a piece of zeros has the cosine 0.
"""

import numpy as np

from eegrec.kernels.simd.compiler import Array, inlined, kernel, reordered

_EPSILON = 2.0**-23
_TINY = 1e-12  # the rounding of a float64 cosine


@kernel
def _prepare(window: Array, length: int, scaled: Array, inverse: Array, tails: Array) -> None:
    """The window with a largest value near 1, and the inverse norm of each piece of that.

    A piece is the tail of one block of `length` samples and the head of the next. Nothing is
    subtracted, so a spike costs the quiet pieces after it no digits.
    """
    largest = 0.0
    for j in range(len(window)):
        largest = max(largest, abs(window[j]))
    factor = 2.0 ** -np.ceil(np.log2(largest)) if largest > 1e-300 else 0.0
    for j in range(len(window)):
        scaled[j] = window[j] * factor
    for first in range(0, len(inverse), length):
        total = 0.0
        for j in range(first + length - 1, first - 1, -1):
            total += scaled[np.uint64(j)] ** 2
            tails[np.uint64(j)] = total
        total = 0.0
        for j in range(first + 1, min(first + length, len(inverse))):
            total += scaled[np.uint64(j + length - 1)] ** 2
            tails[np.uint64(j)] += total
    for shift in range(len(inverse)):
        inverse[shift] = 1 / np.sqrt(tails[shift]) if tails[shift] > 0 else 0.0


@kernel
def prepared(windows: Array, length: int) -> tuple[Array, Array]:
    size = windows.shape[1]
    scaled, tails = np.empty(windows.shape), np.empty(size)
    inverse = np.empty((len(windows), size - length + 1))
    for i in range(len(windows)):
        _prepare(windows[i], length, scaled[i], inverse[i], tails)
    return scaled, inverse


@reordered
def rivals(
    scaled: Array, inverse: Array, units: Array, labels: Array, shifts: Array, bounds: Array
) -> Array:
    """Which centroids may reach the cosine that each window has at its last label and shift."""
    wanted = np.empty(bounds.shape, np.bool_)
    for i in range(len(scaled)):
        piece, unit, total = scaled[i, shifts[i] :], units[labels[i]], 0.0
        for j in range(len(unit)):
            total += piece[j] * unit[j]
        least, count = total * inverse[i, shifts[i]] - _TINY, 0
        for c in range(len(units)):
            wanted[i, c] = bounds[i, c] >= least
            count += wanted[i, c]
        if count == 1:  # nothing to choose from
            wanted[i] = False
    return wanted


@kernel
def tighten_by_products(
    scaled: Array, inverse: Array, units: Array, wanted: Array, bounds: Array
) -> None:
    """One matrix product a window: its unit pieces with the wanted float32 centroids."""
    count, length = units.shape
    shifts = inverse.shape[1]
    pieces, picked = np.empty((length, shifts), np.float32), np.empty_like(units)
    cosines, picks = np.empty((count, shifts), np.float32), np.empty(count, np.int64)
    signal, factors = np.empty(scaled.shape[1], np.float32), np.empty(shifts, np.float32)
    for i in range(len(scaled)):
        found = 0
        for c in range(count):
            picks[found] = c
            found += wanted[i, c]
            if found == count:
                break
        if not found or not _narrowed(scaled[i], inverse[i], signal, factors):
            continue
        for k in range(found):
            _copy(units[picks[k]], picked[k])
        for j in range(length):
            row, later = pieces[j], signal[j:]
            for shift in range(shifts):
                row[shift] = later[shift] * factors[shift]
        np.dot(picked[:found], pieces, cosines[:found])
        words = cosines.view(np.int32)
        for k in range(found):
            bounds[i, picks[k]] = _largest(words[k]) + (length + 8) * _EPSILON


@inlined
def _copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@kernel
def _narrowed(scaled: Array, inverse: Array, signal: Array, factors: Array) -> bool:
    """Copy to float32; false if some piece is too quiet for that."""
    _copy(scaled, signal)
    _copy(inverse, factors)
    return _largest(factors.view(np.int32)) < 1e20


@inlined
def _largest(words: Array) -> np.float32:
    """Of float32 values and 0. Their bits order as integers do, and that loop vectorises."""
    largest = np.int32(0)
    for j in range(len(words)):
        largest = np.int32(max(largest, words[j]))
    return np.int32(largest).view(np.float32)


@kernel
def multiply_spectra(windows: Array, units: Array, rows: Array, columns: Array, out: Array) -> None:
    for k in range(len(rows)):
        left, right, product = windows[rows[k]], units[columns[k]], out[k]
        for j in range(len(left)):
            product[j] = left[j] * right[j]


@kernel
def tighten_by_correlations(
    correlations: Array, factors: Array, errors: Array, rows: Array, columns: Array, bounds: Array
) -> None:
    """`errors` bounds each window's rounding, which quiet pieces magnify."""
    cosines = np.empty(factors.shape[1], np.float32)
    words = cosines.view(np.int32)
    for k in range(len(rows)):
        values, inverse, error = correlations[k], factors[rows[k]], errors[rows[k]]
        for shift in range(len(cosines)):
            cosines[shift] = (values[shift] + error) * inverse[shift]
        bounds[rows[k], columns[k]] = _largest(words) + 4 * _EPSILON


@kernel
def settle(
    scaled: Array,
    inverse: Array,
    units: Array,
    bounds: Array,
    labels: Array,
    shifts: Array,
    cosines: Array,
) -> None:
    """Try the centroid with the highest bound, then all that may win. Of equals, the first."""
    sums = np.empty(inverse.shape[1])
    for i in range(len(scaled)):
        top, best = bounds[i].argmax(), -np.inf
        for turn in range(-1, len(units)):
            c = top if turn < 0 else turn
            if turn == top or bounds[i, c] < best:
                continue
            _correlate(scaled[i], units[c], sums)
            cosine, place = -np.inf, 0
            for shift in range(len(sums)):
                if sums[shift] * inverse[i, shift] > cosine:
                    cosine, place = sums[shift] * inverse[i, shift], shift
            bounds[i, c] = cosine + 2 * _EPSILON
            if cosine > best or (cosine == best and c < labels[i]):
                best, labels[i], shifts[i] = cosine, c, place
        cosines[i] = best


@kernel
def _correlate(signal: Array, unit: Array, sums: Array) -> None:
    sums[:] = 0
    whole = len(unit) - len(unit) % 4
    for j in range(0, whole, 4):
        a, b, c, d = signal[j:], signal[j + 1 :], signal[j + 2 :], signal[j + 3 :]
        p, q, r, s = unit[j], unit[j + 1], unit[j + 2], unit[j + 3]
        for shift in range(len(sums)):
            sums[shift] += (a[shift] * p + b[shift] * q) + (c[shift] * r + d[shift] * s)
    for j in range(whole, len(unit)):
        a, p = signal[j:], unit[j]
        for shift in range(len(sums)):
            sums[shift] += a[shift] * p


@kernel
def add_pieces(windows: Array, labels: Array, shifts: Array, sums: Array) -> None:
    for i in range(len(windows)):
        total, piece = sums[labels[i]], windows[i, shifts[i] :]
        for j in range(len(total)):
            total[j] += piece[j]
