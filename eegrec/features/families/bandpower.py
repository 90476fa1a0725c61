"""Band power: the baseline that other features are judged against."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.features.bands import Bands, band_bins, bands_in_words
from eegrec.features.extractors import BatchExtractor
from eegrec.features.family import Extractor
from eegrec.features.lazy import apply
from eegrec.features.passband import PassbandFamily
from eegrec.features.welch import power_by_bin
from eegrec.settings import Length, samples

_ALGORITHM = 2  # raise it when stored values would change


def band_power(
    x: Any,
    *,
    bands: Mapping[str, Sequence[float]] | None = None,
    window: int | str = "2s",
    relative: bool = False,
    sfreq: float | None = None,
) -> xr.DataArray:
    """The base-10 logarithm of the power of each series in each band, by Welch's method.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    bands
        Names with their (low, high) edges in Hz, between which the density is integrated. By
        default delta 2–4, theta 4–8, alpha 8–13, beta 13–30 and gamma 30–40, as far as they lie
        under 0.4 times the sampling rate and inside the filters of an MNE object.
    window
        The length of the Hann windows, which overlap by half. Those with a gap are left out.
    relative
        Divide each band's power by the sum over the bands.
    sfreq
        The sampling rate in Hz, if `x` does not carry it.

    Returns
    -------
    `x`'s other dimensions and `measure`, which holds the band names; lazy if `x` is. For a signal
    in volts, the power is in V². Undefined values are NaN, and the `status` coordinate says why.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> sine = np.sqrt(200) * np.sin(2 * np.pi * 10 * np.arange(1600) / 160)
    >>> round(eegrec.band_power(sine, sfreq=160).sel(measure="alpha").item(), 3)
    2.0
    """
    return apply(BandPower.of_arguments(bands=bands, window=window, relative=relative), x, sfreq)


class BandPower(PassbandFamily):
    family: str = "bandpower"
    bands: Bands | None = None
    window: Length = "2s"
    relative: bool = False

    @property
    def gist(self) -> str:
        return "band power"

    def describe(self) -> str:
        bands = bands_in_words(self.bands or self.passband().default_bands())
        return f"log {'relative ' if self.relative else ''}Welch power in {bands}"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        if sfreq is None:
            raise InputError("band power needs the sampling rate; pass sfreq=")
        window = samples(self.window, sfreq, "window")
        bands = self.bands or self.passband(sfreq).default_bands()
        parts = band_bins(bands, window, sfreq)

        def measure(rows: NDArray[np.float64]) -> NDArray[np.float64]:
            by_bin = power_by_bin(rows, window)
            power = np.stack([(by_bin[:, bins] * shares).sum(axis=1) for bins, shares in parts], 1)
            whole = power.sum(axis=1, keepdims=True) if self.relative else 1
            return np.log10(np.where(power > 0, power, np.nan) / whole)

        return BatchExtractor(
            measure=measure,
            labels={"measure": list(bands)},
            settings={
                **self.model_dump(),
                "bands": bands,
                "window": window,
                "sfreq": sfreq,
                "algorithm": _ALGORITHM,
            },
            shortest=window,
            undefined="no power",
            gap_window=window,
        )
