"""The matrix in which each row has its own radius: that of a fixed number of neighbours.

A row's distances are taken in float32, and a bracket around its radius is found by counting. As in
`screens`, only the few that rounding could put within that bracket are then measured exactly.
"""

import numpy as np

from eegrec.kernels.matrix import bit_matrix
from eegrec.kernels.matrix.bit_matrix import Plot
from eegrec.kernels.matrix.direct_screen import DirectScreen, separations
from eegrec.kernels.matrix.distances import EUCLIDEAN, Space, total_of
from eegrec.kernels.matrix.ranks import pattern_at
from eegrec.kernels.matrix.screens import tile, tolerance
from eegrec.kernels.matrix.ties import below_ties
from eegrec.kernels.simd.bit_lists import list_bits, room
from eegrec.kernels.simd.bit_words import ONE, popcount
from eegrec.kernels.simd.compiler import Array, bare, kernel
from eegrec.kernels.simd.lanes import load, splat, store
from eegrec.memory import aligned

_ROWS = 4  # that share a tile while it is in the nearest cache
_FEW = 16  # distances in a bracket
_INFINITY = int(np.float32(np.inf).view(np.int32))
_STEP = 2**21  # of a bit pattern: about a fifth more


def at_neighbours(space: Space, count: int) -> tuple[Plot, Array]:
    """The matrix, and each row's own radius: element `count` of that row's sorted distances."""
    states, metric, split, _ = space
    rows, columns = split or len(states), len(states) - split
    if not 0 <= count < columns:  # the kernels check no bounds
        raise IndexError(f"neighbour {count} of {columns}")
    matrix, (sketches, slack, _) = (
        bit_matrix.zeros(max(rows, columns)),
        DirectScreen(space).sketches,
    )
    block = aligned(_ROWS * 64 * (columns // 64 + 1), np.dtype(np.float32)).reshape(_ROWS, -1)
    radii = _fill(states, sketches, slack, metric, split, count, block, matrix)
    return Plot(matrix, rows, columns, upper=False), radii


@kernel
def _fill(
    states: Array,
    sketches: Array,
    slack: Array,
    metric: int,
    split: int,
    count: int,
    block: Array,
    matrix: Array,
) -> Array:
    (n, dim), tiles = states.shape, tile(sketches[split:])
    words, radii, guess = len(tiles), np.empty(split or n), _INFINITY // 2
    unsure, columns, exact = np.empty(words, np.uint64), room(words), np.empty(n)
    for i in range(len(radii)):
        if i % _ROWS == 0:
            for word in range(words):
                for k in range(min(_ROWS, len(radii) - i)):
                    apart = separations(sketches, i + k, tiles, word, metric)
                    store(block, 64 * (k * words + word), apart)
        row = block[i % _ROWS]
        row[n - split :] = np.nan
        guess, above = _bracket(row, count, guess)
        near = splat(_widened(guess, -tolerance(dim), -2 * slack[i], metric))
        far, rank = splat(_widened(above, tolerance(dim), 2 * slack[i], metric)), count
        for word in range(words):
            matrix[i, word] = sure = load(row, 64 * word) < near
            unsure[word], rank = (load(row, 64 * word) < far) ^ sure, rank - popcount(sure)
        listed = list_bits(unsure, columns)
        for k in range(listed):
            total = total_of(states, i, split + columns[k], metric)
            exact[k] = np.sqrt(total) if metric == EUCLIDEAN else total
        radii[i] = _at_rank(exact[:listed], rank)
        limit = below_ties(radii[i])
        for k in range(listed):
            matrix[i, columns[k] >> 6] |= (ONE * (exact[k] < limit)) << np.uint64(columns[k] & 63)
    return radii


@bare
def _bracket(row: Array, count: int, guess: int) -> tuple[int, int]:
    """Two bit patterns, of which the first lies above at most `count` values, and the second more.

    It strides from the last row's until it has both, and then halves the gap.
    """
    low, high, under, over, step = 0, _INFINITY, 0, len(row), _STEP
    while over - under > _FEW and high - low > 1:
        guess = guess if low < guess < high else (low + high) // 2
        limit, below = np.int32(guess).view(np.float32), np.int32(0)
        for k in range(len(row)):
            below = np.int32(below + (row[k] < limit))
        if below <= count:
            low, under, guess = guess, int(below), guess + step
        else:
            high, over, guess = guess, int(below), guess - step
        step = min(2 * step, _INFINITY)
    return low, high


@bare
def _widened(pattern: int, relative: float, absolute: float, metric: int) -> float:
    """Twice by the error: the radius may lie beyond the bracket, and a sketch beyond its state."""
    value = np.float64(np.int32(pattern).view(np.float32))
    distance = np.sqrt(value) if metric == EUCLIDEAN else value
    for _ in range(2):
        distance = max(distance * (1 + relative) + absolute, 0.0)
    return distance * distance if metric == EUCLIDEAN else distance


@kernel
def _at_rank(distances: Array, rank: int) -> float:
    if len(distances) > 4 * _FEW:  # many tie
        return np.uint64(pattern_at(distances.view(np.uint64), rank)).view(np.float64)
    found = 0.0
    for value in distances:
        below = 0
        for k in range(len(distances)):
            below += distances[k] < value
        found = max(found, value if below <= rank else 0.0)
    return found
