"""Coherence, PLV and wPLI between channels, from the Fourier coefficients of their windows.

Each function takes (frequency, channel, window) coefficients, which are 0 where the (channel,
window) mask `whole` is false. It gives (frequency, channel, channel) values.
"""

import numpy as np

from eegrec.kernels.simd.compiler import Array, reordered


def coherence(spectra: Array, whole: Array) -> Array:
    units = spectra / np.linalg.norm(spectra, axis=2, keepdims=True)
    if whole.all():
        return _locking(units)
    power = np.abs(units) ** 2 @ whole.T  # each pair has its own windows, and so its own powers
    return _locking(units) / np.sqrt(power * power.swapaxes(1, 2))


def phase_locking(spectra: Array, whole: Array) -> Array:
    return _locking(spectra / (np.abs(spectra) + ~whole)) / (whole.astype(float) @ whole.T)


def _locking(spectra: Array) -> Array:
    return np.abs(spectra @ spectra.conj().swapaxes(1, 2))


def weighted_phase_lag(spectra: Array, whole: Array) -> Array:
    """0 where the channels are in phase but for rounding, as a channel is with itself."""
    units = spectra / np.linalg.norm(spectra, axis=2, keepdims=True)
    return _lag(np.ascontiguousarray(units.real), np.ascontiguousarray(units.imag))


@reordered
def _lag(real: Array, imaginary: Array) -> Array:
    bins, channels, windows = real.shape
    found = np.zeros((bins, channels, channels))
    for k in range(bins):
        for a in range(channels):
            for b in range(a):
                signed = sizes = 0.0
                for w in range(windows):
                    lag = imaginary[k, a, w] * real[k, b, w] - real[k, a, w] * imaginary[k, b, w]
                    signed, sizes = signed + lag, sizes + abs(lag)
                found[k, a, b] = found[k, b, a] = 0.0 if sizes < 1e-6 else abs(signed) / sizes
    return found
