"""Passes over a table with gaps, which every fold of every shuffle repeats."""

import numpy as np

from eegrec.kernels.simd.compiler import Array, kernel


@kernel
def prepared(
    values: Array,
    rows: Array,
    low: Array,
    high: Array,
    fill: Array,
    offset: Array,
    factor: Array,
    out: Array,
) -> None:
    """With each column's `fill` for what is NaN or out of its bounds, then shifted and scaled."""
    for i, row in enumerate(rows):
        for j in range(values.shape[1]):
            value, other = values[row, j], fill[j]
            kept = (value >= low[j]) & (value <= high[j])
            out[i, j] = ((value if kept else other) - offset[j]) * factor[j]


@kernel
def finite_extremes(values: Array, rows: Array) -> tuple[Array, Array]:
    """Of each column in these rows; infinite if it has none."""
    least, most = np.full(values.shape[1], np.inf), np.full(values.shape[1], -np.inf)
    for row in rows:
        for j in range(values.shape[1]):
            value, low, high = values[row, j], least[j], most[j]
            known = abs(value) < np.inf
            least[j] = value if known & (value < low) else low
            most[j] = value if known & (value > high) else high
    return least, most


@kernel
def finite_means(values: Array) -> Array:
    """Of each column; 0 if it has none. That of equal values is exactly their value."""
    rows, columns = values.shape
    first, sums, counts = np.zeros(columns), np.zeros(columns), np.zeros(columns)
    for j in range(columns):
        for i in range(rows):
            if np.isfinite(values[i, j]):
                first[j] = values[i, j]
                break
    for i in range(rows):
        for j in range(columns):
            step = values[i, j] - first[j]
            known = abs(step) < np.inf
            sums[j] += step if known else 0.0
            counts[j] += 1.0 if known else 0.0
    return first + sums / np.maximum(counts, 1)


@kernel
def standardised(values: Array, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
    """z-scores of these rows and columns, with each column's mean and factor: 0 if constant."""
    found, width = np.empty((len(rows), len(columns))), len(columns)
    mean, factor = np.zeros(width), np.zeros(width)
    for i, row in enumerate(rows):
        for j in range(width):
            found[i, j] = values[row, np.uint64(columns[j])]
        for j in range(width):
            mean[j] += found[i, j] - found[0, j]
    for j in range(width):
        mean[j] = found[0, j] + mean[j] / len(rows)
    for i in range(len(rows)):
        for j in range(width):
            factor[j] += (found[i, j] - mean[j]) ** 2
    for j in range(width):
        factor[j] = np.sqrt(len(rows) / factor[j]) if factor[j] > 0 else 0.0
    for i in range(len(rows)):
        for j in range(width):
            found[i, j] = (found[i, j] - mean[j]) * factor[j]
    return found, mean, factor
