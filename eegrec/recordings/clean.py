"""Cleaning of one span: channel choice, reference, band-pass, notch and resampling."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from eegrec.errors import InputError
from eegrec.recordings.names import standard_name
from eegrec.recordings.reading import HIGHEST_RATE, LOWEST_RATE
from eegrec.recordings.recording import Signal
from eegrec.settings import Settings, Time, as_list, choose, listing, seconds

ALGORITHM = 1  # raise it when stored signals would change


def _reference(given: Any) -> Any:
    if isinstance(given, list) and given and all(isinstance(name, str) for name in given):
        return given
    try:
        return choose(given, ["none", "average"], "reference")
    except InputError as error:
        raise InputError(f'{error} (channels go in a list, such as ["M1", "M2"])') from None


class Clean(Settings):
    """A recipe's `[clean]` table."""

    channels: Annotated[list[str], Field(min_length=1)] | None = None
    exclude: list[str] = []
    reference: Annotated[str | list[str], BeforeValidator(_reference)] = "none"
    bandpass: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    notch: Annotated[list[Annotated[float, Field(gt=1)]], BeforeValidator(as_list)] = []
    resample: float | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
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

    def chosen(self, present: list[str], others: Iterable[str] = ()) -> list[str]:
        """The channels to store, given the cohort's EEG channels and its `others`."""
        unread = {standard_name(name).casefold() for name in others} - {*map(str.casefold, present)}
        exclude = [name for name in self.exclude if standard_name(name).casefold() not in unread]
        wanted, unwanted, _ = (
            [choose(standard_name(name), present, f"channel in clean.{key}") for name in names]
            for key, names in (
                ("channels", self.channels or []),
                ("exclude", exclude),
                ("reference", self.reference_channels),
            )
        )
        channels = [name for name in dict.fromkeys(wanted or present) if name not in unwanted]
        if not channels:
            raise InputError("clean.exclude: no channel is left; exclude fewer")
        if self.reference == "average" and len(channels) < 2:
            raise InputError(
                'clean.reference: the average of a single channel would erase it; use "none"'
            )
        return channels

    @property
    def reference_channels(self) -> list[str]:
        return (
            [standard_name(name) for name in self.reference]
            if isinstance(self.reference, list)
            else []
        )

    def check_rate(self, sfreq: float, whose: str) -> None:
        """Refuse filters that recordings at this rate cannot take."""
        edges = {"bandpass": self.bandpass[1:] if self.bandpass else [], "notch": self.notch}
        for key, hertz in edges.items():
            margin = (
                0.5 + max(hertz, default=0) / 400 if key == "notch" else 0
            )  # the notch's own width
            if hertz and max(hertz) + margin >= sfreq / 2:
                raise InputError(
                    f"clean.{key}: {max(hertz):g} Hz is not safely below the Nyquist frequency of "
                    f"{whose}, {sfreq / 2:g} Hz; lower it or remove it"
                )


def clean(
    signal: Signal, channels: list[str], sfreq: float, options: Clean, stored: list[str]
) -> tuple[Signal, list[str]]:
    """One span with the `stored` channels, NaN for those it lacks, and notes; not yet cropped.

    A flat channel stays flat and out of the average, which would give it the others' signal.
    """
    rows = {name.casefold(): row for row, name in enumerate(channels)}
    present = np.array([name.casefold() in rows for name in stored])
    own = signal[[rows[name.casefold()] for name in stored if name.casefold() in rows]]
    live = np.ptp(own, axis=1) > 0
    notes = [f"flat channels: {listing(np.array(stored)[present][~live])}"] * (not live.all())
    rate = options.resample or sfreq
    result = np.full((len(stored), resampled_length(signal.shape[1], sfreq, rate)), np.nan)
    result[present] = own[:, :1]
    if live.any():
        own = own[live]
        if options.reference == "average":
            own -= own.mean(axis=0)
        elif names := options.reference_channels:
            own -= signal[[rows[name.casefold()] for name in names]].mean(axis=0)
        own = _filter(own, sfreq, options, notes)
        result[np.flatnonzero(present)[live]] = _resample(own, sfreq, rate)
    return result, notes


def _filter(signal: Signal, sfreq: float, options: Clean, notes: list[str]) -> Signal:
    from mne.filter import create_filter, filter_data, notch_filter

    taps = 0
    if options.bandpass:
        low, high = options.bandpass[0] or None, options.bandpass[1]
        taps = len(create_filter(None, sfreq, low, high, verbose="error"))
        signal = filter_data(signal, sfreq, low, high, copy=False, verbose="error")
    for hertz in options.notch:
        taps = max(taps, round(6.6 * sfreq))  # for MNE's transition bands of 0.5 Hz
        signal = notch_filter(signal, sfreq, hertz, copy=False, verbose="error")
    if taps > signal.shape[1]:
        notes.append(
            f"a span is shorter than the filter ({taps / sfreq:.2g} s) and may be distorted"
        )
    return signal


def _ratio(sfreq: float, rate: float) -> Fraction:
    return Fraction(rate / sfreq).limit_denominator(20_000)


def resampled_length(length: int, sfreq: float, rate: float) -> int:
    return math.ceil(length * _ratio(sfreq, rate))


def _resample(signal: Signal, sfreq: float, rate: float) -> Signal:
    from scipy.signal import resample_poly

    if (ratio := _ratio(sfreq, rate)) == 1:
        return signal
    offset = signal.mean(
        axis=1, keepdims=True
    )  # a large one would turn the filter's ripple into signal
    return offset + resample_poly(
        signal - offset, *ratio.as_integer_ratio(), axis=1, padtype="edge"
    )
