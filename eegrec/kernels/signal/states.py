"""States of a signal, as C-contiguous float64 arrays of shape (state, dimension)."""

import numpy as np
import scipy.fft

from eegrec.kernels.signal.sliding_fft import magnitudes
from eegrec.kernels.simd.compiler import Array, kernel

_FRAMES = 64  # transformed at once: few enough to stay in the processor's cache


@kernel
def delay_states(signal: Array, dim: int, delay: int) -> Array:
    """State i is (signal[i], signal[i + delay], ..., signal[i + (dim − 1)·delay])."""
    states = np.empty((len(signal) - (dim - 1) * delay, dim))
    for i in range(len(states)):
        for k in range(dim):
            states[i, k] = signal[i + k * delay]
    return states


def order_patterns(states: Array) -> Array:
    """For each two of a state's values, 1 if the earlier is the larger."""
    earlier, later = np.triu_indices(states.shape[1], 1)
    return np.ascontiguousarray(states[:, earlier] > states[:, later], np.float64)


def stft_states(signal: Array, taper: Array, n_fft: int, hop: int) -> Array:
    """State i is the magnitude spectrum of the tapered window that starts at sample i·hop.

    Each window is transformed on its own, so equal windows give equal states, and a spike
    leaves no rounding error in the states that follow it.
    """
    states = np.empty(((len(signal) - len(taper)) // hop + 1, n_fft // 2 + 1))
    if n_fft >= 8 and n_fft.bit_count() == 1:
        magnitudes(signal, taper, n_fft, hop, states)
        return states
    frames = np.zeros((_FRAMES, n_fft))
    for first in range(0, len(states), _FRAMES):
        out = states[first : first + _FRAMES]
        _cut_frames(signal[first * hop :], taper, hop, frames[: len(out)])
        _magnitudes(scipy.fft.rfft(frames[: len(out)]), out)
    return states


@kernel
def _cut_frames(signal: Array, taper: Array, hop: int, frames: Array) -> None:
    for i in range(len(frames)):
        window = signal[i * hop :]
        for k in range(len(taper)):
            frames[i, k] = window[k] * taper[k]


@kernel
def _magnitudes(spectra: Array, out: Array) -> None:
    for i in range(len(out)):
        for k in range(out.shape[1]):
            value = spectra[i, k]
            out[i, k] = np.sqrt(value.real * value.real + value.imag * value.imag)


def unit_vectors(states: Array) -> Array:
    """Points whose squared distance is twice the cosine distance of the states.

    A state of all zeros gets a dimension of its own, at right angles to every other state.
    """
    largest = np.abs(states).max(axis=1, keepdims=True)
    points = np.hstack([states / np.where(largest > 0, largest, 1), largest == 0])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def cumulative_shares(spectra: Array) -> Array:
    """Points whose Manhattan distance is the Wasserstein one. An empty spectrum counts as flat."""
    sums = np.where(spectra.any(axis=1, keepdims=True), spectra, 1.0).cumsum(axis=1)
    return sums / sums[:, -1:]
