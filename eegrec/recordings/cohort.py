"""Plan a cohort from its files' headers: its labels, and the place of every span."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from eegrec.errors import InputError
from eegrec.recordings.clean import Clean
from eegrec.recordings.find import Input, Source, natural
from eegrec.recordings.formats import open_recording
from eegrec.recordings.recording import Contents, Stretch
from eegrec.settings import counted, listing, seconds


class Survey(NamedTuple):
    contents: Contents
    digest: str  # of the file's bytes


class Span(NamedTuple):
    """An unbroken stretch of one file, as it lies in the store."""

    source: Source
    digest: str
    cleaned: Stretch  # what is read and filtered
    skip: int  # samples that cropping drops from its start
    length: int
    start: int  # its first index along `time`
    onset: float  # seconds into the file, after cropping


@dataclass(frozen=True)
class Cohort:
    subjects: list[str]
    conditions: list[str]
    channels: list[str]
    sfreq: float
    spans: dict[tuple[int, int], list[Span]]  # by the indices of subject and condition
    left_out: dict[str, str]  # the cause, by file
    notes: list[str]
    simulated: bool


def survey(path: Path) -> Survey | str:
    """What a file holds, or why it cannot be used."""
    try:
        contents = open_recording(path).contents
    except InputError as error:
        return str(error)
    with path.open("rb") as file:
        return Survey(contents, hashlib.file_digest(file, "sha256").hexdigest())


def plan_cohort(
    sources: list[Source], surveys: Mapping[Path, Survey | str], options: Input, clean: Clean
) -> Cohort:
    left_out, usable = {}, {}
    for source in sources:
        found = surveys[source.path]
        if isinstance(found, str):
            left_out[source.name] = found
        elif not any(kept.length for _, kept in _cropped(found.contents, clean)):
            left_out[source.name] = (
                f"its {found.contents.duration:g} s hold no signal within clean.crop; crop earlier"
            )
        else:
            usable[source] = found
    if not usable:
        causes = [f"{name}: {cause}" for name, cause in left_out.items()]
        raise InputError("\n".join(["no recording can be used:", *causes[:10]]))

    sfreq = _common_rate(usable)
    spellings: dict[str, str] = {}
    for found in usable.values():
        for name in found.contents.channels:
            spellings.setdefault(name.casefold(), name)
    channels = list(spellings.values())
    clean.check(sfreq, len(channels))
    subjects = sorted({source.subject for source in usable}, key=natural)
    present = {source.condition for source in usable}
    conditions = [name for name in options.conditions if name in present] or sorted(
        present, key=natural
    )

    rows = {subject: row for row, subject in enumerate(subjects)}
    spans: dict[tuple[int, int], list[Span]] = defaultdict(list)
    for source, found in usable.items():
        cell = spans[rows[source.subject], conditions.index(source.condition)]
        for whole, kept in _cropped(found.contents, clean):
            if kept.length:
                # One empty sample parts two spans, so that nothing can cross the edge unnoticed.
                start = cell[-1].start + cell[-1].length + 1 if cell else 0
                skip = kept.first - whole.first
                cell.append(Span(source, found.digest, whole, skip, kept.length, start, kept.onset))

    notes = _file_notes(usable, channels, clean)
    if absent := [name for name in options.conditions if name not in present]:
        notes.append(f"no recording has the condition {listing(absent)}")
    simulated = any(found.contents.simulated for found in usable.values())
    return Cohort(subjects, conditions, channels, sfreq, dict(spans), left_out, notes, simulated)


def _cropped(contents: Contents, clean: Clean) -> list[tuple[Stretch, Stretch]]:
    """Each stretch with the part of it that is kept. The sample at the crop's end is included."""
    if not clean.crop:
        return [(stretch, stretch) for stretch in contents.stretches]
    start, stop = seconds(clean.crop[0]), seconds(clean.crop[1]) + 1 / contents.sfreq
    return [(whole, whole.within(start, stop, contents.sfreq)) for whole in contents.stretches]


def _common_rate(usable: Mapping[Source, Survey]) -> float:
    by_rate = defaultdict(list)
    for source, found in usable.items():
        by_rate[found.contents.sfreq].append(source.name)
    if len(by_rate) > 1:
        rates = "; ".join(f"{rate:g} Hz: {listing(names, 2)}" for rate, names in by_rate.items())
        raise InputError(f"the sampling rates differ ({rates}); resample the files to one rate")
    return next(iter(by_rate))


def _file_notes(usable: Mapping[Source, Survey], channels: list[str], clean: Clean) -> list[str]:
    files: dict[str, list[str]] = defaultdict(list)
    first: dict[str, Source] = {}
    for source, (contents, digest) in usable.items():
        notes = list(contents.notes)
        if contents.others:
            notes.append(f"not EEG, so not read: {listing(contents.others)}")
        own = {name.casefold() for name in contents.channels}
        if lacking := [name for name in channels if name.casefold() not in own]:
            notes.append(f"missing channels, stored as NaN: {listing(lacking)}")
        last = contents.stretches[-1]
        if clean.crop and last.onset + last.length / contents.sfreq < seconds(clean.crop[1]):
            notes.append(
                f"the signal ends before the crop does ({clean.crop[1]}) and stays shorter"
            )
        if first.setdefault(digest, source) != source:
            notes.append("a copy of another file; a recording that counts twice inflates accuracy")
        for note in notes:
            files[note].append(source.name)
    return [grouped_note(note, names) for note, names in files.items()]


def grouped_note(note: str, names: list[str]) -> str:
    """One line for a note that holds for several files."""
    if len(names) <= 3:
        return f"{listing(names)}: {note}"
    return f"{counted(len(names), 'file')} ({names[0]}, {names[1]}, ...): {note}"
