"""The cells that recurrence matrices of one size have in common."""

from collections.abc import Sequence

import numpy as np

from eegrec.kernels.matrix.bit_matrix import Plot
from eegrec.kernels.simd.bit_words import between, popcount
from eegrec.kernels.simd.compiler import Array, kernel

_ROWS = 64  # of every matrix at once: few enough to stay in the cache for all the pairs


def joint_rates(plots: Sequence[Plot], theiler: int) -> Array:
    """For each two matrices, the share of the cells with |i − j| ≥ theiler that are set in both."""
    n, upper = plots[0].rows, plots[0].upper
    shared, diagonal = np.zeros((2, len(plots), len(plots)), np.int64)
    for top in range(0, n, _ROWS):
        first = top // 64 * upper
        strips = np.array([plot.bits[top : top + _ROWS, first:] for plot in plots])
        if not theiler:
            index = np.arange(_ROWS, dtype=np.uint64)
            on_it = (strips[:, index, top // 64 - first] >> index & 1).astype(np.int64)
            diagonal += on_it @ on_it.T
        _clear_band(strips, top - 64 * first, max(theiler, 1))
        _count_shared(strips.reshape(len(plots), -1), shared)
    shared = (shared + np.tril(shared, -1).T) * (1 + upper) + diagonal
    lags = max(n - theiler, 0)
    cells = lags * (lags + 1) if theiler else n * n
    return shared / (cells or np.nan)


@kernel
def _clear_band(strips: Array, middle: int, width: int) -> None:
    """In row k of each strip, clear the cells that lie less than `width` from column middle + k."""
    for k in range(strips.shape[1]):
        for word in range(strips.shape[2]):
            band = between(middle + k - width + 1, middle + k + width, word)
            for strip in range(len(strips) * (band != 0)):
                strips[strip, k, word] &= ~band


@kernel
def _count_shared(strips: Array, shared: Array) -> None:
    for a in range(len(strips)):
        for b in range(a + 1):
            total = 0
            for k in range(strips.shape[1]):
                total += popcount(strips[a, k] & strips[b, k])
            shared[a, b] += total
