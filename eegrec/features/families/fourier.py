"""STFT, Morlet and multitaper power through MNE, to set beside the recurrence spectrum."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from eegrec.features.family import Extractor
from eegrec.features.passband import TOP, PassbandFamily
from eegrec.features.states import Series
from eegrec.features.windowed import Windowed, padded, too_short, windows_of
from eegrec.messages import counted
from eegrec.settings import one_of

METHODS = ("stft", "morlet", "multitaper")
_INSIDE = 0.9  # of a wavelet's energy, which must fall on the signal
_ALGORITHM = {"stft": 1, "morlet": 2, "multitaper": 1}  # raise one when stored values would change


class Fourier(Windowed, PassbandFamily):
    """Power density in V²/Hz, at the frequencies of one window's transform."""

    family: str = "fourier"
    method: Annotated[str, one_of("method", *METHODS)] = "stft"
    cycles: float = Field(default=7.0, ge=1, le=1000)
    tapers: int = Field(default=3, ge=1, le=1000)

    @property
    def quantity(self) -> str:
        return "Power density (V²/Hz)"

    def describe(self) -> str:
        method = {
            "stft": "a Hann-tapered STFT",
            "morlet": f"Morlet wavelets of {self.cycles:g} cycles",
            "multitaper": counted(self.tapers, "Slepian taper"),
        }
        return f"power from {method[self.method]}, {self.describe_windows()}"

    def resolve(
        self, sfreq: float | None, channels: Sequence[str] = (), length: int = 0
    ) -> Extractor:
        size, step, rate = self.sizes(sfreq)
        low, high = self.frequencies or self.passband(rate).default_frequencies((0, TOP))
        slowest = low if self.frequencies and low else high  # which a window must hold
        need = max(math.ceil(rate / slowest - 1e-9), self.tapers + 2)
        hertz = np.linspace(0.0, size // 2 * rate / size, size // 2 + 1).round(9)
        kept = (hertz > 0) & (low - 1e-9 <= hertz) & (hertz <= high + 1e-9)
        if size < need or not kept.any():
            raise too_short(size, max(need, math.ceil(rate / (high - low))), slowest, rate)
        times = self.times(rate, length)

        def measure(series: Series) -> Series:
            from mne.time_frequency import psd_array_multitaper, psd_array_welch

            windows = windows_of(series, size, step)
            if self.method == "morlet":
                return padded(
                    self._morlet(series, hertz[kept], rate, size, step, len(windows)), len(times)
                )
            if self.method == "stft":
                power = psd_array_welch(windows, rate, n_fft=size, window="hann", verbose="error")[
                    0
                ]
            else:
                width = (self.tapers + 1) * rate / size
                power = psd_array_multitaper(
                    windows, rate, bandwidth=width, normalization="full", verbose="error"
                )[0]
            return padded(power[:, kept], len(times))

        settings = self.model_dump(exclude_none=True) | {"window": size, "step": step}
        settings["frequencies"] = [low, high]
        return Extractor(
            measure=measure,
            labels={"time": times, "frequency": hertz[kept].tolist()},
            settings=settings | {"sfreq": rate, "algorithm": _ALGORITHM[self.method]},
            shortest=size,
            undefined="some windows",
        )

    def _morlet(
        self, series: Series, hertz: Series, sfreq: float, size: int, step: int, count: int
    ) -> Series:
        """The mean power over one step around the middle of each window.

        It is NaN where a wavelet reaches so far beyond the signal that the power would be too low.
        """
        from mne.time_frequency import tfr_array_morlet
        from scipy.special import erf

        # A wavelet of n cycles is 1.6·n periods long, and may not outgrow the signal.
        margin = max(0, math.ceil(0.8 * self.cycles * sfreq / hertz[0]) + 1 - len(series) // 2)
        signal = np.pad(series - series.mean(), margin)[None, None]
        power = tfr_array_morlet(
            signal, sfreq, hertz, self.cycles, output="power", verbose="error"
        )[0, 0]
        width = min(step, size)
        starts = margin + (size - width) // 2 + step * np.arange(count)
        means = np.array([power[:, start : start + width].mean(axis=1) for start in starts])
        middles = (starts[:, None] - margin + width / 2) / sfreq
        spread = self.cycles / (2 * np.pi * hertz)  # of the wavelet's Gaussian, in seconds
        inside = (erf(middles / spread) + erf((len(series) / sfreq - middles) / spread)) / 2
        return np.where(inside >= _INSIDE, means / sfreq, np.nan)
