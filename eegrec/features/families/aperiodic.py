"""The spectrum's aperiodic slope, and the peak above it, as specparam fits them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from eegrec.errors import InputError
from eegrec.features.bands import Band, fourier_bins
from eegrec.features.family import Extractor, Undefined
from eegrec.features.lazy import apply
from eegrec.features.passband import TOP, PassbandFamily
from eegrec.features.states import NO_ESTIMATE, Series
from eegrec.features.welch import power_by_bin, whole_windows
from eegrec.settings import Length, window_samples

MEASURES = ["exponent", "offset", "peak_frequency", "peak_power"]
NO_PEAK = "no peak"
_LOWEST = 0.1  # of a peak, as a base-10 logarithm
_FIT = {"peak_width_limits": (1, 8), "max_n_peaks": 6, "min_peak_height": _LOWEST, "verbose": False}
_FREQUENCIES = 2.0, TOP
_FEWEST = 8  # frequencies
_FEWEST_WINDOWS = 3
_SLACK = 0.25  # of a bin, lest a rate a hair off a round number lose an end of the range
_SURE = 3.0  # standard errors
_ALGORITHM = 2  # raise it when stored values would change


def aperiodic(
    x: Any,
    *,
    frequencies: Sequence[float] | None = None,
    peak: Sequence[float] = (7, 14),
    window: int | str = "2s",
    sfreq: float | None = None,
) -> xr.DataArray:
    """The `exponent` and `offset` of the 1/f part, and the highest peak above it; lazy if `x` is.

    The offset is the base-10 logarithm of that part's density at 1 Hz, and `peak_power` that of
    the ratio to it at the `peak_frequency`. Those two are NaN unless the peak is more than chance,
    or a bend in the background, would make.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    frequencies
        The range of the fit in Hz, ends included. By default 2–40 Hz, as far as that lies under
        0.4 times the sampling rate and inside the filters of an MNE object.
    peak
        The range in Hz in which the peak is sought.
    window
        The length of Welch's windows, as in `band_power`. A series must hold three.
    sfreq
        The sampling rate in Hz, if `x` does not carry it.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> walk = np.random.default_rng(0).normal(size=500_000).cumsum()
    >>> round(eegrec.aperiodic(walk, sfreq=500).sel(measure="exponent").item(), 1)
    2.0
    """
    return apply(
        Aperiodic.of_arguments(frequencies=frequencies, peak=peak, window=window), x, sfreq
    )


class Aperiodic(PassbandFamily):
    citations = {
        "Donoghue et al. 2020": "Donoghue T, Haller M, Peterson EJ et al. (2020). Nat. Neurosci. "
        "23, 1655–1665."
    }
    family: str = "aperiodic"
    frequencies: Band | None = None
    peak: Band = [7.0, 14.0]
    window: Length = "2s"

    def describe(self) -> str:
        return (
            "the aperiodic exponent and offset of the Welch spectrum at {:g}–{:g} Hz, and its "
            "highest peak at {:g}–{:g} Hz (Donoghue et al. 2020)"
        ).format(*self._range(), *self.peak)

    def _range(self, sfreq: float | None = None) -> list[float]:
        return self.frequencies or self.passband(sfreq).default_frequencies(_FREQUENCIES)

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        if sfreq is None:
            raise InputError("a spectrum needs the sampling rate; pass sfreq=")
        window, frequencies = window_samples(self.window, sfreq), self._range(sfreq)
        fourier_bins("frequencies", frequencies, window, sfreq)  # refuses an impossible range
        low, high = (edge * window / sfreq for edge in frequencies)
        bins = np.arange(max(math.ceil(low - _SLACK), 1), math.floor(high + _SLACK) + 1)
        if len(bins) < _FEWEST:
            raise InputError(
                f"the fit needs {_FEWEST} frequencies; widen them, or lengthen the window"
            )

        def measure(series: Series) -> Series:
            from specparam import SpectralModel

            hertz, density = bins * sfreq / window, power_by_bin(series, window)[bins]
            density, model = density * window / sfreq, SpectralModel(**_FIT)
            if density.all():
                model.fit(hertz, density)
            if not model.results.has_model:
                raise Undefined(NO_ESTIMATE)
            (offset, exponent), peaks = map(model.get_params, ("aperiodic", "periodic"))
            windows = int(whole_windows(series, window))
            real = [
                (centre, height)
                for centre, height, width in np.reshape(peaks, (-1, 3))
                if self.peak[0] <= centre <= self.peak[1]
                and _stands_out(hertz, density, windows, centre, width)
            ]
            highest = max(real, key=lambda peak: peak[1], default=[np.nan] * 2)
            return np.array([exponent, offset, *highest])

        settings = self.model_dump() | {"frequencies": frequencies, "window": window}
        return Extractor(
            measure=measure,
            labels={"measure": MEASURES},
            settings=settings | {"sfreq": sfreq, "algorithm": _ALGORITHM},
            shortest=window + (_FEWEST_WINDOWS - 1) * ((window + 1) // 2),
            undefined=NO_PEAK,
            gap_window=window,
        )


def _stands_out(hertz: Series, density: Series, windows: int, centre: float, width: float) -> bool:
    """Tell whether a peak is more than chance, or a bend in the background, would make.

    Its shape is fitted again on logarithmic axes, above a parabola, over an octave either way.
    The standard error of its height follows from the number of windows.
    """
    from scipy.special import polygamma

    near = (centre / 2 <= hertz) & (hertz <= 2 * centre)
    if near.sum() <= 3:  # the parabola fits them all
        return False
    shape = np.exp(-2 * ((hertz[near] - centre) / width) ** 2)
    parabola = np.vander(np.log(hertz[near] / centre), 3)
    shape -= parabola @ np.linalg.lstsq(parabola, shape, rcond=None)[0]
    # Under Hann windows, the powers of neighbouring bins correlate by 4/9, and those of windows
    # that overlap by 1/36.
    variance = polygamma(1, windows / (1 + 2 / 36)) / math.log(10) ** 2
    error = math.sqrt(variance * (shape @ shape + 2 * 4 / 9 * shape[1:] @ shape[:-1]))
    return bool(shape @ np.log10(density[near]) > max(_SURE * error, _LOWEST * shape @ shape))
