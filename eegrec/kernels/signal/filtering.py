"""SciPy's `sosfiltfilt`, whose checks and set-up take longer than filtering a short series."""

import numpy as np

from eegrec.kernels.simd.compiler import Array, kernel


@kernel
def both_ways(sections: Array, steady: Array, edge: int, mirror: bool, signals: Array) -> Array:
    """Each row, with `edge` samples reflected in each end, filtered forwards and backwards.

    They are reflected in the end point, as SciPy does by default, or else as in a `mirror`.
    """
    found, count = np.empty(signals.shape), signals.shape[1]
    padded = np.empty(count + 2 * edge)
    for row in range(len(signals)):
        signal = signals[row]
        padded[edge : edge + count] = signal
        for k in range(1, edge + 1):
            early, late = signal[k], signal[-1 - k]
            padded[edge - k] = early if mirror else 2 * signal[0] - early
            padded[edge + count - 1 + k] = late if mirror else 2 * signal[-1] - late
        _one_way(sections, steady, padded)
        _one_way(sections, steady, padded[::-1])
        found[row] = padded[edge : edge + count]
    return found


@kernel
def _one_way(sections: Array, steady: Array, signal: Array) -> None:
    """In place, as if the first sample had always been there."""
    state = steady * signal[0]
    for i in range(len(signal)):
        value = signal[i]
        for k in range(len(sections)):
            result = sections[k, 0] * value + state[k, 0]
            state[k, 0] = sections[k, 1] * value - sections[k, 4] * result + state[k, 1]
            state[k, 1] = sections[k, 2] * value - sections[k, 5] * result
            value = result
        signal[i] = value
