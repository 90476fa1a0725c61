"""Coherence, PLV and wPLI between channels, from the Fourier coefficients of their windows.

Each function takes (frequency, channel, window) coefficients, which are 0 where the (channel,
window) mask `whole` is false. It gives the (frequency, channel, channel) square of its measure,
without the bias of a finite number of windows: unrelated channels get 0 on average.
"""

import numpy as np

from eegrec.kernels.simd.compiler import Array, reordered


def coherence(spectra: Array, whole: Array) -> Array:
    """Over n windows, the plain square has the mean 1 / n for unrelated channels."""
    units, mask = _units(spectra), whole.astype(float)
    squares, counts = _squared_sums(units), mask @ mask.T
    if not whole.all():  # each pair has its own windows, and so its own powers
        power = (units.real**2 + units.imag**2) @ mask.T
        squares /= power * power.swapaxes(1, 2)
    return (counts * squares - 1) / (counts - 1)


def phase_locking(spectra: Array, whole: Array) -> Array:
    """This is the pairwise phase consistency of Vinck et al. 2010."""
    counts = whole.astype(float) @ whole.T
    phases = spectra * (1 / (np.abs(spectra) + ~whole))
    return (_squared_sums(phases) / counts - 1) / (counts - 1)


def _units(spectra: Array) -> Array:
    return spectra * (1 / np.linalg.norm(spectra, axis=2, keepdims=True))


def _squared_sums(spectra: Array) -> Array:
    sums = spectra @ spectra.conj().swapaxes(1, 2)
    return sums.real**2 + sums.imag**2


def weighted_phase_lag(spectra: Array, whole: Array) -> Array:
    """It is 0 where the channels are in phase but for rounding, as a channel is with itself."""
    units = _units(spectra)
    return _lag(np.ascontiguousarray(units.real), np.ascontiguousarray(units.imag))


@reordered
def _lag(real: Array, imaginary: Array) -> Array:
    bins, channels, windows = real.shape
    found = np.zeros((bins, channels, channels))
    for k in range(bins):
        for a in range(channels):
            for b in range(a):
                signed = sizes = squares = 0.0
                for w in range(windows):
                    lag = imaginary[k, a, w] * real[k, b, w] - real[k, a, w] * imaginary[k, b, w]
                    signed, sizes, squares = signed + lag, sizes + abs(lag), squares + lag * lag
                products = sizes * sizes - squares  # of each two different windows
                if not (sizes < 1e-6 or products <= 0):
                    found[k, a, b] = found[k, b, a] = (signed * signed - squares) / products
    return found
