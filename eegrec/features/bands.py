"""Frequency bands: their checks, their Fourier bins and their filters."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress
from numbers import Real
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from eegrec.errors import InputError
from eegrec.messages import in_words
from eegrec.settings import FEW, check_size, plain

Filter = Callable[[NDArray[np.float64]], NDArray[np.float64]]

_ORDER = 4  # of the Butterworth filter, which then runs both ways
_LOWEST = 1e-100  # Hz, lest a period overflow
_NARROWEST = 1e-7  # of the sampling rate: rounding spoils a narrower filter


def check_band(edges: Any, name: str = "a band") -> tuple[float, float]:
    check_size(edges, name)
    pair = plain(edges)
    numbers = isinstance(pair, list) and len(pair) == 2 and all(isinstance(e, Real) for e in pair)
    if not numbers or not 0 <= pair[0] < pair[1] < math.inf:
        raise InputError(f"{name} must run from a lower frequency to a higher, in Hz, not {pair!r}")
    if (pair[0] or pair[1]) < _LOWEST:
        raise InputError(f"{name} has an edge under {_LOWEST:g} Hz; raise it")
    return float(pair[0]), float(pair[1])


Band = Annotated[list[float], BeforeValidator(lambda edges: list(check_band(edges)))]
Bands = Annotated[dict[str, Band], Field(min_length=1), FEW]


USUAL_BANDS = {
    "delta": [2.0, 4.0],
    "theta": [4.0, 8.0],
    "alpha": [8.0, 13.0],
    "beta": [13.0, 30.0],
    "gamma": [30.0, 50.0],
}


def bands_in_words(bands: dict[str, list[float]]) -> str:
    return in_words([f"{name} ({low:g}–{high:g} Hz)" for name, (low, high) in bands.items()])


def band_filters(bands: dict[str, list[float]] | None, sfreq: float | None) -> list[Filter]:
    return [band_filter(f"the band {k!r}", edges, sfreq) for k, edges in (bands or {}).items()]


def band_bins(bands: dict[str, list[float]], length: int, sfreq: float | None) -> list[slice]:
    return [fourier_bins(f"the band {k!r}", edges, length, sfreq) for k, edges in bands.items()]


def _rate(what: str, high: float, sfreq: float | None) -> float:
    if sfreq is None:
        raise InputError(f"{what} needs the sampling rate; pass sfreq=")
    if high > sfreq / 2:
        raise InputError(
            f"{what} reaches above the Nyquist frequency, {sfreq / 2:g} Hz; lower it or drop it"
        )
    return sfreq


def fourier_bins(name: str, edges: Sequence[float], length: int, sfreq: float | None) -> slice:
    """The bins of a transform of this length from the lower edge up to, not at, the upper."""
    what = f"{name} ({edges[0]:g}–{edges[1]:g} Hz)"
    sfreq = _rate(what, edges[1], sfreq)
    first, stop = (math.ceil(edge * length / sfreq - 1e-9) for edge in edges)
    if first == stop:
        raise InputError(
            f"{what} falls between frequencies that lie {sfreq / length:g} Hz apart; "
            "widen it or lengthen the window"
        )
    return slice(first, stop)


def band_filter(name: str, edges: Sequence[float], sfreq: float | None) -> Filter:
    """A zero-phase filter. An edge at 0 or at the Nyquist frequency is left open."""
    low, high = edges
    sfreq = _rate(f"{name} ({low:g}–{high:g} Hz)", high, sfreq)
    kind = {(True, True): "bandpass", (True, False): "highpass", (False, True): "lowpass"}
    closed = low > 0, high < sfreq / 2
    if not any(closed):
        return lambda series: series
    if (narrowest := min(low or high, high - low)) < _NARROWEST * sfreq:
        raise InputError(
            f"{name} ({low:g}–{high:g} Hz) is too low or too narrow for a filter at {sfreq:g} Hz; "
            "widen it, or start it at 0"
        )
    sections, steady = _butterworth(tuple(compress(edges, closed)), kind[closed], sfreq)
    settling = math.ceil(3 * sfreq / narrowest)

    def keep(series: NDArray[np.float64]) -> NDArray[np.float64]:
        from eegrec.kernels.signal.filtering import both_ways

        count = series.shape[-1]
        rows = np.ascontiguousarray(series, np.float64).reshape(-1, count)
        return both_ways(sections, steady, min(settling, count - 1), rows).reshape(series.shape)

    return keep


@lru_cache(64)
def _butterworth(cutoffs: tuple[float, ...], kind: str, sfreq: float) -> tuple[Any, Any]:
    """Its sections, and their state under a constant input of 1."""
    from scipy.signal import butter, sosfilt_zi

    sections = butter(_ORDER, np.squeeze(cutoffs), kind, fs=sfreq, output="sos")
    return sections, sosfilt_zi(sections)
