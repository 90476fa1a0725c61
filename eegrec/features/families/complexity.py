"""Nonlinear measures beside RQA: entropies, exponents of scaling, and the states' geometry."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from pydantic import BeforeValidator, Field, model_validator

from eegrec.errors import InputError
from eegrec.features.bands import Bands, band_filters, bands_in_words
from eegrec.features.extractors import BatchExtractor
from eegrec.features.family import Extractor
from eegrec.features.lazy import apply
from eegrec.features.passband import Passband, PassbandFamily
from eegrec.features.recurrence import MOST_STATES, MOST_VALUES
from eegrec.features.states import NO_ESTIMATE, Series
from eegrec.messages import in_words
from eegrec.settings import FEW, Length, as_list, samples, some_of

MEASURES = ("SampEn", "DFA", "Hurst", "D2")
FURTHER = ("PermEn", "SpecEn", "MSE", "LZ", "Higuchi", "mobility", "Hjorth_complexity", "Lyapunov")
_OF_PAIRS = ("SampEn", "D2", "MSE", "Lyapunov")
_FARTHEST = 1e100  # standard deviations
_SHORTEST = 100  # samples: fewer give the exponents too few sizes of box, and too few pairs
_COUNTING = ("LZ", "SpecEn")  # in a shorter series, these mostly tell its length
_PATTERNS_BIAS = 0.03  # the most that PermEn may lose for want of patterns
_SMALLEST_BOX = 4  # samples
_SMOOTH = 3  # cycles of a low-pass edge, over which the filter smooths a signal
_SMOOTH_ENVELOPE = 10  # the same for an envelope, in cycles of the band's width
_FEWEST_STEPS = 10  # of a grid in a standard deviation, for states to have near neighbours
_ALGORITHM = 3  # raise it when stored values would change


def complexity(
    x: Any,
    *,
    measures: Sequence[str] | None = None,
    entropy_dim: int = 2,
    tolerance: float = 0.2,
    dim: int = 5,
    delay: int | str = 1,
    radii: Sequence[float] = (0.1, 0.5),
    theiler: int | None = None,
    horizon: int | str | None = None,
    order: int = 3,
    scales: Sequence[int] = (1, 2, 3, 4, 5),
    kmax: int = 10,
    boxes: Sequence[int | str] | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    envelope: bool = False,
    window: int | str | None = None,
    step: int | str | None = None,
    sfreq: float | None = None,
) -> xr.DataArray:
    """Entropies, scaling exponents and other nonlinear measures of each series; lazy if `x` is.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    measures
        By default SampEn, DFA, Hurst and D2. Also PermEn, SpecEn, MSE, LZ, Higuchi, mobility,
        Hjorth_complexity and Lyapunov.
    entropy_dim, tolerance
        For SampEn and MSE: the length of the stretches, and how near they must be, in standard
        deviations.
    dim, delay, theiler
        For D2 and Lyapunov: the delay states, and the least |i − j| of a pair. By default its two
        states do not overlap in time, and for Lyapunov lie over a mean period apart.
    radii
        For D2: the range of the fit, in standard deviations.
    horizon
        For Lyapunov: how long neighbours are followed; by default until they are halfway apart.
    order
        For PermEn: the samples in a pattern, which lie `delay` apart.
    scales
        For MSE: the numbers of samples that are averaged. It is the mean over these scales.
    kmax
        For Higuchi: the longest step, in samples.
    boxes
        For DFA: the smallest and the largest box, or three or more sizes. By default from 4
        samples to a tenth of the series, without the sizes that a filter has changed: that of a
        band, or of an MNE object. For an envelope they start at 10 s over the band's width in Hz.
    bands, window, step
        As in `rqa`.
    envelope
        Measure each band's amplitude envelope instead of the band.
    sfreq
        The sampling rate in Hz, if it is needed and `x` does not carry it.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> walk = np.random.default_rng(0).normal(size=5000).cumsum()
    >>> round(eegrec.complexity(walk, measures="DFA").item(), 1)
    1.5
    """
    family = Complexity.of_arguments(
        measures=measures,
        entropy_dim=entropy_dim,
        tolerance=tolerance,
        dim=dim,
        delay=delay,
        radii=radii,
        theiler=theiler,
        horizon=horizon,
        order=order,
        scales=scales,
        kmax=kmax,
        boxes=boxes,
        bands=bands,
        envelope=envelope,
    )
    return apply(family, x, sfreq, window, step)


class Complexity(PassbandFamily):
    cost_power = 2
    family: str = "complexity"
    measures: Annotated[list[str], some_of("measure", *MEASURES, *FURTHER), Field(min_length=1)] = [
        *MEASURES
    ]
    entropy_dim: int = Field(default=2, ge=1)
    tolerance: float = Field(default=0.2, gt=0)
    dim: int = Field(default=5, ge=1)
    delay: Length = 1
    radii: list[float] = Field(default=[0.1, 0.5], min_length=2, max_length=2)
    theiler: int | None = Field(default=None, ge=1, le=2**31)
    horizon: Length | None = None
    order: int = Field(default=3, ge=2, le=8)
    scales: Annotated[
        list[Annotated[int, Field(ge=1)]], BeforeValidator(as_list), Field(min_length=1), FEW
    ] = [1, 2, 3, 4, 5]
    kmax: int = Field(default=10, ge=2)
    boxes: Annotated[list[Length], Field(min_length=2), FEW] | None = None
    bands: Bands | None = None
    envelope: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < 1.1 * self.radii[0] <= self.radii[1]:
            raise InputError(f"radii {self.radii} must run from above 0 to at least 10 % more")
        if self.radii[0] < 1 / _FARTHEST or self.radii[1] > _FARTHEST:
            raise InputError(f"radii must lie between {1 / _FARTHEST:g} and {_FARTHEST:g}")
        if self.envelope and not self.bands:
            raise InputError("an envelope is of a band; give bands, such as { alpha = [8, 13] }")
        return self

    def describe(self) -> str:
        bands = f" in {bands_in_words(self.bands)}" if self.bands else ""
        return in_words(self.measures) + " of the amplitude envelope" * self.envelope + bands

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        own, filters = self._in_samples(sfreq), band_filters(self.bands, sfreq, mirror=True)
        labels = {**({"band": list(self.bands)} if self.bands else {}), "measure": self.measures}
        limits = [self._box_limits(edges, sfreq) for edges in (self.bands or {}).values()]
        limits = limits or [self._box_limits(None, sfreq)]

        def measure(rows: Series) -> Series:
            from scipy.signal import hilbert

            if not filters:
                return own._of_rows(rows, *limits[0])
            each = (
                np.abs(hilbert(keep(rows))) if self.envelope else keep(rows) for keep in filters
            )
            found = [
                own._of_rows(np.ascontiguousarray(band), *sizes)
                for band, sizes in zip(each, limits, strict=True)
            ]
            return np.stack(found, axis=1)

        def check_length(length: int) -> None:
            if length > MOST_STATES and (slow := [m for m in self.measures if m in _OF_PAIRS]):
                raise InputError(
                    f"{in_words(slow)} can take at most {MOST_STATES:,} samples, not {length:,}; "
                    "analyse shorter segments"
                )
            values = (length - (own.dim - 1) * own.delay) * own.dim
            if values > MOST_VALUES and {"D2", "Lyapunov"} & set(self.measures):
                raise InputError(
                    f"dim = {own.dim} gives states of {values:,} values in all, and the limit is "
                    f"{MOST_VALUES:,}; lower it"
                )

        settings = own.model_dump(exclude_none=True) | ({"sfreq": sfreq} if filters else {})
        if "Hurst" in self.measures or ("DFA" in self.measures and not self.boxes):
            settings["box_limits"] = [
                [low, None if high == math.inf else high] for low, high in limits
            ]
        shortest = max(map(own._shortest, self.measures))
        return BatchExtractor(
            measure,
            labels,
            settings | {"algorithm": _ALGORITHM},
            shortest,
            NO_ESTIMATE,
            check_length,
        )

    def _box_limits(self, band: list[float] | None, sfreq: float | None) -> tuple[int, float]:
        """Give the smallest and the largest box, in samples, that no known filter has changed."""
        if sfreq is None:
            return _SMALLEST_BOX, math.inf
        low, high, _ = self.passband().overlap(Passband(band[0], band[1]) if band else Passband())
        if band and self.envelope:
            width = high - low if high > low else band[1] - band[0]
            return math.ceil(_SMOOTH_ENVELOPE * sfreq / width), math.inf
        smallest = math.ceil(_SMOOTH * sfreq / high) if high < sfreq / 2 else _SMALLEST_BOX
        return smallest, sfreq / low if low else math.inf

    def _in_samples(self, sfreq: float | None) -> "_InSamples":
        boxes = [samples(size, sfreq, "boxes") for size in self.boxes or ()]
        if boxes and (boxes != sorted(set(boxes)) or boxes[0] < 3 or boxes[-1] < 1.5 * boxes[0]):
            raise InputError(
                f"boxes of {boxes} samples must rise, from 3 or more, by half at least"
            )
        horizon = self.horizon and samples(self.horizon, sfreq, "horizon")
        if horizon == 1:
            raise InputError("a slope takes a horizon of two samples or more; lengthen it")
        lengths = {
            "delay": samples(self.delay, sfreq, "delay"),
            "horizon": horizon,
            "boxes": boxes or None,
        }
        return _InSamples.model_validate(vars(self) | lengths)


class _InSamples(Complexity):
    delay: int = 1
    horizon: int | None = None
    boxes: list[int] | None = None  # type: ignore[assignment]

    @property
    def _apart(self) -> int:
        return self.theiler or (self.dim - 1) * self.delay + 1

    def _shortest(self, measure: str) -> int:
        pairs = (self.dim - 1) * self.delay + self._apart + 1
        kinds = math.factorial(self.order)
        patterns = math.ceil((kinds - 1) / (2 * math.log(kinds) * _PATTERNS_BIAS))
        needs = {
            "SampEn": self.entropy_dim + 2,
            "MSE": max(self.scales) * max(self.entropy_dim + 2, 20),
            "DFA": self.boxes[-1] if self.boxes else 0,
            "D2": pairs,
            "Lyapunov": pairs + (self.horizon or 0),
            "PermEn": (self.order - 1) * self.delay + patterns,
            "Higuchi": 2 * self.kmax,
        }
        least = _SHORTEST if measure in (*MEASURES, *_OF_PAIRS, *_COUNTING) else 4
        return max(needs.get(measure, 0), least)

    def _of_rows(self, rows: Series, smallest: int, largest: float) -> Series:
        """Give the (row, measure) values, with default boxes between these sizes."""
        from eegrec.kernels.signal import entropy, scaling

        def each(function: Callable[[Series], float]) -> Callable[[], Any]:
            return lambda: list(map(function, rows))

        multiscale = partial(
            entropy.multiscale_entropy, dim=self.entropy_dim, tolerance=self.tolerance
        )
        boxes = self.boxes or scaling.default_boxes(rows.shape[1], smallest, largest)
        functions: dict[str, Callable[[], Any]] = {
            "SampEn": each(partial(multiscale, scales=[1])),
            "MSE": each(partial(multiscale, scales=self.scales)),
            "PermEn": lambda: entropy.permutation_entropy(rows, self.order, self.delay),
            "SpecEn": lambda: entropy.spectral_entropy(rows),
            "LZ": each(entropy.lempel_ziv),
            "DFA": lambda: scaling.fluctuation_exponents(rows, boxes),
            "Hurst": each(lambda row: scaling.hurst_exponent(row, smallest, largest)),
            "Higuchi": lambda: scaling.higuchi_dimension(rows, self.kmax),
            "mobility": lambda: scaling.hjorth(rows)[0],
            "Hjorth_complexity": lambda: scaling.hjorth(rows)[1],
            "D2": each(self._dimension),
            "Lyapunov": each(self._lyapunov),
        }
        return np.column_stack([functions[name]() for name in self.measures])

    def _dimension(self, series: Series) -> float:
        from eegrec.kernels.signal.complexity import correlation_dimension
        from eegrec.kernels.signal.rounding import grid_step
        from eegrec.kernels.signal.states import delay_states

        low, high = (share * float(series.std()) for share in self.radii)
        if low < grid_step(series):
            return np.nan
        return correlation_dimension(
            delay_states(series, self.dim, self.delay), low, high, self._apart
        )

    def _lyapunov(self, series: Series) -> float:
        from eegrec.kernels.signal.complexity import lyapunov_exponent
        from eegrec.kernels.signal.rounding import grid_step
        from eegrec.kernels.signal.states import delay_states

        if series.std() < _FEWEST_STEPS * grid_step(series):
            return np.nan
        power = np.abs(np.fft.rfft(series - series.mean())) ** 2
        period = math.ceil(power.sum() / (power @ np.fft.rfftfreq(len(series))))
        apart = self.theiler or max(self._apart, min(period, len(series) // 4) + 1)
        return lyapunov_exponent(
            delay_states(series, self.dim, self.delay), apart, self.horizon or 0
        )
