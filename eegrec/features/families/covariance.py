"""The covariance of the channels in each band, in a form that linear models can use."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from eegrec.features.bands import Bands, band_filters, bands_in_words, settling_samples
from eegrec.features.extractors import PairExtractor
from eegrec.features.family import GAP, TOO_SHORT, Extractor, Undefined
from eegrec.features.lazy import apply
from eegrec.features.passband import PassbandFamily
from eegrec.features.states import Series
from eegrec.features.welch import enough_windows

_ROUNDING = 1e-10  # of the largest eigenvalue
_FAINT = 1e-3  # an eigenvalue of the channels' correlations
_CLIFF = 10  # from one eigenvalue to the next
_BY_CHANCE = 1.5  # how much more variance than expected the rounding may have
_ALGORITHM = 2  # raise it when stored values would change


def covariance(
    x: Any,
    *,
    bands: Mapping[str, Sequence[float]] | None = None,
    window: int | str | None = None,
    step: int | str | None = None,
    sfreq: float | None = None,
) -> xr.DataArray:
    """The matrix logarithm of each band's covariance, along `channel`, `other_channel` and `band`.

    A reference or an interpolated channel leaves a direction with no variance but that of rounding.
    That direction gets the least variance of the others. A band is NaN unless it holds more
    independent samples, twice its width times the duration, than there are channels. Gaps are left
    out. `bands` are as in `band_power`, and `window` and `step` as in `rqa`. It is lazy if `x` is.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> x = np.random.default_rng(0).normal(size=(2, 20_000)) * [[1], [np.e]]
    >>> eegrec.covariance(x, sfreq=100, bands={"all": (0, 50)}).values.round().ravel().astype(int)
    array([0, 0, 0, 2])
    """
    return apply(Covariance.of_arguments(bands=bands), x, sfreq, window, step)


class Covariance(PassbandFamily):
    family: str = "covariance"
    bands: Bands | None = None

    @property
    def across_channels(self) -> bool:
        return True

    def describe(self) -> str:
        bands = bands_in_words(self.bands or self.passband().default_bands())
        return f"the matrix logarithm of the channels' covariance in {bands}"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        bands = self.bands or self.passband(sfreq).default_bands()
        filters = band_filters(bands, sfreq, mirror=True)
        assert sfreq  # else `band_filters` has refused
        # The samples that give each band one more independent sample than there are channels.
        needs = [
            math.ceil((len(channels) + 1) * sfreq / (2 * (high - low)) - 1e-9)
            for low, high in bands.values()
        ]
        ringing = [round(sfreq / (high - low)) for low, high in bands.values()]
        unbroken = max(min(needs), *(settling_samples(edges, sfreq) for edges in bands.values()))

        def measure(signals: Series) -> Series:
            stretches = _stretches(signals, unbroken)
            joined = _joined(stretches)
            empty = _empty_directions(joined)
            found = np.full((len(signals), len(signals), len(bands)), np.nan)
            for band, (keep, need) in enumerate(zip(filters, needs, strict=True)):
                if joined.shape[1] >= need:
                    pieces = [_trimmed(keep(stretch), ringing[band]) for stretch in stretches]
                    found[..., band] = _logarithm(_joined(pieces), empty)
            return found

        return PairExtractor(
            measure=measure,
            labels={"other_channel": [*channels], "band": [*bands]},
            settings=self.model_dump() | {"bands": bands, "sfreq": sfreq, "algorithm": _ALGORITHM},
            shortest=min(needs),
            undefined=TOO_SHORT,
            rows=[*channels],
            gap_window=unbroken,
        )


def _stretches(signals: Series, shortest: int) -> list[Series]:
    """Split the signals at the gaps of any channel, and drop the pieces that are too short."""
    sums = signals.sum(axis=0)
    if not np.isnan(sums).any():
        return [signals]
    if not enough_windows(sums, shortest, shortest):
        raise Undefined(GAP)
    ends = np.flatnonzero(np.diff(np.isnan(sums), prepend=True, append=True)).reshape(-1, 2)
    return [signals[:, first:stop] for first, stop in ends if stop - first >= shortest]


def _trimmed(filtered: Series, ringing: int) -> Series:
    """Cut off the ends, up to a twentieth each, where hum and other bands make the filter ring."""
    cut = min(ringing, filtered.shape[1] // 20)
    return filtered[:, cut : filtered.shape[1] - cut]


def _joined(stretches: list[Series]) -> Series:
    return stretches[0] if len(stretches) == 1 else np.hstack(stretches)


def _empty_directions(signals: Series) -> int:
    """Count the directions in which the channels vary by rounding alone.

    Where the samples lie on a grid, its step says how much that is. A filter hides the grid, but
    leaves those few directions faint, and far below all the others.
    """
    from eegrec.kernels.signal.rounding import grid_step

    covariances = np.atleast_2d(np.cov(signals))
    if not (spreads := np.sqrt(covariances.diagonal())).all():
        return 0
    variances, axes = np.linalg.eigh(covariances / spreads / spreads[:, None])
    few = (len(signals) - 1) // 2
    cliffs = np.flatnonzero(variances[:few] < np.minimum(variances[1 : few + 1] / _CLIFF, _FAINT))
    empty = int(cliffs.max(initial=-1)) + 1
    if not grid_step(signals[0]):
        return empty
    rounding = (np.array([*map(grid_step, signals)]) / spreads) ** 2 / 12 @ axes**2
    return max(empty, int((variances < _BY_CHANCE * rounding).sum()))


def _logarithm(signals: Series, empty: int) -> Series:
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(signals, bias=True)))
    real = variances[empty:][variances[empty:] > _ROUNDING * variances[-1]]
    return axes * np.log(np.maximum(variances, real[0] if len(real) else np.nan)) @ axes.T
