"""The screen for long states that change smoothly, like spectra at a small hop."""

import numpy as np

from eegrec.kernels.matrix.distances import EUCLIDEAN, Space
from eegrec.kernels.matrix.screens import (
    Marks,
    Rough,
    Sample,
    collect,
    largest,
    mirror,
    record,
    rough,
    rounded,
    rounding_slack,
    tile,
    tolerance,
    widen,
)
from eegrec.kernels.simd.bit_words import ALL, between, popcount
from eegrec.kernels.simd.compiler import Array, inlined, kernel, reordered
from eegrec.kernels.simd.lanes import larger, load, load_stretched, splat, store
from eegrec.kernels.simd.vectors import WIDE
from eegrec.memory import aligned

_STRIDE = 8  # states from one node to the next; `load_stretched` allows no other number
_ALONG = np.arange(64, dtype=np.float32) % _STRIDE / _STRIDE  # a word's states, on their chords
_TOGETHER = 2 if WIDE else 1  # nodes whose sums fit the registers
_DIMS = 96  # of a tile: as many as stay in the nearest cache


def is_smooth(space: Space) -> bool:
    """Whether interpolating will pay."""
    states = space.states
    n, dim = states.shape
    if space.metric != EUCLIDEAN or dim < 24 or n < 32 * _STRIDE:
        return False
    first = np.arange(31) * (n - _STRIDE - 1) // 30
    start, middle, end = (states[first + k] for k in (0, _STRIDE // 2, _STRIDE))
    steps = np.array([middle - (start + end) / 2, start - start[np.arange(31) - 5]])
    bend, spread = np.sort(np.einsum("abk,abk->ab", steps, steps))[:, 15]  # median squares
    return bool(bend < 0.04**2 * spread)


class InterpolatedScreen:
    """Every eighth state is a node; the sketch is a point on the chord between two nodes.

    The distance between two such points follows from the distances between their four nodes,
    whatever the dimension of the states.
    """

    def __init__(self, space: Space) -> None:
        states, self._split, self._space = space.states, space.split, space
        n, self._dim = states.shape
        picked = np.minimum(np.arange((n - 1) // _STRIDE + 2) * _STRIDE, n - 1)
        self._nodes, centre, self._scale = rounded(states[picked])
        width = -(-self._dim // 16) * 16  # so that each state starts a cache line
        self._rounded = aligned(n * width, np.dtype(np.float32)).reshape(n, width)
        self._slack = _chord_slack(
            states,
            centre,
            self._scale,
            self._nodes,
            rounding_slack(self._nodes, self._scale),
            self._rounded,
        )
        self._squares = _node_squares(self._nodes)

    def sample(self) -> Sample:
        # On smooth states a lattice of pairs is several times as precise as a random draw.
        last, turn = len(self._nodes) - 1, self._split // _STRIDE
        squares = self._squares[: turn + 1 if self._split else last : 2, turn:last:2].ravel()
        return Sample(np.sqrt(squares), 6 * len(squares), 1 / self._scale)

    def mark(self, low: float, high: float) -> Marks:
        low, high = widen(low, high, self._scale, self._dim)
        chords = np.zeros(len(self._squares) + 8, np.float32)  # squared, with a word's to spare
        chords[: len(self._squares) - 1] = self._squares.diagonal(1)[: len(self._squares) - 1]
        arguments = self._squares, chords, self._slack, low, high, self._split
        return collect(_mark_interpolated, self._space, *arguments)

    def quick(self, rows: Array, columns: Array) -> Rough:
        if self._slack.max() > 2**30:  # a spike between two nodes, too large for float32
            return Rough(self._space.exact(rows, columns))
        # No state is farther from the centre than its slack beyond the farthest node.
        slack = rounding_slack(self._nodes, self._scale) + 2.0**-23 * self._slack.max()
        return rough(self._rounded, slack, self._scale, EUCLIDEAN, rows, columns)


@kernel
def _node_squares(nodes: Array) -> Array:
    """Squared distances between nodes."""
    tiles = tile(nodes)
    n, width = len(nodes), 64 * len(tiles)
    squares = np.zeros((n + 1, width), np.float32)[:n]  # the last row is read past its end
    dim = nodes.shape[1]
    for word in range(len(tiles)):
        for first in range(0, dim, _DIMS):
            for a in range(0, min(64 * word + 64, n), _TOGETHER):
                b = min(a + _TOGETHER, n) - 1
                total, other = (
                    load(squares, a * width + 64 * word),
                    load(squares, b * width + 64 * word),
                )
                for k in range(first, min(first + _DIMS, dim)):
                    values = load(tiles, (word * dim + k) * 64)
                    step, stride = (
                        splat(nodes[a, np.uint64(k)]) - values,
                        splat(nodes[b, np.uint64(k)]) - values,
                    )
                    total, other = total + step * step, other + stride * stride
                store(squares, a * width + 64 * word, total)
                if _TOGETHER > 1:
                    store(squares, b * width + 64 * word, other)
    mirror(squares)
    return squares


@reordered
def _chord_slack(
    states: Array, centre: Array, scale: float, nodes: Array, node_slack: Array, narrow: Array
) -> Array:
    """Each state's distance from its sketch, plus what rounding can add to the sketch's distances.

    Interpolating squares subtracts t(1 − t)·chord², whose error is not relative to the result.
    `narrow` gets the centred, scaled states, padded with zeros.
    """
    n, dim = states.shape
    slack = np.empty(n)
    for i in range(n):
        a, t = i // _STRIDE, (i % _STRIDE) / _STRIDE
        residual = chord = 0.0
        for k in range(dim):
            start = np.float64(nodes[a, k])
            step = nodes[a + 1, k] - start
            value = (states[i, k] - centre[k]) * scale
            narrow[i, k] = value
            residual += (value - start - t * step) ** 2
            chord += step * step
        for k in range(dim, narrow.shape[1]):
            narrow[i, k] = 0
        cancellation = np.sqrt(2 * tolerance(dim) * t * (1 - t) * chord)
        slack[i] = np.sqrt(residual) + cancellation + node_slack[a] + node_slack[a + 1]
    return slack * (1 + tolerance(dim))


@inlined
def _along_chords(squares: Array, chords: Array, a: int, first: int, out: Array) -> None:
    """Squared distances from node a to the sketches, from node `first` on (Stewart's theorem)."""
    t, row = load(_ALONG, 0), a * squares.shape[1]
    rest = splat(1) - t
    for word in range(first // 8, len(out) // 64):
        at = row + 8 * word
        left, right = load_stretched(squares, at), load_stretched(squares, at + 1)
        dip = t * rest * load_stretched(chords, 8 * word)
        store(out, 64 * word, rest * left + t * right - dip)


@kernel
def _mark_interpolated(
    squares: Array,
    chords: Array,
    slack: Array,
    low: float,
    high: float,
    split: int,
    inside: Array,
    unsure: Array,
) -> tuple[int, int]:
    n, words = len(slack), inside.shape[1]
    buffers = np.zeros((3, 64 * words), np.float32)
    from_start, from_end, slacks = buffers[0], buffers[1], buffers[2]
    for j in range(n):  # a slice would have Numba compile its error messages, for two seconds
        slacks[j] = slack[j]
    _along_chords(squares, chords, 0, 0, from_end)
    n_words = n_inside = 0
    rows = split or n
    for a in range((rows - 1) // _STRIDE + 1):
        from_start, from_end = from_end, from_start
        _along_chords(squares, chords, a + 1, a, from_end)
        top, bottom = _STRIDE * a, min(_STRIDE * a + _STRIDE, rows)
        reach = splat(high + largest(slack[top:bottom]))
        for word in range(max(top, split) // 64, words):
            start, end = load(from_start, 64 * word), load(from_end, 64 * word)
            margin, dip = load(slacks, 64 * word), splat(chords[a] / 4)
            limit = (reach + margin) * (reach + margin) + dip
            if (limit < start) & (limit < end) == ALL:
                continue  # the whole chord is far from all 64 sketches
            for i in range(top, bottom):
                t = (i - top) / _STRIDE
                start, end = load(from_start, 64 * word), load(from_end, 64 * word)
                mixed = splat(1 - t) * start + splat(t) * end - splat(t * (1 - t) * chords[a])
                near = larger(splat(low - slack[i]) - margin, splat(0))
                far = splat(high + slack[i]) + margin
                wanted = between(max(i + 1, split), n, word)
                sure = (larger(mixed, splat(0)) < near * near) & wanted
                maybe = ~(far * far < mixed) & wanted & ~sure
                inside[np.uint64(i), np.uint64(word)] = sure
                n_words = record(unsure, n_words, i, word, maybe)
                n_inside += popcount(sure)
    return n_words, n_inside
