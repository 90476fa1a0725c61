"""The recurrence amplitude spectrum of Weber and Oehrn (2022)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from eegrec.errors import InputError
from eegrec.features.bands import Bands, bands_in_words
from eegrec.features.family import Extractor, Undefined
from eegrec.features.inputs import as_labelled
from eegrec.features.lazy import map_windows
from eegrec.features.passband import PassbandFamily
from eegrec.features.return_spectra import OUTPUTS, SHAPES, Analyser
from eegrec.features.states import AUTO, NO_ESTIMATE, Delay, Series, States
from eegrec.features.thresholds import Radius, StdFraction, Threshold
from eegrec.features.windowed import Windowed, padded, windows_of
from eegrec.settings import Length, choose, one_of

_AUTOMATIC, _USUAL = Delay(AUTO, AUTO), StdFraction(0.7)


def recurrence_spectrum(
    x: Any,
    *,
    window: int | str,
    step: int | str | None = None,
    states: Delay = _AUTOMATIC,
    threshold: StdFraction | Radius = _USUAL,
    metric: str = "maximum",
    period: str = "cycle",
    frequencies: Sequence[float] | None = None,
    periods: Sequence[int | str] | None = None,
    output: str = "amplitude",
    resolution: float | None = None,
    bands: Mapping[str, Sequence[float]] | None = None,
    waveform: Any = None,
    exponent: float = 5,
    sfreq: float | None = None,
) -> xr.DataArray:
    """How strongly each window returns to its own states, at each frequency.

    A rhythm that is not a sine gives no harmonics; but a sum of sines is not taken apart.

    Parameters
    ----------
    x
        A DataArray with a `time` dimension, an array with time last, or an MNE Raw or Epochs.
    window, step
        Lengths; by default the windows overlap by half.
    states
        `Delay`. By default its dimension and delay are estimated for each window.
    threshold
        `StdFraction`, of each window's standard deviation, or `Radius`. A list sweeps the radius.
    metric
        "maximum", "euclidean" or "manhattan".
    period
        "cycle" runs from one entry into a state's neighbourhood to the next. "gap" is the paper's,
        from the exit to the next entry, and reads too fast.
    frequencies, periods
        The range that counts, ends included: (low, high) in Hz, or two lengths. By default every
        period that a window can hold; if the delay is estimated and no `bands` are given, only
        those that are longer than it.
    output
        "amplitude" is each period's probability times its mean amplitude, and "probability" and
        "unweighted" are those factors. "power" is its square, and "db" is 20·log10 of it, but no
        less than −300.
    resolution
        Spread the values over frequencies this many Hz apart, keeping their sum.
    bands
        Sum over these named (low, high) ranges instead, along `measure`.
    waveform, exponent
        "sine", "sawtooth", "square", or an array that holds one cycle. Each return's amplitude is
        weighted by its correlation with that shape, to the power `exponent`.
    sfreq
        The sampling rate in Hz, if `x` does not carry it.

    Returns
    -------
    `x`'s other dimensions, `time` (the middle of each window), `threshold` if it is swept, and
    `frequency`, which is sfreq / period; lazy if `x` is. A window that is flat or has no return
    gives 0, one with a gap gives NaN, and the `status` coordinate says which.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> square = 2 * np.sign(np.sin(2 * np.pi * 25 * (np.arange(3000) + 0.5) / 1000))
    >>> s = eegrec.recurrence_spectrum(square, window=600, states=eegrec.Delay(2, 8), sfreq=1000)
    >>> s.mean("time").idxmax().item(), s.mean("time").max().item()
    (25.0, 2.0)
    """
    family = Spectrum.of_arguments(
        window=window,
        step=step,
        states=states,
        threshold=threshold,
        metric=metric,
        period=period,
        frequencies=frequencies,
        periods=periods,
        output=output,
        resolution=resolution,
        bands=bands,
        waveform=waveform,
        exponent=exponent,
    )
    signal, sfreq = as_labelled(x, sfreq)
    size, stride, rate = family.sizes(sfreq)
    analyser = Analyser(family, rate)
    extractor = _Batched(analyser, analyser.labels, analyser.settings, size, NO_ESTIMATE)
    result = map_windows(extractor, family.family, signal, rate, size, stride)
    if "frequency" in result.dims:
        result.frequency.attrs["units"] = "Hz"
    if not (resolution or bands):
        result = result.assign_coords(period=("frequency", analyser.periods[::-1]))
    return result.rename(family.output)


@dataclass(frozen=True)
class _Batched(Extractor):
    """Gives `measure` all the windows at once, and takes their status from it."""

    measure: Any

    def extract(self, signals: NDArray[Any]) -> tuple[Series, NDArray[Any]]:
        return self.measure(signals)


def _waveform(given: Any) -> Any:
    if isinstance(given, str):
        return choose(given, SHAPES, "waveform")
    numbers = isinstance(given, list) and all(isinstance(value, int | float) for value in given)
    if not numbers or len(set(given)) < 2 or not np.isfinite(given).all():
        raise InputError(
            "give the name of a shape, or one cycle as a flat list of numbers that vary"
        )
    return given


class Spectrum(Windowed, PassbandFamily):
    citations = {
        "Weber and Oehrn 2022": "Weber I, Oehrn CR (2022). A waveform-independent measure of "
        "recurrent neural activity. Front. Neuroinform. 16. doi:10.3389/fninf.2022.800116"
    }
    family: str = "spectrum"
    states: States = _AUTOMATIC
    threshold: Threshold = _USUAL
    metric: Annotated[str, one_of("metric", "maximum", "euclidean", "manhattan")] = "maximum"
    period: Annotated[str, one_of("rule for periods", "cycle", "gap")] = "cycle"
    periods: Annotated[list[Length], Field(min_length=2, max_length=2)] | None = None
    output: Annotated[str, one_of("output", *OUTPUTS)] = "amplitude"
    resolution: float | None = Field(default=None, gt=0)
    bands: Bands | None = None
    waveform: Annotated[str | list[float], BeforeValidator(_waveform)] | None = None
    exponent: float = Field(default=5.0, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not isinstance(self.states, Delay) or self.states._sweeps():
            raise InputError("the spectrum takes delay states of one dimension and one delay")
        if not isinstance(self.threshold, StdFraction | Radius):
            raise InputError("the spectrum takes a radius or a std_fraction as its threshold")
        for pair in (("frequencies", "periods"), ("resolution", "bands")):
            if all(getattr(self, key) for key in pair):
                raise InputError("give either {} or {}".format(*pair))
        return self

    @property
    def quantity(self) -> str:
        return OUTPUTS[self.output]

    def describe(self) -> str:
        shape = self.waveform if isinstance(self.waveform, str) else "given"
        return (
            f"the recurrence amplitude spectrum (Weber and Oehrn 2022) {self.describe_windows()}, "
            f"from {self.states._describe()}, with the {self.metric} metric, "
            f"{self.threshold._describe()} and periods from "
            f"{'entry' if self.period == 'cycle' else 'exit'} to entry"
            + (f", weighted by likeness to a {shape} waveform" if self.waveform else "")
            + (f", summed over {bands_in_words(self.bands)}" if self.bands else "")
        )

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        """In a store, band sums are means over a segment's windows, ready for the models."""
        size, step, rate = self.sizes(sfreq)
        analyser, times = Analyser(self, rate), self.times(rate, length)

        def measure(series: Series) -> Series:
            values = analyser(windows_of(series, size, step), plain=bool(self.bands))[0]
            if not self.bands:
                return padded(values, len(times))
            defined = values[~np.isnan(values).any(axis=tuple(range(1, values.ndim)))]
            if not len(defined):
                raise Undefined(NO_ESTIMATE)
            return analyser.converted(defined.mean(axis=0))

        labels = analyser.labels if self.bands else {"time": times, **analyser.labels}
        return Extractor(measure, labels, analyser.settings | {"step": step}, size, "some windows")
