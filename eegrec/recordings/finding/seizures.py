"""A recipe's `[input.timeline]` table, and the table of seizures that it may name."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.dates import clock_time, is_dated, orders_in
from eegrec.recordings.finding.intervals import Times
from eegrec.recordings.finding.records import read_records
from eegrec.recordings.formats.sizes import check_file_size
from eegrec.recordings.remote.paths import named_in
from eegrec.settings import Settings, Time, as_list, one_of, seconds
from eegrec.text import decode, number

_ROLES = {
    "subject": "(subject|patient|participant)(_?id)?",
    "file": "file|file_?name|path|file_?path|recording",
}
_ONSETS = [
    f"{prefix}{word}{suffix}"
    for prefix in ("", "seizure_", "sz_")
    for word in ("onset", "start")
    for suffix in ("", "_time", "_s", "_sec", "_seconds", "_ms", "_min", "_h", "_hours", "_sample")
]
_SERIAL_DAYS = 25_569, 73_051  # the years 1970 to 2099

Labels = Annotated[list[str], BeforeValidator(as_list)]


def _labelled(*edges: str) -> list[str]:
    return [f"{word} {edge}" for word in ("seizure", "sz", "ictal") for edge in edges]


class Timeline(Settings):
    table: str | None = None
    labels: Labels = ["seizure", "sz", *_labelled("onset", "start", "begin")]
    end_labels: Labels = _labelled("end", "offset", "stop")
    clock: Annotated[str, one_of("clock", "header", "consecutive")] = "header"
    preictal: Annotated[list[Time], Field(min_length=2, max_length=2)] = ["-65min", "-5min"]
    postictal: Time = "30min"
    clearance: Time = "4h"

    @model_validator(mode="after")
    def _check(self) -> Self:
        start, stop = map(seconds, self.preictal)
        if not start < stop <= 0:
            raise InputError(
                f"preictal {self.preictal} must be two times before the onset, "
                'as in ["-65min", "-5min"]'
            )
        if (
            seconds(self.clearance) < max(-start, seconds(self.postictal))
            or seconds(self.postictal) < 0
        ):
            raise InputError("clearance must cover the preictal and postictal times; lengthen it")
        return self


class Seizure(NamedTuple):
    """A row of the table. Its times are dates, or else seconds into its file or its timeline."""

    place: str  # the table and the line, for messages
    subject: str
    file: str
    onset: float
    end: float
    dated: bool


def find_table(source: Path, timeline: Timeline) -> Path | None:
    """The table that the recipe names, or else one called seizures, in or beside the input."""
    folder = source if source.is_dir() else source.parent
    if timeline.table:
        path = named_in(folder, timeline.table)
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; correct input.timeline.table")
        return path
    named = [
        p for p in folder.iterdir() if re.fullmatch(r"(?i)seizures\.(csv|tsv|txt|xlsx)", p.name)
    ]
    if len(named) > 1:
        raise InputError(f"{listing(sorted(named))}: name one of these in input.timeline.table")
    return next(iter(named), None)


def read_seizures(
    path: Path, encoding: str | None, decimal: str | None
) -> tuple[list[Seizure], list[str]]:
    records = read_records(path, _ONSETS, encoding)
    if not records or not records.rows:
        raise InputError(
            f"{path}: it lists no seizure; give it the columns onset and end, and subject or file"
        )
    rows = [{_role(name): cell for name, cell in row.items()} for _, row in records.rows]
    if len(rows[0]) < len(records.rows[0][1]):
        raise InputError(
            f"{path}: two of {listing(records.rows[0][1], 20)} mean the same; keep one"
        )
    try:
        times = Times.of(list(rows[0]), rows, decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    seizures, unused = [], [name for name in rows[0] if name not in (*_ROLES, *times.names)]
    orders = orders_in(row[name] for row in rows for name in times.names)
    for (line, _), row in zip(records.rows, rows, strict=True):
        place = f"{path}, line {line}"
        try:
            seizures.append(
                Seizure(
                    place, row.get("subject", ""), row.get("file", ""), *_times(row, times, orders)
                )
            )
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    unit_given = re.search(r"_(s|sec|seconds|ms|min|h|hours)$", times.columns["start"][0])
    if not unit_given and _are_in_days([each for each in seizures if not each.dated]):
        raise InputError(
            f"{path}: its times seem to be a spreadsheet's day numbers; format them as in "
            "2024-03-01 14:05:00, or if they are seconds, call the column onset_s"
        )
    notes = records.notes + [f"these columns were not used: {listing(unused)}"] * bool(unused)
    if any(seizure.end == seizure.onset for seizure in seizures):
        notes.append("a seizure without an end or a duration was taken to end at its onset")
    return seizures, [f"{path.name}: {note}" for note in notes]


def _are_in_days(seizures: list[Seizure]) -> bool:
    """A spreadsheet keeps a date as its days since 1900, and a time of day as a fraction.

    Taken for seconds, those are finer than anyone can mark, or crowd the seizures together.
    """
    onsets = sorted({seizure.onset for seizure in seizures})
    if not any(onsets) or not all(t < 1 or _SERIAL_DAYS[0] < t < _SERIAL_DAYS[1] for t in onsets):
        return False
    brief = any(0 < seizure.end - seizure.onset < 0.1 for seizure in seizures)
    fine = any(round(onset, 3) != onset or onset < 1 for onset in onsets)
    return brief or fine or any(later - onset < 10 for onset, later in pairwise(onsets))


def read_summary(path: Path) -> list[Seizure]:
    """As in CHB-MIT: each file's name, and then its seizures in seconds from its start."""
    check_file_size(path, str(path))
    seizures, file, onset = [], "", None
    for line, text in enumerate(decode(path.read_bytes())[0].split("\n"), 1):
        key, _, value = (part.strip() for part in text.partition(":"))
        if key.lower() == "file name":
            file = value
        elif role := re.fullmatch(r"(?i)seizure *\d* (start|end) time", key):
            time = number(re.sub(r"(?i)\s*s(ec(onds?)?)?$", "", value))
            if (
                time is None
                or (onset is None) != (role[1].lower() == "start")
                or time < (onset or 0)
            ):
                raise InputError(f"{path}, line {line}: give a start and then an end, in seconds")
            if onset is not None:
                seizures.append(Seizure(f"{path}, line {line}", "", file, onset, time, False))
            onset = time if onset is None else None
    if onset is not None:
        raise InputError(f"{path}: its last seizure has no end; correct it")
    return seizures


