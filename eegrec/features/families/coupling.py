"""Linear coupling between channels: coherence, PLV and wPLI in bands."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from eegrec.features.bands import Bands, band_bins, bands_in_words
from eegrec.features.doubts import doubt
from eegrec.features.extractors import PairExtractor
from eegrec.features.family import GAP, Extractor
from eegrec.features.lazy import apply
from eegrec.features.passband import PassbandFamily
from eegrec.features.states import Series
from eegrec.features.welch import coefficients
from eegrec.messages import in_words, length_in_words
from eegrec.settings import Length, some_of, window_samples

MEASURES = ("coherence", "PLV", "wPLI")
_FEWEST = 3  # windows. In one, any two signals are locked
_ALGORITHM = 1  # raise it when stored values would change


def coupling(
    x: Any,
    *,
    measures: Sequence[str] | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    window: int | str = "2s",
    sfreq: float | None = None,
) -> xr.DataArray:
    """Coupling of every two channels, along `channel`, `other_channel` and `band`; lazy if `x` is.

    Each of the `measures` coherence, PLV and wPLI is taken over the windows at each frequency, and
    averaged over the band. Coherence is not squared. Unrelated signals get about one over the root
    of the number of windows, so compare series of one length. `bands` and `window` are as in
    `band_power`.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> c = eegrec.coupling([x, x, np.roll(x, 2)], sfreq=200).sel(band="alpha")
    >>> c[0, 1:].values.round(1).tolist()
    [[1.0, 1.0, 0.0], [1.0, 1.0, 1.0]]
    """
    return apply(Coupling.of_arguments(measures=measures, bands=bands, window=window), x, sfreq)


class Coupling(PassbandFamily):
    citations = {
        "Vinck et al. 2011": "Vinck M, Oostenveld R, van Wingerden M, Battaglia F, Pennartz CMA "
        "(2011). NeuroImage 55, 1548–1565."
    }
    family: str = "coupling"
    measures: Annotated[list[str], some_of("measure", *MEASURES), Field(min_length=1)] = [*MEASURES]
    bands: Bands | None = None
    window: Length = "2s"

    @property
    def across_channels(self) -> bool:
        return True

    def describe(self) -> str:
        bands = bands_in_words(self.bands or self.passband().default_bands())
        names = ["wPLI (Vinck et al. 2011)" if name == "wPLI" else name for name in self.measures]
        return (
            f"the {in_words(names)} between channels in {bands}, over Hann windows of "
            f"{length_in_words(self.window)} that overlap by half"
        )

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        window = window_samples(self.window, sfreq)
        bands = self.bands or self.passband(sfreq).default_bands()
        parts, taper = band_bins(bands, window, sfreq, upwards=True), np.hanning(window)

        def measure(signals: Series) -> Series:
            from eegrec.kernels.signal import coupling as kernels

            kinds = kernels.coherence, kernels.phase_locking, kernels.weighted_phase_lag
            functions = [kinds[MEASURES.index(name)] for name in self.measures]
            spectra = np.ascontiguousarray(coefficients(signals, taper).transpose(2, 0, 1))
            whole = ~np.isnan(spectra[0])
            spectra[:, ~whole] = 0
            counts = whole.astype(float) @ whole.T
            with np.errstate(invalid="ignore", divide="ignore"):
                means = [
                    [_band_mean(each(spectra[bins], whole), shares) for each in functions]
                    for bins, shares in parts
                ]
            if (counts < _FEWEST).any():  # each channel has enough windows, but not the same ones
                doubt(GAP)
            found = np.where(counts < _FEWEST, np.nan, np.minimum(means, 1))
            return found.transpose(2, 3, 0, 1)

        labels = {"other_channel": [*channels], "band": [*bands], "measure": self.measures}
        settings = self.model_dump() | {"bands": bands, "window": window, "sfreq": sfreq}
        if any((shares < 1).any() for _, shares in parts):
            settings["edge_shares"] = [[shares[0], shares[-1]] for _, shares in parts]
        return PairExtractor(
            measure=measure,
            labels=labels,
            settings=settings | {"algorithm": _ALGORITHM},
            shortest=window + (_FEWEST - 1) * ((window + 1) // 2),
            undefined="no power",
            rows=[*channels],
            gap_window=window,
        )


def _band_mean(values: Series, shares: Series) -> Series:
    return np.einsum("k,kab->ab", shares / shares.sum(), values)
