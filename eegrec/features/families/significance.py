"""RQA measures set against those of surrogate series."""

import math
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field, model_validator

from eegrec.errors import InputError
from eegrec.features.combined import apply_combined
from eegrec.features.doubts import COARSE, ROUGH, collected, doubt
from eegrec.features.families.rqa import Rqa
from eegrec.features.family import TOO_SHORT, Extractor, Undefined, check_values
from eegrec.features.recurrence import Plotter
from eegrec.features.states import Delay, Series
from eegrec.settings import one_of

_KINDS = "aaft", "phase", "iaaft", "twin"
_TRIED = 5  # surrogates that tell the roughness
_ROUGH = 1.02  # times the signal's roughness, beyond which surrogates differ from it for that alone
_ALGORITHM = 3  # raise it when stored values would change

Maker = Callable[[], Series]


def rqa_significance(
    x: Any,
    y: Any = None,
    *,
    surrogates: str = "aaft",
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
        "aaft" stands for a linear Gaussian process seen through a smooth rising function, and
        "phase" for that process itself. "iaaft" is the iterated kind, which suits only signals
        that are not smooth. "twin" keeps each signal's own recurrences, and so tests whether two
        signals are coupled; it tests only `RR`, with `combine="joint"`.
    count
        The number of surrogates. The smallest possible p is 2 / (count + 1).
    seed
        With the order of each series' own values, it decides that series' surrogates.
    **options
        Those of `rqa`, and `combine`.

    Returns
    -------
    As `rqa`, with a dimension `statistic`: the series' `value`, the surrogates' `mean` and `std`,
    and `p`, two-sided and by rank. Where no valid test can be made, the last three are NaN and
    the `status` coordinate says why.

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
    surrogates: Annotated[str, one_of("kind of surrogate", *_KINDS)] = "aaft"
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
            null, tested = np.full((self.count, *observed.shape), np.nan), observed
            try:
                stand_ins, makers = self._makers(plotter, signals)
            except Undefined as why:
                doubt(str(why))
                return _statistics(observed, tested, null)
            with collected():  # a surrogate's status is not the series'
                for row in null:
                    with suppress(Undefined):  # such as one for which "auto" finds no delay
                        row[:] = options.quantified(plotter, [make() for make in makers])
                tested = options.quantified(plotter, stand_ins)
            lines = [name != "RR" for name in options.measures or ()]
            if self.surrogates == "twin" and any(lines):  # which a surrogate's jumps would cut
                null[..., lines] = np.nan
                doubt(ROUGH)
            return _statistics(observed, tested, null)

        labels = {
            "statistic": ["value", "mean", "std", "p"],
            **plotter.sweeps,
            "measure": list(options.measures or ()),
        }
        found = self.extractor(plotter, measure, labels, channels)
        check_values(self.count * math.prod(found.shape[1:]), f"count = {self.count}")
        return replace(found, settings=found.settings | {"surrogate_algorithm": _ALGORITHM})

    def _makers(self, plotter: Plotter, signals: list[Series]) -> tuple[list[Series], list[Maker]]:
        """Give the signals as they are tested, and for each a function that draws a surrogate.

        Raises `Undefined` if no surrogates would make a valid test.
        """
        from eegrec.kernels.signal.grid import without_rounding
        from eegrec.kernels.signal.surrogates import Twins, dithered

        exact, _ = without_rounding(signals, 0.0)
        # The order of the values seeds the surrogates, since it is the same in any unit.
        orders = (np.argsort(signal, kind="stable").astype("<i8") for signal in exact)
        random = np.random.default_rng([self.seed, *(zlib.crc32(each.data) for each in orders)])
        tested = []
        for signal in exact:
            if (smooth := dithered(signal, random)) is None:
                raise Undefined(COARSE)
            tested.append(smooth)
        if self.surrogates != "twin":
            return tested, [_fourier_maker(self.surrogates, signal, random) for signal in tested]
        if self.combine != "joint":  # otherwise a surrogate's own jumps decide the test
            raise Undefined(ROUGH)
        alone = Plotter(self, plotter.sfreq)
        plots = (next(alone.plots([signal])).plot for signal in tested)
        twins = (Twins.of(plot.whole()[: plot.rows]) for plot in plots)
        pairs = zip(twins, tested, strict=True)
        return tested, [partial(own.surrogate, signal, random) for own, signal in pairs]


def _fourier_maker(kind: str, signal: Series, random: np.random.Generator) -> Maker:
    """Each surrogate is a stretch of the surrogate of a loop that starts with the signal."""
    from eegrec.kernels.signal.linear_process import FEWEST_SAMPLES, Gaussianiser, loops
    from eegrec.kernels.signal.surrogates import iaaft, phase_randomised

    if (count := len(signal)) < FEWEST_SAMPLES:
        raise Undefined(TOO_SHORT)
    mean, spread = signal.mean(), signal.std()
    scores = (signal - mean) / spread
    if kind == "phase":
        closed = loops(scores, random)
        return lambda: mean + spread * phase_randomised(next(closed), random)[:count]
    function = Gaussianiser.of(scores)
    closed = loops(function.forward(scores), random)
    if kind == "aaft":
        drawn = (phase_randomised(loop, random)[:count] for loop in closed)
        return lambda: mean + spread * function.backward(next(drawn))
    closed = map(function.backward, closed)
    ratios = [_roughness(iaaft(loop, random)) / _roughness(loop) for loop in islice(closed, _TRIED)]
    if np.mean(ratios) > _ROUGH:
        raise Undefined(ROUGH)
    return lambda: mean + spread * iaaft(next(closed), random)[:count]


def _roughness(loop: Series) -> float:
    """The sum of the squared second differences, which the highest frequencies decide."""
    return float(np.sum(np.diff(loop, 2, append=loop[:2]) ** 2))


def _statistics(observed: Series, tested: Series, values: Series) -> Series:
    """Stack the value, mean, SD and p. Surrogates without a measure do not count for it.

    Where dither makes `tested` differ from `observed`, the mean is moved back.
    """
    null = np.ma.masked_invalid(values)
    beyond = np.minimum((null >= tested).sum(axis=0), (null <= tested).sum(axis=0))
    p = np.minimum(1, 2 * (1 + beyond) / (1 + null.count(axis=0))) + 0 * (observed + tested)
    mean = null.mean(axis=0) + (observed - tested)
    return np.ma.stack([observed, mean, null.std(axis=0, ddof=1), p]).filled(np.nan)
