"""What families of time-frequency pictures share: windows that slide along a segment."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.features.bands import Band
from eegrec.features.family import Family
from eegrec.features.states import Series
from eegrec.messages import length_in_words
from eegrec.settings import Length, samples, window_samples


class Windowed(Family):
    window: Length
    step: Length | None = None
    frequencies: Band | None = None

    def sizes(self, sfreq: float | None) -> tuple[int, int, float]:
        """The window and the step in samples, and the rate, which must be known."""
        if sfreq is None:
            raise InputError("a spectrum needs the sampling rate; pass sfreq=")
        if self.frequencies and self.frequencies[1] > sfreq / 2:
            raise InputError(
                f"frequencies reaches above the Nyquist frequency, {sfreq / 2:g} Hz; lower it"
            )
        size = window_samples(self.window, sfreq)
        return size, samples(self.step or max(size // 2, 1), sfreq, "step"), sfreq

    def describe_windows(self) -> str:
        every = f"every {length_in_words(self.step)}" if self.step else "that overlap by half"
        return f"in windows of {length_in_words(self.window)} {every}"

    def times(self, sfreq: float, length: int) -> list[float]:
        """The middle of each window, in seconds from the segment's start."""
        size, step, _ = self.sizes(sfreq)
        return ((np.arange(0, max(length - size, 0) + 1, step) + (size - 1) / 2) / sfreq).tolist()


def windows_of(series: Series, size: int, step: int) -> Series:
    return np.lib.stride_tricks.sliding_window_view(series, size)[::step]


def padded(values: NDArray[Any], count: int) -> Series:
    """With rows of NaN for the windows that a shorter segment lacks."""
    whole = np.full((count, *values.shape[1:]), np.nan)
    whole[: len(values)] = values
    return whole


def too_short(window: int, need: int, hertz: float, sfreq: float) -> InputError:
    return InputError(
        f"a window of {window:,} samples is too short for {hertz:g} Hz, which needs {need:,} "
        f"({need / sfreq:.4g} s); lengthen the window or raise the lowest frequency"
    )
