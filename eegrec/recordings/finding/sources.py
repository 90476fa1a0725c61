"""A recipe's `[input]` table, and what finding a cohort gives."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.seizures import Seizure, Timeline
from eegrec.recordings.finding.syntax import Slot, tokens
from eegrec.recordings.reading import Reading
from eegrec.settings import Time, as_list, one_of, seconds

NO_CONDITION = "all"


def _key(code: str) -> str:
    return "".join(code.casefold().split())


class Input(Reading):
    pattern: str | None = None
    subject: str | None = Field(default=None, min_length=1)
    conditions: dict[str, Annotated[list[str], BeforeValidator(as_list)]] = {}
    condition_from: Annotated[str, one_of("source of conditions", "file", "session", "events")] = (
        "file"
    )
    epoch: Annotated[list[Time], Field(min_length=2, max_length=2)] | None = None
    timeline: Timeline | None = None
    traits: str | None = None
    exclude: Annotated[list[str], BeforeValidator(as_list)] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.subject and "subject" in self.fields:
            raise InputError("the subject is given both in the pattern and as a key; keep one")
        if self.epoch and seconds(self.epoch[0]) >= seconds(self.epoch[1]):
            raise InputError(f"epoch {self.epoch} must run from an earlier time to a later")
        codes = [_key(code) for codes in self.conditions.values() for code in codes]
        if twice := sorted(code for code, count in Counter(codes).items() if count > 1):
            raise InputError(f"{listing(twice)} stands under two conditions; keep one")
        if self.timeline and (self.from_events or self.conditions or "condition" in self.fields):
            raise InputError(
                "the timeline gives the conditions; remove it, or else the conditions, epoch and "
                "label column"
            )
        if "condition" in self.fields and self.from_events:
            raise InputError(
                "conditions come from events, so write {run} or * for {condition} in the pattern"
            )
        return self

    @property
    def fields(self) -> list[str]:
        return [each.name for each in tokens(self.pattern or "") if isinstance(each, Slot)]

    @property
    def from_events(self) -> bool:
        return self.condition_from == "events" or bool(self.label_column or self.epoch)

    def reading(self) -> Reading:
        return Reading(**{key: getattr(self, key) for key in Reading.model_fields})

    def condition_of(self, code: str) -> str | None:
        """The condition that a code or label stands for; None if `conditions` passes it over."""
        if not self.conditions:
            return code
        named = {_key(name): name for name in self.conditions}
        named |= {_key(each): name for name, codes in self.conditions.items() for each in codes}
        # MNE calls BrainVision's marker "S  1" "Stimulus/S  1".
        return named.get(_key(code), named.get(_key(code.partition("/")[2] or code)))


class File(NamedTuple):
    """A recording's file, with the others that belong to it."""

    path: Path
    channels_table: Path | None = None
    events_table: Path | None = None
    annotations: tuple[Path, ...] = ()  # EDF files that hold nothing else
    parts: tuple[tuple[str, Path], ...] = ()  # if each channel has a file; `path` is the first
    electrodes_table: Path | None = None
    beside: tuple[Path, ...] = ()  # at a URL: the others that its reader may look for
    epoch_length: float | None = None  # seconds, if it is said to hold epochs; 0 if that is all

    def paths(self) -> list[Path]:
        tables = self.channels_table, self.events_table, self.electrodes_table
        others = *self.annotations, *(path for _, path in self.parts), *self.beside
        return [self.path, *filter(None, tables), *others]

    def moved(self, place: Callable[[Any], Any]) -> "File":
        return File(
            place(self.path),
            place(self.channels_table),
            place(self.events_table),
            annotations=tuple(map(place, self.annotations)),
            parts=tuple((name, place(path)) for name, path in self.parts),
            electrodes_table=place(self.electrodes_table),
            epoch_length=self.epoch_length,
        )


class Source(NamedTuple):
    """A file's, or a part of a file's, place in the cohort."""

    file: File
    name: str  # its path from the input, for messages and for the store
    subject: str
    condition: str
    group: str
    start: float = 0.0  # seconds
    stop: float = math.inf
    started: float | None = None  # on the recorder's clock, if a table gives it
    seizure: float | None = None  # the next onset, in seconds from the file's start
    device: str = ""  # if a file beside it says


class Found(NamedTuple):
    sources: list[Source]
    traits: dict[str, dict[str, str]]  # by trait, then by subject in lower case
    notes: list[str]
    seizures: tuple[Seizure, ...] = ()  # of a timeline's table
    excluded: frozenset[str] = frozenset()  # the names of the sources that the recipe leaves out
    passed: tuple[Source, ...] = ()  # those sources
    left_out: Mapping[str, str] = {}  # what cannot even be listed, with the cause
    listed: tuple[str, ...] = ()  # the names of the files in the folder, also of those passed over

    def first_file(self) -> Path | None:
        """A local one that exists, by which workers can prove that they see the input."""
        paths = (source.file.path for source in self.sources)
        return next((path for path in paths if isinstance(path, Path) and path.exists()), None)
