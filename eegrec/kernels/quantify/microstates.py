"""The entropy of recurrence microstates (Corso et al. 2018), over every square and not a sample."""

import numpy as np

from eegrec.kernels.matrix.bit_matrix import Plot
from eegrec.kernels.simd.bit_words import ONE, ZERO, between, lowest
from eegrec.kernels.simd.compiler import Array, kernel


def microstate_entropy(plot: Plot, size: int) -> float:
    """In nats, of the patterns in all squares of `size` × `size` cells."""
    rows, columns = plot.rows - size + 1, plot.columns - size + 1
    if min(rows, columns) < 1:
        return np.nan
    counts = _patterns(plot.whole(), rows, columns, size)
    counts[0] = rows * columns - counts.sum()
    shares = counts[counts > 0] / (rows * columns)
    return float(shares @ -np.log(shares))


@kernel
def _patterns(matrix: Array, rows: int, columns: int, size: int) -> Array:
    """How often each but the empty one occurs, with its corner among these rows and columns."""
    counts, last = np.zeros(2 ** (size * size), np.int64), matrix.shape[1] - 1
    mask, span = np.uint64(2**size - 1), np.empty(size, np.uint64)
    for i in range(rows):
        for half in range((columns + 31) // 32):  # 32 corners, whose squares fit one word
            word, busy = half // 2, ZERO
            for k in range(size):
                span[k] = matrix[i + k, word] >> np.uint64(32 * (half % 2))
                if half % 2 and word < last:
                    span[k] |= matrix[i + k, word + 1] << np.uint64(32)
                for shift in range(size):
                    busy |= span[k] >> np.uint64(shift)
            busy &= between(0, min(32, columns - 32 * half), 0)
            while busy:
                corner, code = np.uint64(lowest(busy)), ZERO
                for k in range(size):
                    code = code << np.uint64(size) | span[k] >> corner & mask
                counts[code] += 1
                busy &= busy - ONE
    return counts
