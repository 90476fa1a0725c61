"""Corrections for the diagonal lines that the matrix's border cuts short.

They follow Kraemer and Marwan (2019). A border line is one that touches the border at either end.
"""

import numpy as np

from eegrec.kernels.matrix.bit_matrix import Plot
from eegrec.kernels.simd.bit_words import ONE
from eegrec.kernels.simd.compiler import Array, kernel


def corrected(histogram: Array, plot: Plot, theiler: int, border: str) -> Array:
    """The scheme "dibo" drops the border lines, and "kelo" all but each triangle's longest.

    "censi" gives them all the length of the longest.
    """
    sides = plot.sides()
    upper = _border_lines(sides[0], plot.rows, plot.columns, theiler)
    lower = _border_lines(sides[-1], plot.columns, plot.rows, max(theiler, 1))
    every = np.concatenate([upper, lower])
    histogram = histogram - np.bincount(every, minlength=len(histogram))
    if border == "kelo":
        np.add.at(histogram, [each.max(initial=0) for each in (upper, lower)], 1)
    elif border == "censi":
        histogram[every.max(initial=0)] += len(every)
    histogram[0] = 0
    return histogram


@kernel
def _border_lines(matrix: Array, rows: int, columns: int, first: int) -> Array:
    """Their lengths, at the lags j − i from `first` on."""
    lengths = np.zeros((columns, 2), np.int64)
    for lag in range(first, columns):
        cells = min(rows, columns - lag)
        head = lengths[lag, 0] = _run(matrix, 0, lag, 1, cells)
        lengths[lag, 1] = _run(matrix, cells - 1, lag, -1, cells - head)
    return lengths.ravel()[lengths.ravel() > 0]


@kernel
def _run(matrix: Array, i: int, lag: int, way: int, most: int) -> int:
    length = 0
    while length < most and matrix[i, (i + lag) // 64] >> np.uint64((i + lag) % 64) & ONE:
        length, i = length + 1, i + way
    return length
