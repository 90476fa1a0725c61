"""Euclidean distances between listed pairs of states, in float64.

The *exact* distance is the square root of the squared differences summed in index order. Every
cell of a recurrence matrix is the one that this definition gives.
"""

import numpy as np

from eegrec.kernels.jit import Array, kernel, reordered


@kernel
def exact_distances(states: Array, rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        i, j, total = rows[pair], columns[pair], 0.0
        for k in range(states.shape[1]):
            step = states[i, k] - states[j, k]
            total += step * step
        out[pair] = np.sqrt(total)
    return out


@reordered
def _vectorised_distances(states: Array, rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        i, j, total = rows[pair], columns[pair], 0.0
        for k in range(states.shape[1]):
            step = states[i, k] - states[j, k]
            total += step * step
        out[pair] = np.sqrt(total)
    return out


def quick_distances(states: Array, rows: Array, columns: Array) -> tuple[Array, float]:
    """Distances summed in the fastest order, and a bound on their relative error."""
    dim = states.shape[1]
    if dim < 16:
        return exact_distances(states, rows, columns), 0.0
    return _vectorised_distances(states, rows, columns), dim * 2.0**-52
