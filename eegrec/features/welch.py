"""The overlapping windows that Welch's estimates share."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


def coefficients(signals: NDArray[Any], taper: NDArray[Any]) -> NDArray[Any]:
    """(..., window, frequency), of windows that overlap by half and have their mean removed."""
    size = len(taper)
    frames = np.lib.stride_tricks.sliding_window_view(signals, size, -1)[..., :: (size + 1) // 2, :]
    return np.fft.rfft((frames - frames.mean(axis=-1, keepdims=True)) * taper)


def power_by_bin(series: NDArray[Any], window: int) -> NDArray[np.float64]:
    """With Hann windows. SciPy's `welch` gives the same, but loops over the windows in Python."""
    taper, weights = _hann(window)
    spectra = coefficients(series, taper)
    return (spectra.real**2 + spectra.imag**2).mean(axis=-2) * weights


@lru_cache(8)
def _hann(window: int) -> tuple[NDArray[Any], NDArray[Any]]:
    taper, places = np.hanning(window + 1)[:-1], np.arange(window // 2 + 1)
    return taper, np.where(2 * places % window, 2, 1) / (window * (taper @ taper) or 1)
