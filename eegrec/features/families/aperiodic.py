"""The spectrum's aperiodic slope, and the peak above it, as specparam fits them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from eegrec.errors import InputError
from eegrec.features.bands import Band, fourier_bins
from eegrec.features.family import Extractor, Family, Undefined
from eegrec.features.lazy import apply
from eegrec.features.states import NO_ESTIMATE, Series
from eegrec.features.welch import power_by_bin
from eegrec.settings import Length, window_samples

MEASURES = ["exponent", "offset", "peak_frequency", "peak_power"]
NO_PEAK = "no peak"
_FIT = {"peak_width_limits": (1, 8), "max_n_peaks": 6, "min_peak_height": 0.1, "verbose": False}
_FEWEST = 8  # frequencies
_ALGORITHM = 1  # raise it when stored values would change


def aperiodic(
    x: Any,
    *,
    frequencies: Sequence[float] = (2, 40),
    peak: Sequence[float] = (7, 14),
    window: int | str = "2s",
    sfreq: float | None = None,
) -> xr.DataArray:
    """The `exponent` and `offset` of the 1/f part, and the highest peak above it; lazy if `x` is.

    The offset is the base-10 logarithm of that part's density at 1 Hz, and `peak_power` that of
    the ratio to it at the `peak_frequency`. Without a peak, those two are NaN.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    frequencies
        The range of the fit in Hz, ends included. Keep it inside any filter's passband.
    peak
        The range in Hz in which the peak is sought.
    window
        The length of Welch's windows, as in `band_power`.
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


class Aperiodic(Family):
    citations = {
        "Donoghue et al. 2020": "Donoghue T, Haller M, Peterson EJ et al. (2020). Nat. Neurosci. "
        "23, 1655–1665."
    }
    family: str = "aperiodic"
    frequencies: Band = [2.0, 40.0]
    peak: Band = [7.0, 14.0]
    window: Length = "2s"

    def describe(self) -> str:
        return (
            "the aperiodic exponent and offset of the Welch spectrum at {:g}–{:g} Hz, and its "
            "highest peak at {:g}–{:g} Hz (Donoghue et al. 2020)"
        ).format(*self.frequencies, *self.peak)

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        if sfreq is None:
            raise InputError("a spectrum needs the sampling rate; pass sfreq=")
        window = window_samples(self.window, sfreq)
        first = max(fourier_bins("frequencies", self.frequencies, window, sfreq).start, 1)
        bins = np.arange(first, int(self.frequencies[1] * window / sfreq + 1e-9) + 1)
        if len(bins) < _FEWEST:
            raise InputError(
                f"the fit needs {_FEWEST} frequencies; widen them, or lengthen the window"
            )

        def measure(series: Series) -> Series:
            from specparam import SpectralModel

            density, model = (
                power_by_bin(series, window)[bins] * window / sfreq,
                SpectralModel(**_FIT),
            )
            if density.all():
                model.fit(bins * sfreq / window, density)
            if not model.results.has_model:
                raise Undefined(NO_ESTIMATE)
            (offset, exponent), peaks = map(model.get_params, ("aperiodic", "periodic"))
            within = [p for p in np.reshape(peaks, (-1, 3)) if self.peak[0] <= p[0] <= self.peak[1]]
            highest = max(within, key=lambda each: each[1], default=[np.nan] * 2)
            return np.array([exponent, offset, *highest[:2]])

        settings = self.model_dump() | {"window": window, "sfreq": sfreq, "algorithm": _ALGORITHM}
        return Extractor(measure, {"measure": MEASURES}, settings, window, NO_PEAK)
