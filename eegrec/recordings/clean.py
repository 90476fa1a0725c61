"""Cleaning of one span: reference, then filter, then crop."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from eegrec.errors import InputError
from eegrec.recordings.recording import Signal
from eegrec.settings import Settings, Time, listing, one_of, seconds

ALGORITHM = 1  # raise it when stored signals would change

_PLAUSIBLE = (1e-7, 5e-3)  # volts: the range of a typical EEG channel's spread


class Clean(Settings):
    """A recipe's `[clean]` table."""

    reference: Annotated[str, one_of("reference", "none", "average")] = "none"
    bandpass: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    crop: Annotated[list[Time], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bandpass and not 0 <= self.bandpass[0] < self.bandpass[1]:
            raise InputError(
                f"bandpass {self.bandpass} must run from a lower frequency to a higher"
            )
        if self.crop and not 0 <= seconds(self.crop[0]) < seconds(self.crop[1]):
            raise InputError(f"crop {self.crop} must run from an earlier time to a later")
        return self

    def check(self, sfreq: float, channels: int) -> None:
        """Refuse what cannot be done to this cohort."""
        if self.bandpass and self.bandpass[1] >= sfreq / 2:
            raise InputError(
                f"clean.bandpass: {self.bandpass[1]:g} Hz is not below the Nyquist frequency of "
                f"the recordings, {sfreq / 2:g} Hz; lower it"
            )
        if self.reference == "average" and channels < 2:
            raise InputError(
                'clean.reference: the average of a single channel would erase it; use "none"'
            )


def clean(
    signal: Signal, channels: list[str], sfreq: float, options: Clean
) -> tuple[Signal, list[str]]:
    """The cleaned span, not yet cropped, and notes on its quality.

    A flat channel stays flat and out of the reference, which would give it the others' signal.
    """
    from mne.filter import create_filter, filter_data

    live = np.ptp(signal, axis=1) > 0
    notes = []
    if not live.all():
        notes.append(f"flat channels: {listing(np.array(channels)[~live])}")
    if not live.any():
        return signal, notes
    cleaned = signal[live]
    spread = float(np.median(np.ptp(np.percentile(cleaned, [16, 84], axis=1), axis=0) / 2))
    if not _PLAUSIBLE[0] <= spread <= _PLAUSIBLE[1]:
        notes.append(
            f"the typical amplitude, {spread * 1e6:.3g} µV, is implausible; check the unit"
        )
    if options.reference == "average":
        cleaned -= cleaned.mean(axis=0)
    if options.bandpass:
        low, high = options.bandpass[0] or None, options.bandpass[1]
        taps = len(create_filter(None, sfreq, low, high, verbose="error"))
        if taps > signal.shape[1]:
            notes.append(
                f"a span is shorter than the filter ({taps / sfreq:.2g} s) and may be distorted"
            )
        cleaned = filter_data(cleaned, sfreq, low, high, copy=False, verbose="error")
    signal[live] = cleaned
    return signal, notes
