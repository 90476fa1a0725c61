"""The overlapping windows that Welch's estimates share."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PLENTY = 8  # windows


def _frames(signals: NDArray[Any], size: int) -> NDArray[Any]:
    return np.lib.stride_tricks.sliding_window_view(signals, size, -1)[..., :: (size + 1) // 2, :]


def whole_windows(signals: NDArray[Any], size: int) -> NDArray[np.int64]:
    """Count each series' windows that hold no gap."""
    return (~_frames(np.isnan(signals), size).any(axis=-1)).sum(axis=-1)


def window_count(length: int, size: int) -> int:
    return (length - size) // ((size + 1) // 2) + 1


def enough_windows(signals: NDArray[Any], size: int, shortest: int) -> bool:
    """Tell whether the gaps leave each series half of its windows, or else plenty.

    They must also be as many as a series of `shortest` samples has.
    """
    half = window_count(signals.shape[-1], size) / 2
    needed = max(window_count(shortest, size), min(half, _PLENTY))
    return bool((whole_windows(signals, size) >= needed).all())


def coefficients(signals: NDArray[Any], taper: NDArray[Any]) -> NDArray[Any]:
    """Transform windows that overlap by half, without their means, to (..., window, frequency).

    Those of a window that holds a gap are NaN.
    """
    frames = _frames(signals, len(taper))
    return np.fft.rfft((frames - frames.mean(axis=-1, keepdims=True)) * taper)


def power_by_bin(series: NDArray[Any], window: int) -> NDArray[np.float64]:
    """Average the power over the Hann windows that hold no gap.

    SciPy's `welch` gives the same for an unbroken series, but loops over the windows in Python.
    """
    taper, weights = _hann(window)
    spectra = coefficients(series, taper)
    power = spectra.real**2 + spectra.imag**2
    mean = np.nanmean if np.isnan(power[..., 0]).any() else np.mean
    return mean(power, axis=-2) * weights


@lru_cache(8)
def _hann(window: int) -> tuple[NDArray[Any], NDArray[Any]]:
    taper, places = np.hanning(window + 1)[:-1], np.arange(window // 2 + 1)
    return taper, np.where(2 * places % window, 2, 1) / (window * (taper @ taper) or 1)
