"""Random series that share a signal's linear properties."""

import numpy as np
from scipy.fft import irfft, rfft

from eegrec.kernels.simd.compiler import Array

_ROUNDS = 100


def phase_randomised(signal: Array, random: np.random.Generator) -> Array:
    """The same amplitude spectrum and mean, with random phases."""
    spectrum = rfft(signal)
    inner = spectrum[1 : (len(signal) + 1) // 2]  # 0 Hz and the Nyquist frequency stay real
    inner *= np.exp(2j * np.pi * random.random(len(inner)))
    return irfft(spectrum, len(signal))


def iaaft(signal: Array, random: np.random.Generator) -> Array:
    """The same values, in an order that gives nearly the same amplitude spectrum.

    The spectrum and the values are imposed in turn, until the order settles or for 100 rounds.
    """
    values, amplitudes = np.sort(signal), np.abs(rfft(signal))
    surrogate = random.permutation(signal)
    for _ in range(_ROUNDS):
        spectrum = rfft(surrogate)
        sizes = np.abs(spectrum)
        shaped = irfft(spectrum / np.where(sizes > 0, sizes, 1) * amplitudes, len(signal))
        ranked = np.empty_like(values)
        ranked[np.argsort(shaped)] = values
        if np.array_equal(ranked, surrogate):
            break
        surrogate = ranked
    return surrogate
