"""The ways in which a signal becomes a sequence of states."""

from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.settings import check_length, choose, samples

TAPERS = ("hann", "hamming", "blackman", "bartlett", "boxcar")


@dataclass(frozen=True)
class Delay:
    """Delay states: (u[i], u[i + delay], ..., u[i + (dim − 1)·delay]).

    `delay` is a number of samples or a time such as "56ms".
    """

    kind: ClassVar[str] = "delay"
    dim: int
    delay: int | str = 1

    def __post_init__(self) -> None:
        if isinstance(self.dim, bool) or not isinstance(self.dim, Integral) or self.dim < 1:
            raise InputError(f"dim must be a whole number of 1 or more, not {self.dim!r}")
        object.__setattr__(self, "dim", int(self.dim))
        object.__setattr__(self, "delay", check_length(self.delay, "delay"))

    def _in_samples(self, sfreq: float | None) -> "Delay":
        return replace(self, delay=samples(self.delay, sfreq, "delay"))

    def _shortest(self) -> int:
        return (self.dim - 1) * int(self.delay) + 2

    def _shape(self, length: int) -> tuple[int, int]:
        return length - (self.dim - 1) * int(self.delay), self.dim

    def _embed(self, series: NDArray[np.float64]) -> NDArray[np.float64]:
        from eegrec.kernels.states import delay_states

        return delay_states(series, self.dim, self.delay)


@dataclass(frozen=True)
class Stft:
    """STFT states: the magnitude spectrum of each tapered window, unnormalised.

    Windows start every `hop` samples and are zero-padded to `n_fft` (by default, not at all).
    `center` first extends the signal by half a window at each end, by reflection. Lengths are
    numbers of samples or times such as "1.5s".
    """

    kind: ClassVar[str] = "stft"
    window: int | str
    _: KW_ONLY
    n_fft: int | str | None = None
    hop: int | str = 1
    taper: str = "hann"
    center: bool = False

    def __post_init__(self) -> None:
        for name in ("window", "hop") + (() if self.n_fft is None else ("n_fft",)):
            object.__setattr__(self, name, check_length(getattr(self, name), name))
        object.__setattr__(self, "taper", choose(self.taper, TAPERS, "taper"))
        if not isinstance(self.center, bool):
            raise InputError(f"center must be true or false, not {self.center!r}")

    def _in_samples(self, sfreq: float | None) -> "Stft":
        window = samples(self.window, sfreq, "window")
        n_fft = samples(self.n_fft or window, sfreq, "n_fft")
        if window < 2:
            raise InputError(f"window = {self.window!r} is a single sample; lengthen it")
        if n_fft < window:
            raise InputError(
                f"n_fft ({n_fft} samples) is shorter than the window ({window}); "
                "lengthen n_fft or shorten the window"
            )
        return replace(self, window=window, n_fft=n_fft, hop=samples(self.hop, sfreq, "hop"))

    def _padding(self) -> int:
        return int(self.window) // 2 if self.center else 0

    def _shortest(self) -> int:
        return max(int(self.window), int(self.window) + int(self.hop) - 2 * self._padding())

    def _shape(self, length: int) -> tuple[int, int]:
        count = (length + 2 * self._padding() - int(self.window)) // int(self.hop) + 1
        return count, int(self.n_fft or self.window) // 2 + 1

    def _embed(self, series: NDArray[np.float64]) -> NDArray[np.float64]:
        from scipy.signal import get_window

        from eegrec.kernels.states import stft_states

        padded = np.pad(series, self._padding(), mode="reflect")
        taper = get_window(self.taper, self.window)
        return stft_states(padded, taper, int(self.n_fft or self.window), int(self.hop))
