"""Distances between states, in float64.

The *exact* distance takes the differences in index order: it sums their squares and takes the
root, sums their sizes, or keeps the largest. Every cell of a recurrence matrix is the one that
this definition gives.
"""

from typing import NamedTuple

import numpy as np

from eegrec.kernels.simd.compiler import Array, inlined, kernel
from eegrec.kernels.simd.lanes import Lanes, larger, size

EUCLIDEAN, MANHATTAN, MAXIMUM = range(3)
METRICS = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "maximum": MAXIMUM}


class Space(NamedTuple):
    """States, their metric, and the pairs i < j that are asked about."""

    states: Array
    metric: int = EUCLIDEAN
    split: int = 0  # if not 0, only i < split ≤ j: two series, one after the other
    delay: int = 0  # if not 0, these are the delay states of the one series, or of each

    def exact(self, rows: Array, columns: Array) -> Array:
        return _exact(self.states, rows, columns, self.metric)


@inlined
def extended(total: float, step: float, metric: int) -> float:
    """A distance after one more dimension; its square, if it is Euclidean."""
    if metric == EUCLIDEAN:
        return total + step * step
    return total + abs(step) if metric == MANHATTAN else max(total, abs(step))


@inlined
def extended_lanes(total: Lanes, step: Lanes, metric: int) -> Lanes:
    if metric == EUCLIDEAN:
        return total + step * step
    return total + size(step) if metric == MANHATTAN else larger(total, size(step))


@kernel
def _exact(states: Array, rows: Array, columns: Array, metric: int) -> Array:
    out = np.empty(len(rows))
    if metric == EUCLIDEAN:  # a loop of its own, with no choice inside
        for pair in range(len(rows)):
            out[pair] = total_of(states, rows[pair], columns[pair], EUCLIDEAN)
        return np.sqrt(out, out)
    for pair in range(len(rows)):
        out[pair] = total_of(states, rows[pair], columns[pair], metric)
    return out


@inlined
def total_of(states: Array, i: int, j: int, metric: int) -> float:
    total = 0.0
    for k in range(states.shape[1]):
        total = extended(total, states[i, k] - states[j, k], metric)
    return total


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
                    totals[j] = extended(totals[j], value - others[j], metric)
    return np.sqrt(out) if metric == EUCLIDEAN else out
