"""Distances between states, in float64.

The *exact* distance takes the differences in index order: it sums their squares and takes the
root, sums their sizes, or keeps the largest. Every cell of a recurrence matrix is the one that
this definition gives.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.jit import Array, kernel, reordered

EUCLIDEAN, MANHATTAN, MAXIMUM = range(3)
METRICS = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "maximum": MAXIMUM}


class Space(NamedTuple):
    """States, their metric, and the pairs i < j that are asked about."""

    states: Array
    metric: int = EUCLIDEAN
    split: int = 0  # if not 0, only i < split ≤ j: two series, one after the other

    def exact(self, rows: Array, columns: Array) -> Array:
        return _exact(self.states, rows, columns, self.metric)

    def quick(self, rows: Array, columns: Array) -> tuple[Array, float]:
        """Distances summed in the fastest order, and a bound on their relative error."""
        dim = self.states.shape[1]
        if dim < 16 or self.metric != EUCLIDEAN:
            return self.exact(rows, columns), 0.0
        return _vectorised(self.states, rows, columns), dim * 2.0**-52


@kernel
def _extended(total: float, step: float, metric: int) -> float:
    if metric == EUCLIDEAN:
        return total + step * step
    return total + abs(step) if metric == MANHATTAN else max(total, abs(step))


@kernel
def _exact(states: Array, rows: Array, columns: Array, metric: int) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        i, j, total = rows[pair], columns[pair], 0.0
        for k in range(states.shape[1]):
            total = _extended(total, states[i, k] - states[j, k], metric)
        out[pair] = np.sqrt(total) if metric == EUCLIDEAN else total
    return out


@reordered
def _vectorised(states: Array, rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        first, second, total = states[rows[pair]], states[columns[pair]], 0.0
        for k in range(len(first)):
            total += (first[k] - second[k]) ** 2
        out[pair] = np.sqrt(total)
    return out


@kernel
def exact_rows(states: Array, transposed: Array, metric: int) -> Array:
    """The exact distance from each state to each column of `transposed`."""
    dim, count = transposed.shape
    out = np.zeros((len(states), count))
    for first in range(0, count, 128):  # columns that stay in the cache for all the rows
        for i in range(len(states)):
            totals = out[i, first : first + 128]
            for k in range(dim):
                value, others = states[i, k], transposed[k, first : first + 128]
                for j in range(len(totals)):
                    totals[j] = _extended(totals[j], value - others[j], metric)
    return np.sqrt(out) if metric == EUCLIDEAN else out
