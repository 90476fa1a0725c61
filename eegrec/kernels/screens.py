"""Screens: sort all pairs of states, in float32, into surely near, surely far and unsure.

A screen replaces each state by a *sketch* that is cheap to compare and lies within a known
*slack* of it. By the triangle inequality the true distance of two states differs from that of
their sketches by at most the sum of their slacks. Rounding is covered too: by the slacks where it
is absolute, and by `_tolerance` where it is relative. So, given a bracket [low, high],

- a pair marked `inside` has an exact distance below `low`, and
- a pair marked neither `inside` nor `unsure` has one above `high`.

The choice of screen changes how many pairs stay unsure, and so the time, but never the result.
"""

from typing import NamedTuple, Protocol

import numpy as np

from eegrec.kernels import bits
from eegrec.kernels.bits import between, popcount
from eegrec.kernels.distances import quick_distances
from eegrec.kernels.jit import Array, Kernel, kernel, reordered
from eegrec.kernels.lanes import Lanes, load, positive_part, splat, store

_EPSILON = 2.0**-23  # twice float32's unit roundoff
_UNDERFLOW = 2.0**-50  # a slack, after scaling, that covers squares too small for float32
_STRIDE = 8  # states from one node to the next


class Marks(NamedTuple):
    """The pairs i < j that are not surely far, with the number of each sort."""

    inside: Array  # a bit matrix
    unsure: Array  # the words of one that are not empty, as `bits.list_cells` takes them
    n_inside: int
    n_unsure: int


class Screen(Protocol):
    def sample(self) -> tuple[Array, int]:
        """Approximate distances, spread like all N², and how many random pairs they are worth."""

    def mark(self, low: float, high: float) -> Marks:
        """Sort every pair i < j against the bracket."""


