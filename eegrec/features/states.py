"""The ways in which a signal becomes a sequence of states."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, fields, replace
from functools import lru_cache, partial
from itertools import product
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from eegrec.errors import InputError
from eegrec.features.bands import check_band, fourier_bins
from eegrec.features.family import Undefined
from eegrec.features.passband import Passband, PassbandFamily
from eegrec.messages import in_words, length_in_words
from eegrec.settings import (
    check_length,
    check_whole,
    choose,
    known_keys,
    plain,
    samples,
    swept,
    window_samples,
)

Series = NDArray[np.float64]

TAPERS = ("hann", "hamming", "blackman", "bartlett", "boxcar")
SPECTRA = ("magnitude", "power", "log")
AUTO, NO_ESTIMATE = "auto", "no estimate"
LARGEST_DIM = 10
FEWEST_TO_ESTIMATE = 50  # samples
FURMAN = {
    "Furman et al. 2022": "Furman Ł, Duch W, Minati L, Tołpa K (2022). Short-time Fourier "
    "transform and embedding method for recurrence quantification analysis of EEG time series. "
    "Eur. Phys. J. Spec. Top. doi:10.1140/epjs/s11734-022-00683-7"
}
_TIES = 1  # raise it when only the stored values of quantised signals would change
_FLOOR = 1e-12  # of the greatest power: what a logarithm takes for less


def tie_settings(family: PassbandFamily) -> dict[str, int]:
    """Give the version of how quantised signals are treated; none if a filter hid their steps."""
    return {"ties": _TIES} if family.passband() == Passband() else {}


def estimate(
    signal: Series, delay: int | None, longest: int | None, largest: int
) -> tuple[int, int]:
    """A signal's dimension, and its delay unless that is given."""
    from eegrec.kernels.signal.embedding import smallest_dimension

    delay = delay or _estimate_delay(signal, longest)
    if not (dim := smallest_dimension(signal, delay, largest)):
        raise Undefined(NO_ESTIMATE)
    return dim, delay


