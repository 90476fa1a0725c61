"""Frequency bands: their checks, their Fourier bins and their filters."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress
from numbers import Real
from typing import Annotated, Any, NamedTuple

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


def bands_in_words(bands: dict[str, list[float]]) -> str:
    return in_words([f"{name} ({low:g}–{high:g} Hz)" for name, (low, high) in bands.items()])


def band_filters(
    bands: dict[str, list[float]] | None, sfreq: float | None, mirror: bool = False
) -> list[Filter]:
    return [
        band_filter(f"the band {name!r}", edges, sfreq, mirror)
        for name, edges in (bands or {}).items()
    ]


class BandBins(NamedTuple):
    """The Fourier bins that reach into a band, and the share of each that lies in it."""

    bins: slice
    shares: NDArray[np.float64]


def band_bins(
    bands: dict[str, list[float]], length: int, sfreq: float | None, upwards: bool = False
) -> list[BandBins]:
    """Lay each band over the bins of a transform of this length.

    A bin stands for the frequencies within half a step of it. So a sum over the shares is the
    integral over the band, and moves smoothly with the edges and the sampling rate. With `upwards`
    it stands for the step above it, so that a band is whole bins if its edges lie on bins.
    """
    found = []
    for name, edges in bands.items():
        what = f"the band {name!r} ({edges[0]:g}–{edges[1]:g} Hz)"
        step = _rate(what, edges[1], sfreq) / length
        low, high = (round(edge / step, 9) - (0.5 if upwards else 0) for edge in edges)
        if high - low < 0.5:
            raise _between_bins(what, step)
        found.append(_bins_between(max(low, 0), high, length))
    return found


@lru_cache(64)
def _bins_between(low: float, high: float, length: int) -> BandBins:
    """The edges are counted in steps. The bins at 0 and the Nyquist frequency are half as wide."""
    first, stop = math.floor(low + 0.5), math.ceil(high + 0.5)
    borders = (np.arange(first, stop + 1) - 0.5).clip(0, length / 2)
    return BandBins(slice(first, stop), np.diff(borders.clip(low, high)) / np.diff(borders))


def _between_bins(what: str, step: float) -> InputError:
    return InputError(
        f"{what} falls between frequencies that lie {step:g} Hz apart; "
        "widen it or lengthen the window"
    )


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
        raise _between_bins(what, sfreq / length)
    return slice(first, stop)


def settling_samples(edges: Sequence[float], sfreq: float) -> int:
    """Give the time that a band's filter rings for: three cycles of its low edge or its width."""
    low, high = edges
    return math.ceil(3 * sfreq / min(low or high, high - low))


def band_filter(
    name: str, edges: Sequence[float], sfreq: float | None, mirror: bool = False
) -> Filter:
    """Make a zero-phase filter. An edge at 0 or at the Nyquist frequency is left open.

    A series is extended by reflection in its end points, which keeps its slope. With `mirror` it
    keeps its level instead, so that noise or hum in the last sample adds no power to a slow band.
    """
    low, high = edges
    sfreq = _rate(f"{name} ({low:g}–{high:g} Hz)", high, sfreq)
    kind = {(True, True): "bandpass", (True, False): "highpass", (False, True): "lowpass"}
    closed = low > 0, high < sfreq / 2
    if not any(closed):
        return lambda series: series
    if min(low or high, high - low) < _NARROWEST * sfreq:
        raise InputError(
            f"{name} ({low:g}–{high:g} Hz) is too low or too narrow for a filter at {sfreq:g} Hz; "
            "widen it, or start it at 0"
        )
    sections, steady = _butterworth(tuple(compress(edges, closed)), kind[closed], sfreq)
    settling = settling_samples(edges, sfreq)

    def keep(series: NDArray[np.float64]) -> NDArray[np.float64]:
        from eegrec.kernels.signal.filtering import both_ways

        count = series.shape[-1]
        rows = np.ascontiguousarray(series, np.float64).reshape(-1, count)
        edge = min(settling, count - 1)
        return both_ways(sections, steady, edge, mirror, rows).reshape(series.shape)

    return keep


@lru_cache(64)
def _butterworth(cutoffs: tuple[float, ...], kind: str, sfreq: float) -> tuple[Any, Any]:
    """Its sections, and their state under a constant input of 1."""
    from scipy.signal import butter, sosfilt_zi

    sections = butter(_ORDER, np.squeeze(cutoffs), kind, fs=sfreq, output="sos")
    return sections, sosfilt_zi(sections)
