"""The covariance of the channels in each band, in a form that linear models can use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from eegrec.features.bands import USUAL_BANDS, Bands, band_filters, bands_in_words
from eegrec.features.extractors import PairExtractor
from eegrec.features.family import Extractor, Family
from eegrec.features.lazy import apply
from eegrec.features.states import Series

_ROUNDING = 1e-10  # of the largest eigenvalue
_ALGORITHM = 1  # raise it when stored values would change


def covariance(
    x: Any,
    *,
    bands: Mapping[str, Sequence[float]] | None = None,
    window: int | str | None = None,
    step: int | str | None = None,
    sfreq: float | None = None,
) -> xr.DataArray:
    """The matrix logarithm of each band's covariance, along `channel`, `other_channel` and `band`.

    A reference or an interpolated channel leaves a direction with no variance. That direction gets
    the least variance of the others. `bands` are as in `band_power`, and `window` and `step` as in
    `rqa`. It is lazy if `x` is.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> x = np.random.default_rng(0).normal(size=(2, 20_000)) * [[1], [np.e]]
    >>> eegrec.covariance(x, sfreq=100, bands={"all": (0, 50)}).values.round().ravel().astype(int)
    array([0, 0, 0, 2])
    """
    return apply(Covariance.of_arguments(bands=bands), x, sfreq, window, step)


class Covariance(Family):
    family: str = "covariance"
    bands: Bands = USUAL_BANDS

    @property
    def across_channels(self) -> bool:
        return True

    def describe(self) -> str:
        return f"the matrix logarithm of the channels' covariance in {bands_in_words(self.bands)}"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        filters = band_filters(self.bands, sfreq)

        def measure(signals: Series) -> Series:
            return np.stack([_logarithm(keep(signals)) for keep in filters], axis=-1)

        labels = {"other_channel": [*channels], "band": [*self.bands]}
        settings = self.model_dump() | {"sfreq": sfreq, "algorithm": _ALGORITHM}
        return PairExtractor(
            measure, labels, settings, len(channels) + 1, "no power", rows=[*channels]
        )


def _logarithm(signals: Series) -> Series:
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(signals, bias=True)))
    real = variances[variances > _ROUNDING * variances[-1]]
    return axes * np.log(np.maximum(variances, real[0] if len(real) else np.nan)) @ axes.T
