"""The delay and the dimension that suit each series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from pydantic import Field

from eegrec.features.family import Extractor, Undefined
from eegrec.features.lazy import apply
from eegrec.features.passband import PassbandFamily
from eegrec.features.states import (
    FEWEST_TO_ESTIMATE,
    LARGEST_DIM,
    NO_ESTIMATE,
    Series,
    estimate,
    tie_settings,
)
from eegrec.settings import Length, samples

_ALGORITHM = 1  # raise it when stored values would change
_COARSEST = 0.2  # standard deviations: larger steps hide the dimensions of an attractor


def estimate_embedding(
    x: Any,
    *,
    delay: int | str | None = None,
    max_delay: int | str | None = None,
    max_dim: int = LARGEST_DIM,
    sfreq: float | None = None,
) -> xr.DataArray:
    """The measures `dim` and `delay` (in samples) of each series; lazy if `x` is.

    Both are NaN for a series that is quantised in steps of over a fifth of its standard deviation.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    delay
        By default the first minimum of the mutual information with the delayed series.
    max_delay
        The longest that is tried; by default a tenth of the series. With no minimum up to there,
        both measures are NaN and the status is "no estimate".
    max_dim
        `dim` is the first dimension up to this with at most 1 % false nearest neighbours, or else
        the one with the fewest.
    sfreq
        The sampling rate in Hz, if a length is given as a time and `x` does not carry it.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> eegrec.estimate_embedding(np.sin(2 * np.pi * np.arange(2000) / 40.3)).values.tolist()
    [2.0, 10.0]
    """
    return apply(
        Embedding.of_arguments(delay=delay, max_delay=max_delay, max_dim=max_dim), x, sfreq
    )


class Embedding(PassbandFamily):
    family: str = "embedding"
    delay: Length | None = None
    max_delay: Length | None = None
    max_dim: int = Field(default=LARGEST_DIM, ge=1)

    def describe(self) -> str:
        return "the delay by mutual information and the dimension by false nearest neighbours"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        lengths = {
            name: samples(length, sfreq, name)
            for name, length in (("delay", self.delay), ("max_delay", self.max_delay))
            if length
        }

        def measure(series: Series) -> Series:
            from eegrec.kernels.signal.embedding import in_steps

            if in_steps(series)[1] > _COARSEST:
                raise Undefined(NO_ESTIMATE)
            found = estimate(series, lengths.get("delay"), lengths.get("max_delay"), self.max_dim)
            return np.array(found, float)

        settings = {**self.model_dump(exclude_none=True), **lengths, "algorithm": _ALGORITHM}
        return Extractor(
            measure=measure,
            labels={"measure": ["dim", "delay"]},
            settings=settings | tie_settings(self),
            shortest=FEWEST_TO_ESTIMATE,
            undefined=NO_ESTIMATE,
        )