def _estimate_delay(signal: Series, longest: int | None) -> int:
    from eegrec.kernels.signal.embedding import first_minimum

    if not (delay := first_minimum(signal, longest or len(signal) // 10)):
        raise Undefined(NO_ESTIMATE)
    return delay


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == AUTO


@dataclass(frozen=True)
class Delay:
    """Delay states: (u[i], u[i + delay], ..., u[i + (dim − 1)·delay]).

    `delay` is a number of samples or a time such as "56ms". Either setting may be "auto", which
    estimates it for each series as `estimate_embedding` does, or a list, which sweeps over it in
    a dimension of that name.
    """

    kind: ClassVar[str] = "delay"
    dim: Any
    delay: Any = 1

    def __post_init__(self) -> None:
        for name, check in (("dim", check_whole), ("delay", check_length)):
            given = getattr(self, name)
            value = AUTO if _is_auto(given) else swept(given, partial(check, name=name), name)
            object.__setattr__(self, name, value)

    def _describe(self) -> str:
        return f"delay states (dimension {in_words(self.dim)}, delay {length_in_words(self.delay)})"

    def _in_samples(self, sfreq: float | None) -> "Delay":
        if self.delay == AUTO:
            return self
        return replace(self, delay=swept(self.delay, lambda d: samples(d, sfreq, "delay"), "delay"))

    def _sweeps(self) -> dict[str, list[int]]:
        return {name: list(v) for name, v in vars(self).items() if isinstance(v, tuple)}

    def _variants(self) -> list["Delay"]:
        if not (sweeps := self._sweeps()):
            return [self]
        return [
            replace(self, **dict(zip(sweeps, each, strict=True)))
            for each in product(*sweeps.values())
        ]

    def _automatic(self) -> bool:
        return AUTO in (self.dim, self.delay)

    def _fitted(self, signals: Sequence[Series], longest: int | None = None) -> "Delay":
        """With numbers for "auto": the signals' middle delay, and their largest dimension."""
        if not self._automatic():
            return self
        dim, delay = self.dim, self.delay
        if delay == AUTO:
            delay = sorted(_estimate_delay(signal, longest) for signal in signals)[
                (len(signals) - 1) // 2
            ]
        if dim == AUTO:
            dim = max(estimate(signal, delay, None, LARGEST_DIM)[0] for signal in signals)
        return Delay(dim, delay)

    def _shortest(self, states: int = 2) -> int:
        if self._automatic():
            return max(FEWEST_TO_ESTIMATE, states)
        return (self.dim - 1) * self.delay + states

    def _shape(self, length: int) -> tuple[int, int]:
        if self._automatic():  # at most
            return length, LARGEST_DIM if self.dim == AUTO else self.dim
        return length - (self.dim - 1) * self.delay, self.dim

    def _embed(self, series: Series, sfreq: float | None) -> Series:
        from eegrec.kernels.signal.states import delay_states

        return delay_states(series, self.dim, self.delay)

    def _touched(self, lost: NDArray[np.bool_]) -> Any:
        """By state: whether it holds any of these samples."""
        return self._embed(lost.astype(np.float64), None).any(axis=1)


@dataclass(frozen=True)
class Stft:
    """STFT states: the magnitude spectrum of each tapered window, unnormalised.

    Windows start every `hop` samples and are zero-padded to `n_fft` (by default, not at all).
    `center` first extends the signal by half a window at each end, by reflection. Lengths are
    numbers of samples or times such as "1.5s". `spectrum` may also be "power", or "log" for its
    base-10 logarithm. `frequencies` keeps those from a low up to, but not including, a high Hz.
    """

    kind: ClassVar[str] = "stft"
    window: int | str
    _: KW_ONLY
    n_fft: int | str | None = None
    hop: int | str = 1
    taper: str = "hann"
    center: bool = False
    spectrum: str = "magnitude"
    frequencies: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("window", "hop") + (() if self.n_fft is None else ("n_fft",)):
            object.__setattr__(self, name, check_length(getattr(self, name), name))
        object.__setattr__(self, "taper", choose(self.taper, TAPERS, "taper"))
        if not isinstance(self.center, bool):
            raise InputError(f"center must be true or false, not {self.center!r}")
        object.__setattr__(self, "spectrum", choose(self.spectrum, SPECTRA, "spectrum"))
        if self.frequencies is not None:
            object.__setattr__(self, "frequencies", check_band(self.frequencies, "frequencies"))

    def _describe(self) -> str:
        return (
            f"STFT {self.spectrum} spectra (Furman et al. 2022; {self.taper.title()} windows of "
            f"{length_in_words(self.window)}, every {length_in_words(self.hop)})"
        )

    def _in_samples(self, sfreq: float | None) -> "Stft":
        window = window_samples(self.window, sfreq)
        n_fft = window_samples(self.n_fft or window, sfreq, "n_fft")
        if window < 2:
            raise InputError(f"window = {self.window!r} is a single sample; lengthen it")
        if n_fft < window:
            raise InputError(
                f"n_fft ({n_fft} samples) is shorter than the window ({window}); "
                "lengthen n_fft or shorten the window"
            )
        resolved = replace(self, window=window, n_fft=n_fft, hop=samples(self.hop, sfreq, "hop"))
        resolved._bins(sfreq)
        return resolved

    def _bins(self, sfreq: float | None) -> slice:
        if self.frequencies is None:
            return slice(None)
        return fourier_bins("frequencies", self.frequencies, int(self.n_fft or self.window), sfreq)

    def _sweeps(self) -> dict[str, list[int]]:
        return {}

    def _variants(self) -> list["Stft"]:
        return [self]

    def _automatic(self) -> bool:
        return False

    def _fitted(self, signals: Sequence[Series]) -> "Stft":
        return self

    def _padding(self) -> int:
        return int(self.window) // 2 if self.center else 0

    def _shortest(self, states: int = 2) -> int:
        return int(self.window) + max(0, (states - 1) * int(self.hop) - 2 * self._padding())

    def _shape(self, length: int) -> tuple[int, int]:
        count = (length + 2 * self._padding() - int(self.window)) // int(self.hop) + 1
        return count, int(self.n_fft or self.window) // 2 + 1

    def _padded(self, series: NDArray[Any]) -> NDArray[Any]:
        edge = self._padding()
        return np.concatenate([series[edge:0:-1], series, series[-2 : -2 - edge : -1]])

    def _touched(self, lost: NDArray[np.bool_]) -> Any:
        before, window = np.r_[0, self._padded(lost).cumsum()], int(self.window)
        return (before[window:] > before[:-window])[:: int(self.hop)]

    def _embed(self, series: Series, sfreq: float | None) -> Series:
        from eegrec.kernels.signal.states import stft_states

        padded, taper = self._padded(series), _taper(self.taper, self.window)
        states = stft_states(padded, taper, int(self.n_fft or self.window), int(self.hop))
        states = np.ascontiguousarray(states[:, self._bins(sfreq)])
        if self.spectrum == "magnitude":
            return states
        power = states**2
        if self.spectrum == "power":
            return power
        return np.log10(np.maximum(power, max(_FLOOR * power.max(), 1e-300)))


@lru_cache(8)
def _taper(name: str, length: int) -> Series:
    from scipy.signal import get_window

    return get_window(name, length)


def _parse(given: Any) -> Delay | Stft:
    if isinstance(given, Delay | Stft):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{given!r} is no kind of state; give Delay or Stft settings")
    kinds: dict[str, Any] = {Delay.kind: Delay, Stft.kind: Stft}
    every_key = ["kind", *(field.name for kind in kinds.values() for field in fields(kind))]
    table = known_keys(given, every_key)
    if "kind" not in table:
        raise InputError('the key "kind" is required: "delay" or "stft"')
    kind = kinds[choose(table.pop("kind"), kinds, "kind of state")]
    table = known_keys(table, [field.name for field in fields(kind)])
    for field in fields(kind):
        if field.default is MISSING and field.name not in table:
            raise InputError(f'the key "{field.name}" is required')
    return kind(**table)


def _table(states: Delay | Stft) -> dict[str, Any]:
    given = {key: value for key, value in vars(states).items() if value is not None}
    return {"kind": states.kind, **plain(given)}


States = Annotated[Delay | Stft, PlainValidator(_parse), PlainSerializer(_table)]
