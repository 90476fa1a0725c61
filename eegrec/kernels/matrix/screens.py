"""Screens: sort all pairs of states, in float32, into surely near, surely far and unsure.

A screen replaces each state by a *sketch* that is cheap to compare and lies within a known
*slack* of it. By the triangle inequality the true distance of two states differs from that of
their sketches by at most the sum of their slacks. Rounding is covered too: by the slacks where it
is absolute, and by `tolerance` where it is relative. So, given a bracket [low, high],

- a pair marked `inside` has an exact distance below `low`, and
- a pair marked neither `inside` nor `unsure` has one above `high`.

The choice of screen changes how many pairs stay unsure, and so the time, but never the result.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from eegrec.kernels.matrix import bit_matrix
from eegrec.kernels.matrix.distances import EUCLIDEAN, MANHATTAN, Space
from eegrec.kernels.simd.bit_words import popcount
from eegrec.kernels.simd.compiler import Array, Kernel, inlined, kernel, reordered

_EPSILON = 2.0**-23  # twice float32's unit roundoff
_UNDERFLOW = 2.0**-50  # a slack, after scaling, that covers squares too small for float32


class Marks(NamedTuple):
    """The pairs i < j that are not surely far, with the number of each sort."""

    inside: Array  # a bit matrix
    places: Array  # of the words that hold unsure pairs, as `list_cells` takes them
    unsure: Array  # those words
    n_inside: int
    n_unsure: int


class Sample(NamedTuple):
    """Approximate distances, spread like all."""

    distances: Array
    worth: int  # as many random pairs would tell as much
    unit: float = 1.0


class Screen(Protocol):
    def sample(self) -> Sample: ...

    def mark(self, low: float, high: float) -> Marks:
        """Sort every pair against the bracket."""

    def quick(self, rows: Array, columns: Array) -> "Rough":
        """The distances of these pairs, as fast as they can be had with a known error."""


class Rough(NamedTuple):
    """Each distance is within `relative` of itself, plus `absolute`, of the exact one."""

    distances: Array
    relative: float = 0.0
    absolute: float = 0.0


def collect(mark: Kernel, space: Space, *arguments: Any) -> Marks:
    """`mark` gives the number of unsure words, and that of the pairs inside."""
    inside = bit_matrix.zeros(len(space.states), space.split)
    width = inside.shape[1]
    unsure = np.empty((2, 32 * width * (width + 1)), np.uint64)  # mostly never touched
    n_words, n_inside = mark(*arguments, inside, unsure)
    places, words = unsure[:, :n_words]
    return Marks(inside, places, words, n_inside, _count(words))


@kernel
def _count(words: Array) -> int:
    count = 0
    for k in range(len(words)):
        count += popcount(words[k])
    return count


def rough(
    sketches: Array, slack: Array, scale: float, metric: int, rows: Array, columns: Array
) -> Rough:
    """Distances from float32 points, which take half the reading of the states."""
    measure = {EUCLIDEAN: _rough, MANHATTAN: _rough_sums}.get(metric, _rough_maxima)
    distances = measure(sketches, rows, columns) / scale
    return Rough(distances, tolerance(sketches.shape[1]), 2 * float(slack.max()) / scale)


@reordered
def _rough(points: Array, rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        i, j, total = rows[pair], columns[pair], np.float32(0)
        for k in range(points.shape[1]):
            step = points[i, k] - points[j, k]
            total += step * step
        out[pair] = total
    return np.sqrt(out, out)


@reordered
def _rough_sums(points: Array, rows: Array, columns: Array) -> Array:
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        i, j, total = rows[pair], columns[pair], np.float32(0)
        for k in range(points.shape[1]):
            total += abs(points[i, k] - points[j, k])
        out[pair] = total
    return out


@kernel
def _rough_maxima(points: Array, rows: Array, columns: Array) -> Array:
    """Floats that are not negative sort like their bit patterns, whose maximum vectorises."""
    out = np.empty(len(rows))
    for pair in range(len(rows)):
        i, j, most = rows[pair], columns[pair], np.int32(0)
        for k in range(points.shape[1]):
            most = max(most, np.float32(abs(points[i, k] - points[j, k])).view(np.int32))
        out[pair] = np.int32(most).view(np.float32)
    return out


@inlined
def record(unsure: Array, n_words: int, i: int, word: int, maybe: np.uint64) -> int:
    """Store a word of unsure pairs. An empty one is overwritten by the next."""
    unsure[0, np.uint64(n_words)], unsure[1, np.uint64(n_words)] = i << 32 | 64 * word, maybe
    return n_words + (maybe != 0)


@kernel
def tolerance(dim: int) -> float:
    """A bound, with room to spare, on the relative error of a float32 squared distance."""
    return (dim + 16) * _EPSILON


def widen(low: float, high: float, scale: float, dim: int) -> tuple[float, float]:
    return low * scale * (1 - tolerance(dim)), high * scale * (1 + tolerance(dim))


@kernel
def rounded(points: Array) -> tuple[Array, Array, float]:
    """Centre, scale by a power of two and round to float32; gives also the centre and scale.

    The centre is a median, so that neither an offset nor a spike takes up float32's digits.
    """
    (n, dim), centre = points.shape, _medians(points[:: len(points) // 16 + 1])
    reach, sketches = np.zeros(dim), np.empty((n, dim), np.float32)
    for i in range(n):
        for k in range(dim):
            reach[k] = max(reach[k], abs(points[i, k] - centre[k]))
    scale = math.ldexp(1.0, min(20 - math.frexp(largest(reach))[1], 500))
    for i in range(n):
        for k in range(dim):
            sketches[i, k] = (points[i, k] - centre[k]) * scale
    return sketches, centre, scale


@inlined
def largest(values: Array) -> float:
    """Of values that are not negative. NumPy's `max` takes half a second to compile."""
    most = 0.0
    for value in values:
        most = max(most, value)
    return most


@kernel
def _medians(few: Array) -> Array:
    """Of each column: the largest value that no more than half of the others lie below."""
    medians = np.full(few.shape[1], -np.inf)
    for k in range(few.shape[1]):
        for value in few[:, k]:
            below = 0
            for other in few[:, k]:
                below += other < value
            medians[k] = max(medians[k], value if below <= len(few) // 2 else -np.inf)
    return medians


@reordered
def rounding_slack(sketches: Array, scale: float) -> Array:
    """How far rounding may have moved each point. The last term covers underflow in float64."""
    slack = np.empty(len(sketches))
    for i in range(len(sketches)):
        total = np.float32(0)
        for k in range(sketches.shape[1]):
            total += sketches[i, k] * sketches[i, k]
        slack[i] = _EPSILON * np.sqrt(total) + _UNDERFLOW + 1e-150 * scale
    return slack


@inlined
def mirror(square: Array) -> None:
    """Fill the lower triangle from the upper."""
    for a in range(len(square)):
        for b in range(a):
            square[a, b] = square[b, a]


@kernel
def tile(points: Array) -> Array:
    """Regroup points as (word, dimension, lane), so that 64 of them load as `Lanes`."""
    n, dim = points.shape
    tiles = np.zeros((n // 64 + 1, dim, 64), np.float32)
    for j in range(n):
        for k in range(dim):
            tiles[j // 64, k, j % 64] = points[j, k]
    return tiles
