"""RQA measures set against those of surrogate series."""

import math
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from eegrec.errors import InputError
from eegrec.features.combined import apply_combined
from eegrec.features.doubts import ROUGH, collected, doubt
from eegrec.features.families.rqa import Rqa
from eegrec.features.family import Extractor, Undefined, check_values
from eegrec.features.recurrence import Plotter
from eegrec.features.states import Delay, Series
from eegrec.settings import one_of

_ROUGH = 1.05  # times the signal's roughness, beyond which surrogates differ from it for that alone
_ALGORITHM = 2  # raise it when stored values would change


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
        "phase" keeps the amplitude spectrum; "iaaft" keeps the values too. Both are made from,
        and tested against, the stretch of the series whose ends match best. "twin" keeps each
        signal's own recurrences, and so tests whether two signals are coupled.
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
    surrogates: Annotated[str, one_of("kind of surrogate", "iaaft", "phase", "twin")] = "iaaft"
    count: int = Field(default=99, ge=2, le=100_000)
    seed: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _twins_fit(self) -> Self:
        if self.surrogates == "twin" and not isinstance(self.states, Delay):
            raise InputError(
                "twin surrogates are of delay states; choose those, or other surrogates"
            )
        return self

    def spreads(self, sfreq: float, length: int) -> bool:
        return False

    def describe(self) -> str:
        return f"{super().describe()}, beside {self.count} {self.surrogates} surrogates"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        options = self.complete()
        plotter = Plotter(options, sfreq, self.combine)

        def measure(signals: list[Series]) -> NDArray[np.float64]:
            observed = options.quantified(plotter, signals)
            random = np.random.default_rng([self.seed, *(zlib.crc32(s.tobytes()) for s in signals)])
            tested, makers = self._makers(plotter, signals)
            null, rough = np.full((self.count, *observed.shape), np.nan), []
            with collected():  # what is doubtful about a surrogate is not so about the series
                for row in null:
                    others = [make(random) for make in makers]
                    rough.append(_roughness(others))
                    with suppress(Undefined):  # such as one for which "auto" finds no delay
                        row[:] = options.quantified(plotter, others)
                own = observed if tested is signals else options.quantified(plotter, tested)
            if self.surrogates == "iaaft" and np.any(
                np.mean(rough, 0) > _ROUGH * _roughness(tested)
            ):
                doubt(ROUGH)
            return _statistics(observed, own, np.ma.masked_invalid(null))

        labels = {
            "statistic": ["value", "mean", "std", "p"],
            **plotter.sweeps,
            "measure": list(options.measures or ()),
        }
        found = self.extractor(plotter, measure, labels, channels)
        check_values(self.count * math.prod(found.shape[1:]), f"count = {self.count}")
        return replace(found, settings=found.settings | {"surrogate_algorithm": _ALGORITHM})

    def _makers(self, plotter: Plotter, signals: list[Series]) -> tuple[list[Series], list[Any]]:
        """The signals as they are tested, and for each a function that draws a surrogate."""
        from eegrec.kernels.signal import surrogates

        if self.surrogates == "twin":
            alone = Plotter(self.model_copy(update={"other_delay": None}), plotter.sfreq)
            plots = (next(alone.plots([signal])).plot for signal in signals)
            twins = (surrogates.Twins.of(plot.whole()[: plot.rows]) for plot in plots)
            return signals, [partial(t.surrogate, s) for t, s in zip(twins, signals, strict=True)]
        alike = ([each for each in signals if len(each) == len(signal)] for signal in signals)
        cut = [s[surrogates.matched_ends(group)] for s, group in zip(signals, alike, strict=True)]
        if any(len(each) < plotter.shortest or not np.ptp(each) for each in cut):
            cut = signals
        make = surrogates.iaaft if self.surrogates == "iaaft" else surrogates.phase_randomised
        return cut, [partial(make, each) for each in cut]


def _roughness(signals: list[Series]) -> Series:
    """The sum of the squared second differences, which the highest frequencies decide."""
    return np.array([np.sum(np.diff(signal, 2) ** 2) for signal in signals])


def _statistics(observed: Series, tested: Series, null: Any) -> Series:
    """Surrogates for which a measure is undefined do not count for it."""
    beyond = np.minimum((null >= tested).sum(axis=0), (null <= tested).sum(axis=0))
    p = np.minimum(1, 2 * (1 + beyond) / (1 + null.count(axis=0))) + 0 * (observed + tested)
    return np.ma.stack([observed, null.mean(axis=0), null.std(axis=0, ddof=1), p]).filled(np.nan)