def choose_screen(states: Array) -> Screen:
    """Interpolate where states are long and change smoothly, like spectra at a small hop."""
    n, dim = states.shape
    if dim >= 24 and n >= 32 * _STRIDE:
        first = np.linspace(0, n - _STRIDE - 1, 32).astype(np.intp)
        chords = (states[first] + states[first + _STRIDE]) / 2
        bend = np.linalg.norm(states[first + _STRIDE // 2] - chords, axis=1)
        spread = np.linalg.norm(states[first] - states[np.roll(first, 5)], axis=1)
        if np.median(bend) < 0.04 * np.median(spread):
            return InterpolatedScreen(states)
    return DirectScreen(states)


class DirectScreen:
    """The sketch is the state itself, centred and rounded to float32."""

    def __init__(self, states: Array) -> None:
        self._states = states
        self._sketches, _, self._scale = _round(states)
        self._slack = _rounding_slack(self._sketches, self._scale)

    def sample(self) -> tuple[Array, int]:
        n = len(self._states)
        # This size balances the cost of the sample against that of the pairs it leaves unsure.
        rows, columns = _random_pairs(n, min(int(n ** (4 / 3) / 2) + 16, 2**22))
        return quick_distances(self._states, rows, columns)[0], len(rows)

    def mark(self, low: float, high: float) -> Marks:
        low, high = _widen(low, high, self._scale, self._states.shape[1])
        return _marks(_mark_direct, self._sketches, self._slack, low, high)


class InterpolatedScreen:
    """Every eighth state is a node; the sketch is a point on the chord between two nodes.

    The distance between two such points follows from the distances between their four nodes,
    whatever the dimension of the states.
    """

    def __init__(self, states: Array) -> None:
        n, self._dim = states.shape
        picked = np.minimum(np.arange((n - 1) // _STRIDE + 2) * _STRIDE, n - 1)
        self._nodes, centre, self._scale = _round(states[picked])
        self._slack = _chord_slack(
            states, centre, self._scale, self._nodes, _rounding_slack(self._nodes, self._scale)
        )
        self._squares = _node_squares(self._nodes)

    def sample(self) -> tuple[Array, int]:
        # On smooth states a lattice of pairs is several times as precise as a random draw.
        last = len(self._nodes) - 1
        squares = self._squares[:last:2, :last:2].ravel()
        return np.sqrt(squares, dtype=np.float64) / self._scale, 6 * len(squares)

    def mark(self, low: float, high: float) -> Marks:
        low, high = _widen(low, high, self._scale, self._dim)
        return _marks(_mark_interpolated, self._squares, self._slack, low, high)


def _marks(mark: Kernel, sketches: Array, slack: Array, low: float, high: float) -> Marks:
    inside = bits.zeros(len(slack))
    width = inside.shape[1]
    unsure = np.empty((32 * width * (width + 1), 2), np.uint64)  # mostly never touched
    n_inside, n_words = mark(sketches, slack, low, high, inside, unsure)
    unsure = unsure[:n_words]
    return Marks(inside, unsure, n_inside, int(np.bitwise_count(unsure[:, 1]).sum()))


@kernel
def _record(
    inside: Array, unsure: Array, n_words: int, i: int, word: int, sure: np.uint64, maybe: np.uint64
) -> int:
    """Store one word of each sort. An empty unsure word is overwritten by the next."""
    row, slot = np.uint64(i), np.uint64(n_words)
    inside[row, np.uint64(word)] = sure
    unsure[slot, 0], unsure[slot, 1] = i * inside.shape[1] + word, maybe
    return n_words + (maybe != 0)


@kernel
def _tolerance(dim: int) -> float:
    """A bound, with room to spare, on the relative error of a float32 squared distance."""
    return (dim + 16) * _EPSILON


def _widen(low: float, high: float, scale: float, dim: int) -> tuple[float, float]:
    return low * scale * (1 - _tolerance(dim)), high * scale * (1 + _tolerance(dim))


def _round(points: Array) -> tuple[Array, Array, float]:
    """Centre, scale by a power of two and round to float32; gives also the centre and scale.

    The centre is a median, so that neither an offset nor a spike takes up float32's digits.
    """
    some = np.sort(points[:: len(points) // 16 + 1], axis=0)
    centre = some[len(some) // 2]
    centred = points - centre
    scale = 2.0 ** min(20 - int(np.frexp(np.abs(centred).max())[1]), 500)
    return (centred * scale).astype(np.float32), centre, scale


@reordered
def _rounding_slack(sketches: Array, scale: float) -> Array:
    """How far rounding may have moved each point. The last term covers underflow in float64."""
    slack = np.empty(len(sketches))
    for i in range(len(sketches)):
        total = 0.0
        for k in range(sketches.shape[1]):
            total += np.float64(sketches[i, k]) ** 2
        slack[i] = _EPSILON * np.sqrt(total) + _UNDERFLOW + 1e-150 * scale
    return slack


@kernel
def _random_pairs(n: int, count: int) -> tuple[Array, Array]:
    """The same pseudo-random pairs on every call, from Knuth's MMIX generator."""
    indices = np.empty((2, count), np.uint32)
    state = np.uint64(1)
    for k in range(count):
        for side in range(2):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            indices[side, k] = ((state >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)
    return indices[0], indices[1]


@kernel
def _tile(points: Array) -> Array:
    """Regroup points as (word, dimension, lane), so that 64 of them load as `Lanes`."""
    n, dim = points.shape
    tiles = np.zeros((n // 64 + 1, dim, 64), np.float32)
    for j in range(n):
        for k in range(dim):
            tiles[j // 64, k, j % 64] = points[j, k]
    return tiles


@kernel
def _squares(points: Array, i: int, tiles: Array, word: int) -> Lanes:
    """Squared distances from point i to the 64 points of one word."""
    dim = points.shape[1]
    total = splat(0)
    for k in range(dim):
        step = splat(points[np.uint64(i), k]) - load(tiles, (word * dim + k) * 64)
        total = total + step * step
    return total


@kernel
def _mark_direct(
    sketches: Array, slack: Array, low: float, high: float, inside: Array, unsure: Array
) -> tuple[int, int]:
    # Rounding slack is proportional to the norm, so a sketch at distance d from sketch i has a
    # slack of at most slack[i] + d·epsilon. One pair of limits therefore serves a whole row.
    n, tiles = len(sketches), _tile(sketches)
    near = (np.maximum(low - 2 * slack, 0.0) ** 2).astype(np.float32)
    far = ((high + 2 * slack) ** 2).astype(np.float32)
    n_inside = n_words = 0
    for top in range(0, n, 16):  # rows that share a tile while it is in the nearest cache
        for word in range(top // 64, len(tiles)):
            wanted = between(0, n, word)
            for i in range(top, min(top + 16, n)):
                if word == top // 64:
                    wanted = between(i + 1, n, word)
                squares = _squares(sketches, i, tiles, word)
                sure = (squares < splat(near[np.uint64(i)])) & wanted
                maybe = ~(splat(far[np.uint64(i)]) < squares) & wanted & ~sure
                n_words = _record(inside, unsure, n_words, i, word, sure, maybe)
                n_inside += popcount(sure)
    return n_inside, n_words


@kernel
def _node_squares(nodes: Array) -> Array:
    """Squared distances between nodes."""
    tiles = _tile(nodes)
    n, width = len(nodes), 64 * len(tiles)
    squares = np.zeros((n, width), np.float32)
    for word in range(len(tiles)):
        for a in range(min(64 * word + 64, n)):
            store(squares, a * width + 64 * word, _squares(nodes, a, tiles, word))
    for a in range(n):
        for b in range(a):
            squares[a, b] = squares[b, a]
    return squares


@reordered
def _chord_slack(
    states: Array, centre: Array, scale: float, nodes: Array, node_slack: Array
) -> Array:
    """Each state's distance from its sketch, plus what rounding can add to the sketch's distances.

    Interpolating squares subtracts t(1 − t)·chord², whose error is not relative to the result.
    """
    n, dim = states.shape
    slack = np.empty(n)
    for i in range(n):
        a, t = i // _STRIDE, (i % _STRIDE) / _STRIDE
        residual = chord = 0.0
        for k in range(dim):
            start = np.float64(nodes[a, k])
            step = nodes[a + 1, k] - start
            residual += ((states[i, k] - centre[k]) * scale - start - t * step) ** 2
            chord += step * step
        cancellation = np.sqrt(2 * _tolerance(dim) * t * (1 - t) * chord)
        slack[i] = np.sqrt(residual) + cancellation + node_slack[a] + node_slack[a + 1]
    return slack * (1 + _tolerance(dim))


@kernel
def _along_chords(squares: Array, chords: Array, a: int, first: int, out: Array) -> None:
    """Squared distances from node a to the sketches, from node `first` on (Stewart's theorem)."""
    for b in range(first, len(chords)):
        left, right, chord = squares[a, b], squares[a, b + 1], chords[b]
        for step in range(_STRIDE):
            t = np.float32(step / _STRIDE)
            rest = np.float32(1) - t
            out[np.uint64(_STRIDE * b + step)] = rest * left + t * right - t * rest * chord


@kernel
def _mark_interpolated(
    squares: Array, slack: Array, low: float, high: float, inside: Array, unsure: Array
) -> tuple[int, int]:
    n, words = len(slack), inside.shape[1]
    chords = np.array([squares[a, a + 1] for a in range(len(squares) - 1)])
    buffers = np.zeros((3, 64 * words), np.float32)
    from_start, from_end, slacks = buffers[0], buffers[1], buffers[2]
    slacks[:n] = slack
    _along_chords(squares, chords, 0, 0, from_end)
    n_inside = n_words = 0
    for a in range(len(chords)):
        from_start, from_end = from_end, from_start
        _along_chords(squares, chords, a + 1, a, from_end)
        top, bottom = _STRIDE * a, min(_STRIDE * a + _STRIDE, n)
        reach = splat(high + slack[top:bottom].max())
        for word in range(top // 64, words):
            start, end = load(from_start, 64 * word), load(from_end, 64 * word)
            margin, dip = load(slacks, 64 * word), splat(chords[a] / 4)
            limit = (reach + margin) * (reach + margin) + dip
            if (limit < start) & (limit < end) == bits.ALL:
                continue  # the whole chord is far from all 64 sketches
            for i in range(top, bottom):
                t = (i - top) / _STRIDE
                start, end = load(from_start, 64 * word), load(from_end, 64 * word)
                mixed = splat(1 - t) * start + splat(t) * end - splat(t * (1 - t) * chords[a])
                near = positive_part(splat(low - slack[i]) - margin)
                far = splat(high + slack[i]) + margin
                wanted = between(i + 1, n, word)
                sure = (positive_part(mixed) < near * near) & wanted
                maybe = ~(far * far < mixed) & wanted & ~sure
                n_words = _record(inside, unsure, n_words, i, word, sure, maybe)
                n_inside += popcount(sure)
    return n_inside, n_words
