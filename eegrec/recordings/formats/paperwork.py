"""Text that is no recording: tables of subjects or of events, seizure summaries, and prose."""

import csv
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from eegrec.errors import InputError
from eegrec.recordings.formats.catalogue import first_bytes
from eegrec.recordings.formats.delimited import is_value, split_sample
from eegrec.recordings.names import is_position
from eegrec.text import decode, number

SUBJECTS, EVENTS = "a table of subjects", "a table of events"
SUMMARY, OTHER, PROSE = "a summary of seizures", "a table with no signal", "prose"

_HEAD = 2**15  # characters that are looked at
_ROWS = 200
_SENTENCE = 12  # words
_PERSON = re.compile(r"(?i)(sub|subj|subject|participant|patient|pat)?[ _.-]?(id|code|name|no|nr)?")
_ONSET = re.compile(r"(?i)(?<![a-z])(onset|start|begin|latency)")
_EXTENT = re.compile(r"(?i)(?<![a-z])(dur|stop|end|offset|type|label|event|descr|annot|stage)")
_SIGNAL = re.compile(r"(?i)(eeg|ch|chan|channel|exg)[ _.-]?(\d+|[a-z]{1,3}[\dz])\b.*|eeg")


def paperwork_in(path: Path) -> str | None:
    """None also if the file cannot be read, so that it is reported as a recording would be."""
    start = first_bytes(path, _HEAD + 4)
    with suppress(InputError):
        return paperwork(decode(start)[0], whole=len(start) <= _HEAD)
    return None


def paperwork(text: str, whole: bool = True) -> str | None:
    """What a text is, judged by its start; None if it may be a recording."""
    lines = text[:_HEAD].split("\n")
    if not (whole := whole and len(text) <= _HEAD):
        lines.pop()
    if re.search(r"(?im)^\s*Number of Seizures in File", text[:_HEAD]):
        return SUMMARY
    try:
        rows = split_sample("\n".join(lines[:_ROWS]))
    except csv.Error:
        return None
    if not rows:
        return None
    width = Counter(map(len, rows[-20:])).most_common(1)[0][0]
    table = [row for row in rows if len(row) == width]
    wordy = any(len(cell.split()) > _SENTENCE for row in rows for cell in row[:2])
    if width == 1 or (wordy and len(table) < len(rows) < 50) or 2 * len(table) <= len(rows):
        numeric = (row for row in rows if row and 2 * sum(map(is_value, row)) > len(row))
        return PROSE if whole and not any(numeric) and not _has_numbers(lines[_ROWS:]) else None
    return _kind_of_table(table, whole and len(lines) <= _ROWS)


def _has_numbers(lines: list[str]) -> bool:
    return any(re.fullmatch(r"[-+\d\s.,;eE]*\d\s*", line) for line in lines)


def _kind_of_table(table: list[list[str]], whole: bool) -> str | None:
    named = [k for k, row in enumerate(table[:20]) if all(not is_value(cell) for cell in row)]
    named = [k for k in named if 2 * sum(map(bool, table[k])) > len(table[k])]
    header, body = (table[named[0]], table[named[0] + 1 :]) if named else ([], table)
    columns = [list(column) for column in zip(*body, strict=True)]
    signals = any(is_position(name) or _SIGNAL.fullmatch(name) for name in header if name)
    onsets = [name for name in header if _ONSET.search(name) and not signals]
    timed = onsets and any(_EXTENT.search(name) for name in header if name != onsets[0])
    people = [k for k, own in enumerate(columns[:3]) if _lists_people(k, header, own)]
    if timed or (people and len(body) > 1):
        called = header and any(_PERSON.fullmatch(header[k]) for k in people)
        return EVENTS if timed and not called else SUBJECTS
    if signals:
        return None
    values = [[number(cell) for cell in column if cell] for column in columns]
    numeric = [
        [v for v in each if v is not None] for each in values if 2 * each.count(None) < len(each)
    ]
    labelled = len(numeric) < len([each for each in values if each])
    if not body or any(map(_may_be_signal, numeric)) or not (whole or not numeric):
        return None
    if any(len(set(each)) > 1 and each == sorted(each) for each in numeric):
        return EVENTS if labelled or len({*map(len, map(set, numeric))} - {1}) > 1 else None
    return OTHER if labelled and len(body) > 1 else None


def _lists_people(place: int, header: list[str], cells: list[str]) -> bool:
    """A column in which no cell repeats: one called so, or else a first one of texts."""
    called = bool(header and header[place] and _PERSON.fullmatch(header[place]))
    if len(set(cells)) < len(cells):
        return False
    if any(map(is_value, cells)):
        person = called and re.match("(?i)sub|pa", header[place])
        traits = any(re.fullmatch("(?i)age|sex|gender|group|diagnosis", name) for name in header)
        return bool(person or (called and traits and not any(map(is_position, header))))
    return (called or place == 0) and not any(re.search(r"\d:\d\d", cell) for cell in cells)


def _may_be_signal(values: list[float]) -> bool:
    """It neither only rises nor takes just a few whole values."""
    distinct = set(values)
    few = len(distinct) <= max(2, min(10, len(values) // 3)) and all(v % 1 == 0 for v in distinct)
    return values != sorted(values) and not few
