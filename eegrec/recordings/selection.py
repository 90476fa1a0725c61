"""Which channels and times of the recordings are wanted, and at which rate."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Annotated, Self

from pydantic import Field, model_validator

from eegrec.errors import InputError
from eegrec.recordings.montages import Montage
from eegrec.recordings.names import find_channel, name_among
from eegrec.recordings.reading import HIGHEST_RATE, LOWEST_RATE
from eegrec.settings import Settings, Time, seconds


class Selection(Settings):
    """All that the plan of a cohort needs to know. What is done to the samples may add checks."""

    channels: Annotated[list[str], Field(min_length=1)] | None = None
    exclude: list[str] = []
    resample: float | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
    crop: Annotated[list[Time], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _check_crop(self) -> Self:
        if self.crop and not 0 <= seconds(self.crop[0]) < seconds(self.crop[1]):
            raise InputError(f"crop {self.crop} must run from an earlier time to a later")
        return self

    def chosen(self, present: list[str], others: Iterable[str] = ()) -> list[str]:
        """The channels to store, given the cohort's EEG channels and its `others`."""
        unread = {name_among(name, present).casefold() for name in others}
        unread -= {*map(str.casefold, present)}
        exclude = [n for n in self.exclude if name_among(n, present).casefold() not in unread]
        wanted, unwanted = (
            [find_channel(name, present, f"channel in clean.{key}") for name in names]
            for key, names in (("channels", self.channels or []), ("exclude", exclude))
        )
        channels = [name for name in dict.fromkeys(wanted or present) if name not in unwanted]
        if not channels:
            raise InputError("clean.exclude: no channel is left; exclude fewer")
        return channels

    def check_channels(self, own: list[str], chosen: list[str]) -> None:
        """Refuse a recording whose `own` good channels will not do."""
        if not {*map(str.casefold, own)} & {*map(str.casefold, chosen)}:
            raise InputError("it has none of the chosen channels; check clean.channels")

    def shared_channels(
        self, montages: Sequence[Montage], chosen: list[str]
    ) -> tuple[list[str], dict[str, str]]:
        """The `chosen` channels that an average is taken over, and the files that have too few."""
        return chosen, {}

    def check_rate(self, sfreq: float, whose: str) -> None:
        """Refuse a cohort whose lowest or highest rate will not do."""


def resampling_ratio(sfreq: float, rate: float) -> Fraction:
    return Fraction(rate / sfreq).limit_denominator(20_000)


def resampled_length(length: int, sfreq: float, rate: float) -> int:
    return math.ceil(length * resampling_ratio(sfreq, rate))
