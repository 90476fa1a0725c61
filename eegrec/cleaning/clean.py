"""A recipe's `[clean]` table: a selection of the recordings, and how they are cleaned."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, model_validator

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.montages import Montage, shared_by
from eegrec.recordings.names import find_channel, is_reference_lead, name_among
from eegrec.recordings.selection import Selection
from eegrec.settings import (
    FEW,
    LONGEST_WINDOW,
    Settings,
    Time,
    as_list,
    choose,
    one_of,
    seconds,
    some_of,
)

ALGORITHM = 3  # raise it when stored signals would change
_MOST_UPSAMPLING = 100
_FILTER_PERIODS = 3.3  # the length of MNE's filter, times the width of its transition


def _reference(given: Any) -> Any:
    if isinstance(given, list) and given and all(isinstance(name, str) for name in given):
        return given
    try:
        return choose(given, ["none", "average"], "reference")
    except InputError as error:
        raise InputError(f'{error} (channels go in a list, such as ["M1", "M2"])') from None


COMPONENTS = ("brain", "muscle", "eye", "heart", "line", "channel", "other")
"""The kinds that ICLabel tells apart, in its order."""

Names = Annotated[list[str], BeforeValidator(as_list)]


class Override(Settings):
    """What the user has decided for one subject or file."""

    bad: Names = []
    good: Names = []
    components: Annotated[list[NonNegativeInt], BeforeValidator(as_list)] | None = None


class Clean(Selection):
    bad_channels: Annotated[str, one_of("repair", "keep", "drop", "interpolate")] = "keep"
    ica: Annotated[list[str], some_of("kind of component", *COMPONENTS[1:])] = []
    subjects: dict[str, Override] = {}
    flat: Time | None = None
    reference: Annotated[str | list[str], BeforeValidator(_reference)] = "none"
    bandpass: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    highpass: float | None = Field(default=None, gt=0)
    notch: Annotated[list[Annotated[float, Field(gt=1)]], BeforeValidator(as_list), FEW] = []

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
        if self.ica and not all(map(find_spec, ("mne_icalabel", "onnxruntime", "picard"))):
            raise InputError("ica needs further packages; run pip install 'eegrec[ica]'")
        if not self.ica and any(each.components for each in self.subjects.values()):
            raise InputError("subjects: there are components to remove only with clean.ica")
        return self

    @property
    def repairs(self) -> bool:
        return bool(self.bad_channels != "keep" or self.ica or self.subjects)

    def chosen(self, present: list[str], others: Iterable[str] = ()) -> list[str]:
        channels = super().chosen(present, others)
        for name in self.reference_channels(present):
            find_channel(name, present, "channel in clean.reference")
        if self.reference == "average" and len(channels) < 2:
            raise InputError(
                'clean.reference: the average of a single channel would erase it; use "none"'
            )
        return channels

    def check_channels(self, own: list[str], chosen: list[str]) -> None:
        super().check_channels(own, chosen)
        averaged = [name for name in chosen if not is_reference_lead(name)]
        good = {name.casefold() for name in own}
        if self.reference == "average" and sum(name.casefold() in good for name in averaged) == 1:
            raise InputError(
                "the average reference would erase its single channel; choose another reference"
            )
        reference = self.reference_channels(own + chosen)
        if lacking := [name for name in reference if name.casefold() not in good]:
            raise InputError(f"it lacks a good {listing(lacking)}; choose another reference")

    def shared_channels(
        self, montages: Sequence[Montage], chosen: list[str]
    ) -> tuple[list[str], dict[str, str]]:
        if self.reference != "average":
            return super().shared_channels(montages, chosen)
        return shared_by(montages, chosen)

    @property
    def edges(self) -> tuple[float | None, float | None]:
        low, high = self.bandpass or (self.highpass, None)
        return low or None, high

    @property
    def lowest_rate(self) -> float:
        """A sampling rate from which on all the filters can be applied."""
        return 2.01 * max([0, *filter(None, self.edges), *(hertz + 1 for hertz in self.notch)])

    def reference_channels(self, present: Sequence[str]) -> list[str]:
        listed = self.reference if isinstance(self.reference, list) else []
        return [name_among(name, present) for name in listed]

    def check_rate(self, sfreq: float, whose: str) -> None:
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
        low, high = self.edges
        transition = min(low or sfreq, sfreq / 2 - (high or 0))
        if _FILTER_PERIODS * sfreq > LONGEST_WINDOW * transition:
            raise InputError(
                f"clean.{'bandpass' if self.bandpass else 'highpass'}: the filter for {whose} "
                f"would be over the limit of {LONGEST_WINDOW:,} samples; keep its edges "
                f"{_FILTER_PERIODS * sfreq / LONGEST_WINDOW:.2g} Hz or more from 0 and from "
                f"{sfreq / 2:g} Hz"
            )
        if self.resample and self.resample > _MOST_UPSAMPLING * sfreq:
            raise InputError(
                f"clean.resample: {self.resample:g} Hz is over {_MOST_UPSAMPLING} times the rate "
                f"of {whose}, {sfreq:g} Hz; lower it"
            )
