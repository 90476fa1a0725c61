"""Magnitude spectra of overlapping windows, several at a time, one in each lane.

A real window of 2m samples is transformed as m complex ones, by decimation in frequency. Every
window meets the same operations, so equal windows give equal spectra. It is about three times as
fast as SciPy's transform with the copying around it, and takes only powers of two.
"""

from functools import lru_cache

import numpy as np

from eegrec.kernels.simd.compiler import Array, bare, inlined
from eegrec.kernels.simd.lanes import Lanes, load, root, splat_double, store
from eegrec.kernels.simd.vectors import DOUBLES
from eegrec.memory import aligned

_PAIR = 2 * DOUBLES  # the real parts of one value in each lane, then the imaginary parts

Complex = tuple[Lanes, Lanes]


def magnitudes(signal: Array, taper: Array, n_fft: int, hop: int, out: Array) -> None:
    """`n_fft` is a power of two, from 8 on."""
    turns, order = _tables(n_fft)
    work, sizes = (aligned(len(each) * DOUBLES, out.dtype) for each in (turns, order))
    # Sample k of consecutive windows lies side by side in row k % hop.
    padded = np.zeros((len(signal) // hop + DOUBLES + 1) * hop)
    padded[: len(signal)] = signal
    phases = np.ascontiguousarray(padded.reshape(-1, hop).T[: len(taper)])
    column, row = np.divmod(np.arange(len(taper)), hop)
    _magnitudes(phases, row * phases.shape[1] + column, taper / 2, turns, order, work, sizes, out)


@lru_cache(8)
def _tables(n_fft: int) -> tuple[Array, Array]:
    """exp(−2πik / n_fft) as (k, 2); and where each frequency lies in the result."""
    turns, order = np.exp(-2j * np.pi * np.arange(n_fft) / n_fft), np.zeros(1, np.int64)
    while len(order) < n_fft // 2:
        order = np.concatenate([2 * order, 2 * order + 1])
    return turns.view(float).reshape(-1, 2), np.append(order, 0) * _PAIR


@bare
def _magnitudes(
    phases: Array,
    places: Array,
    taper: Array,
    turns: Array,
    order: Array,
    work: Array,
    sizes: Array,
    out: Array,
) -> None:
    half = len(turns) // 2
    for first in range(0, len(out), DOUBLES):
        for k in range(len(taper)):
            store(work, k * DOUBLES, load(phases, places[k] + first) * splat_double(taper[k]))
        for k in range(len(taper), 2 * half):
            store(work, k * DOUBLES, splat_double(0))
        _transform(work, turns)
        for k in range(half // 2 + 1):  # part the even samples' spectrum from the odd ones'
            (a, b), (c, d) = _get(work, order[k]), _get(work, order[np.uint64(half - k)])
            even, odd = (a + c, b - d), _turned((b + d, c - a), turns, k)
            store(sizes, k * DOUBLES, _size(_plus(even, odd)))
            store(sizes, (half - k) * DOUBLES, _size(_minus(even, odd)))
        for lane in range(min(DOUBLES, len(out) - first)):
            for k in range(half + 1):
                out[np.uint64(first + lane), k] = sizes[k * DOUBLES + lane]


@inlined
def _transform(work: Array, turns: Array) -> None:
    """In place, two halvings at a time; the frequencies end in bit-reversed order."""
    size = len(turns) // 2
    while size >= 4:
        step, stride = size // 4 * _PAIR, len(turns) // size
        for k in range(size // 4):
            for at in range(k * _PAIR, len(work), size * _PAIR):
                a, b = _get(work, at), _get(work, at + step)
                c, d = _get(work, at + 2 * step), _get(work, at + 3 * step)
                outer, inner, apart = _plus(a, c), _plus(b, d), _minus(a, c)
                across = b[1] - d[1], d[0] - b[0]  # −i·(b − d)
                b, c, d = _minus(outer, inner), _plus(apart, across), _minus(apart, across)
                if k:
                    b, c = _turned(b, turns, 2 * k * stride), _turned(c, turns, k * stride)
                    d = _turned(d, turns, 3 * k * stride)
                _put(work, at, _plus(outer, inner))
                _put(work, at + step, b)
                _put(work, at + 2 * step, c)
                _put(work, at + 3 * step, d)
        size //= 4
    for at in range(0, len(work) * (size == 2), 2 * _PAIR):
        a, b = _get(work, at), _get(work, at + _PAIR)
        _put(work, at, _plus(a, b))
        _put(work, at + _PAIR, _minus(a, b))


@inlined
def _get(work: Array, at: int) -> Complex:
    return load(work, at), load(work, at + DOUBLES)


@inlined
def _put(work: Array, at: int, value: Complex) -> None:
    store(work, at, value[0])
    store(work, at + DOUBLES, value[1])


@inlined
def _plus(a: Complex, b: Complex) -> Complex:
    return a[0] + b[0], a[1] + b[1]


@inlined
def _minus(a: Complex, b: Complex) -> Complex:
    return a[0] - b[0], a[1] - b[1]


@inlined
def _turned(a: Complex, turns: Array, k: int) -> Complex:
    cosine, sine = splat_double(turns[np.uint64(k), 0]), splat_double(turns[np.uint64(k), 1])
    return a[0] * cosine - a[1] * sine, a[0] * sine + a[1] * cosine


@inlined
def _size(a: Complex) -> Lanes:
    return root(a[0] * a[0] + a[1] * a[1])