def _role(name: str) -> str:
    roles = (role for role, words in _ROLES.items() if re.fullmatch(words, name))
    return next(roles, re.sub("^(seizure|sz)_(?=onset|start|end|offset|stop|dur)", "", name))


def _times(row: dict[str, str], times: Times, orders: tuple[str, ...]) -> tuple[float, float, bool]:
    onset, end = (row.get(times.columns.get(role, ("",))[0], "") for role in ("start", "stop"))
    dated = is_dated(onset)
    if not dated and re.search(r":|\d/|\d[.-]\d+[.-]\d", onset + " " + end):
        raise InputError(
            f"{onset!r} to {end!r} can be read in several ways; write dates and times as in "
            "2024-03-01 14:05:00, or seconds from the start of the file"
        )
    if dated and end.lower() not in ("", "n/a", "na"):
        first, last = clock_time(onset, orders), clock_time(end, orders)
    else:
        first = clock_time(onset, orders) if dated else times.seconds(row, "start", math.nan)
        last = times.seconds(row, "stop", first + times.seconds(row, "duration", 0.0))
    if math.isnan(first):
        raise InputError("the onset is empty; fill it in, or remove the line")
    if last < first:
        raise InputError("the seizure ends before its onset; correct it, or call a length duration")
    return first, last, dated
