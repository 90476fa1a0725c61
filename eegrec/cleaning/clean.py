"""A recipe's `[clean]` table: channel choice, reference, filters and resampling."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from eegrec.errors import InputError
from eegrec.recordings.names import find_channel, name_among
from eegrec.recordings.reading import HIGHEST_RATE, LOWEST_RATE
from eegrec.settings import Settings, Time, as_list, choose, seconds

ALGORITHM = 2  # raise it when stored signals would change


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
    flat: Time | None = None
    reference: Annotated[str | list[str], BeforeValidator(_reference)] = "none"
    bandpass: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    highpass: float | None = Field(default=None, gt=0)
    notch: Annotated[list[Annotated[float, Field(gt=1)]], BeforeValidator(as_list)] = []
    resample: float | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
    crop: Annotated[list[Time], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bandpass and not 0 <= self.bandpass[0] < self.bandpass[1]:
            raise InputError(
                f"bandpass {self.bandpass} must run from a lower frequency to a higher"
            )
        if self.bandpass and self.highpass:
            raise InputError("give either bandpass or highpass")
        if self.flat and seconds(self.flat) <= 0:
            raise InputError(f'flat must be a positive time, such as "25ms", not {self.flat!r}')
        if self.crop and not 0 <= seconds(self.crop[0]) < seconds(self.crop[1]):
            raise InputError(f"crop {self.crop} must run from an earlier time to a later")
        return self

    def chosen(self, present: list[str], others: Iterable[str] = ()) -> list[str]:
        """The channels to store, given the cohort's EEG channels and its `others`."""
        unread = {name_among(name, present).casefold() for name in others}
        unread -= {*map(str.casefold, present)}
        exclude = [n for n in self.exclude if name_among(n, present).casefold() not in unread]
        wanted, unwanted, _ = (
            [find_channel(name, present, f"channel in clean.{key}") for name in names]
            for key, names in (
                ("channels", self.channels or []),
                ("exclude", exclude),
                ("reference", self.reference_channels(present)),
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
    def edges(self) -> tuple[float | None, float | None]:
        low, high = self.bandpass or (self.highpass, None)
        return low or None, high

    def reference_channels(self, present: Sequence[str]) -> list[str]:
        listed = self.reference if isinstance(self.reference, list) else []
        return [name_among(name, present) for name in listed]

    def check_rate(self, sfreq: float, whose: str) -> None:
        """Refuse filters that recordings at this rate cannot take."""
        edges = {"bandpass": self.bandpass[1:] if self.bandpass else [], "notch": self.notch}
        edges["highpass"] = [self.highpass] if self.highpass else []
        for key, hertz in edges.items():
            margin = (
                0.5 + max(hertz, default=0) / 400 if key == "notch" else 0
            )  # the notch's own width
            if hertz and max(hertz) + margin >= sfreq / 2:
                raise InputError(
                    f"clean.{key}: {max(hertz):g} Hz is not safely below the Nyquist frequency of "
                    f"{whose}, {sfreq / 2:g} Hz; lower it or remove it"
                )


def resampling_ratio(sfreq: float, rate: float) -> Fraction:
    return Fraction(rate / sfreq).limit_denominator(20_000)


def resampled_length(length: int, sfreq: float, rate: float) -> int:
    return math.ceil(length * resampling_ratio(sfreq, rate))
