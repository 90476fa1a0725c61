"""RQA measures set against those of surrogate series."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from eegrec.features.combined import apply_combined
from eegrec.features.families.rqa import Rqa
from eegrec.features.family import Extractor, Undefined
from eegrec.features.recurrence import Plotter
from eegrec.features.states import Series
from eegrec.settings import one_of


def rqa_significance(
    x: Any,
    y: Any = None,
    *,
    surrogates: str = "iaaft",
    count: int = 99,
    seed: int = 0,
    **options: Any,
) -> xr.DataArray:
    """Each RQA measure beside its distribution over surrogates; lazy if `x` is.

    Parameters
    ----------
    x, y
        As in `recurrence_matrix`. Each signal gets its own surrogates.
    surrogates
        "phase" keeps the amplitude spectrum; "iaaft" keeps the values too.
    count
        The number of surrogates. The smallest possible p is 2 / (count + 1).
    seed
        With each series' own values, it decides that series' surrogates.
    **options
        Those of `rqa`, and `combine`.

    Returns
    -------
    As `rqa`, with a dimension `statistic`: the series' `value`, the surrogates' `mean` and `std`,
    and `p`, two-sided and by rank.

    Examples
    --------
    >>> import eegrec
    >>> x = [0.3]
    >>> for _ in range(400):
    ...     x.append(3.99 * x[-1] * (1 - x[-1]))
    >>> f = eegrec.rqa_significance(x, states=eegrec.Delay(2), threshold=eegrec.Rate(0.05))
    >>> f.sel(measure="DET", statistic="p").item()
    0.02
    """
    options |= {"surrogates": surrogates, "count": count, "seed": seed}
    return apply_combined(Significance, x, y, options)


class Significance(Rqa):
    family: str = "significance"
    surrogates: Annotated[str, one_of("kind of surrogate", "iaaft", "phase")] = "iaaft"
    count: int = Field(default=99, ge=2)
    seed: int = Field(default=0, ge=0)

    def describe(self) -> str:
        return f"{super().describe()}, beside {self.count} {self.surrogates} surrogates"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        options = self.complete()
        plotter = Plotter(options, sfreq, self.combine)

        def measure(signals: list[Series]) -> NDArray[np.float64]:
            from eegrec.kernels.signal.surrogates import iaaft, phase_randomised

            observed = options.quantified(plotter, signals)
            random = np.random.default_rng([self.seed, *(zlib.crc32(s.tobytes()) for s in signals)])
            make = iaaft if self.surrogates == "iaaft" else phase_randomised
            null = np.full((self.count, *observed.shape), np.nan)
            for row in null:
                with suppress(Undefined):  # such as one for which "auto" finds no delay
                    row[:] = options.quantified(plotter, [make(s, random) for s in signals])
            return _statistics(observed, np.ma.masked_invalid(null))

        labels = {
            "statistic": ["value", "mean", "std", "p"],
            **plotter.sweeps,
            "measure": list(options.measures or ()),
        }
        return self.extractor(plotter, measure, labels, channels)


def _statistics(observed: NDArray[np.float64], null: Any) -> NDArray[np.float64]:
    """Surrogates for which a measure is undefined do not count for it."""
    beyond = np.minimum((null >= observed).sum(axis=0), (null <= observed).sum(axis=0))
    p = np.minimum(1, 2 * (1 + beyond) / (1 + null.count(axis=0))) + 0 * observed
    return np.ma.stack([observed, null.mean(axis=0), null.std(axis=0, ddof=1), p]).filled(np.nan)
