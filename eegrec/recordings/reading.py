"""What a reader may need to be told about a file, and the limits of what it takes."""

import codecs
from typing import Annotated

from pydantic import Field, field_validator

from eegrec.errors import InputError
from eegrec.recordings.names import volts_in
from eegrec.settings import Settings, one_of

MOST_CHANNELS = 2048
MOST_COLUMNS = 4096
LOWEST_RATE, HIGHEST_RATE = 10, 100_000


class MissingRate(InputError):
    """The file does not give its sampling rate, and neither did the user."""

    def __init__(self, cause: str = "the file gives no sampling rate") -> None:
        super().__init__(f"{cause}; give it in Hz as {option('sfreq')}")


def option(name: str) -> str:
    """How a message names a reading option."""
    return f"the option {name} (input.{name} in a recipe)"


class Reading(Settings):
    """The keys of `[input]` that concern a single file; also the options of `eegrec.read`."""

    sfreq: float | None = Field(default=None, ge=LOWEST_RATE, le=HIGHEST_RATE)
    unit: str | None = None
    eeg: list[str] = []
    channel_names: list[str] | None = None
    label_column: str | None = None
    variable: str | Annotated[list[str], Field(min_length=1)] | None = None
    time_axis: int | None = Field(default=None, ge=0, le=2)
    decimal: Annotated[str, one_of("decimal mark", ".", ",")] | None = None
    encoding: str | None = None

    @field_validator("label_column", mode="before")
    @classmethod
    def _a_name_or_number(cls, column: object) -> object:
        return str(column) if type(column) is int else column

    @field_validator("unit")
    @classmethod
    def _a_voltage(cls, unit: str | None) -> str | None:
        if unit is not None and not volts_in(unit):
            raise InputError(
                f"{unit!r} is not a voltage; use V, mV, uV or nV, or a step such as 0.02 uV"
            )
        return unit

    @field_validator("encoding")
    @classmethod
    def _a_codec(cls, encoding: str | None) -> str | None:
        try:
            return encoding and codecs.lookup(encoding).name
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}; try utf-8 or cp1252") from None
