"""A matrix with missing states: lines end at those, and rates leave them out."""

import numpy as np
from scipy.signal import fftconvolve

from eegrec.kernels.matrix.bit_matrix import Plot, set_rows, unpacked, zeros
from eegrec.kernels.quantify.measures import Lines, Rules, diagonal_histogram, lag_rates
from eegrec.kernels.quantify.vertical_runs import vertical_lines_in
from eegrec.kernels.simd.compiler import Array

_ROWS = 256


def spread_out(plot: Plot, known: Array) -> Plot:
    """From the matrix of the `known` states, that of all. The others recur with none."""
    whole, matrix, places = plot.whole(), zeros(len(known)), np.flatnonzero(known)
    for top in range(0, plot.rows, _ROWS):
        rows = places[top : top + _ROWS]
        cells, packed = np.zeros((len(rows), len(known)), bool), np.empty_like(matrix[: len(rows)])
        cells[:, places] = unpacked(whole[top : top + len(rows)], plot.columns)
        set_rows(packed, 0, cells)
        matrix[rows] = packed
    return Plot(matrix, len(known), len(known), upper=False)


def masked_lines(plot: Plot, known: Array, rules: Rules) -> Lines:
    """Of a matrix that was spread out. A lag's cells are scaled to a whole diagonal's."""
    count, lags = len(known), np.arange(len(known))
    runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
    pairs = fftconvolve(1.0 * known, 1.0 * known[::-1])[count - 1 :].round()
    cells = lag_rates(plot, lags) * (count - lags) ** 2 / np.where(pairs > 0, pairs, np.nan)
    vertical = vertical_lines_in(plot.bits, runs, rules.theiler_vertical)
    return Lines(count, diagonal_histogram(plot, rules.theiler), vertical, cells)
