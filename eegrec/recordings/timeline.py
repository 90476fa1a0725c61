"""Lay a patient's files out in time, and cut them into preictal and interictal parts."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from eegrec.errors import InputError
from eegrec.messages import INFLATES, SPOILS, counted, listing
from eegrec.privacy import quoted
from eegrec.recordings.finding.seizures import Seizure, Timeline
from eegrec.recordings.finding.sources import File, Found, Source
from eegrec.recordings.finding.walk import stem
from eegrec.recordings.recording import Contents
from eegrec.recordings.survey import Survey
from eegrec.settings import seconds

INTERICTAL, PREICTAL = "interictal", "preictal"
_PARTS = 4  # of a lone interictal block


class _Placed(NamedTuple):
    source: Source
    contents: Contents
    zero: float  # when the file starts, on the patient's clock
    start: float  # what is used of it
    stop: float


class _Period(NamedTuple):
    condition: str
    group: str
    start: float
    stop: float


def with_timeline(found: Found, surveys: Mapping[File, Survey | str], options: Timeline) -> Found:
    """The sources, cut and labelled. One that cannot be read stays, so that it is reported."""
    patients, unread = defaultdict(list), []
    for source in found.sources:
        survey = surveys[source.file]
        if isinstance(survey, str):
            unread.append(source)
        else:
            patients[source.subject].append((source, survey.contents))
    if not patients:
        return found
    if unread and options.clock == "consecutive":
        raise InputError(
            f"{unread[0].name}: {surveys[unread[0].file]}. Without it, "
            "consecutive files have no times"
        )
    rows, notes = _by_patient(found), list(found.notes)
    for source in unread:
        if loose := [row for row in rows[source.subject] if not row.dated and not row.file]:
            raise InputError(
                f"{source.name}: {surveys[source.file]}. It may be the first file, from whose "
                f"start {loose[0].place} counts; mend it, or give that row a file or a date"
            )
    if unread and not found.seizures:
        notes.append(f"seizures marked in files that were left out are unknown, which {SPOILS}")
    sources = []
    for subject, files in patients.items():
        placed, remarks = _lay_out(files, options), list[str]()
        seizures = (
            sorted({_on_clock(row, placed, options) for row in rows[subject]})
            if found.seizures
            else _from_events(placed, options)
        )
        periods = _periods(seizures, placed, options, remarks)
        sources += [part for period in periods for part in _parts(period, placed, seizures)]
        notes += [f"{subject}: {remark}" for remark in remarks]
    if not any(source.condition == PREICTAL for source in sources):
        events = {e.label: None for files in patients.values() for _, c in files for e in c.events}
        raise InputError(
            "no recording reaches into the time before a seizure; check the table's times against "
            "the files' start times"
            if found.seizures
            else "there is no seizures.csv, and no event marks a seizure with a signal before it "
            f"({quoted(listing(events)) if events else 'none'}); set input.timeline.table or "
            "input.timeline.labels"
        )
    return found._replace(sources=sources + unread, notes=notes)


def _names(source: Source, file: str) -> bool:
    """Whether a table's `file` is this one, with or without its folders and suffix."""
    name, file = source.name.casefold(), file.casefold().replace("\\", "/").removeprefix("./")
    return f"/{name}".endswith(f"/{file}") or stem(name) == file


def _by_patient(found: Found) -> dict[str, list[Seizure]]:
    """A row that fits no one is refused: its seizure might else pass for interictal time."""
    subjects = {source.subject.casefold(): source.subject for source in found.sources}
    named = {row.subject.casefold() for row in found.seizures}
    rows = defaultdict(list)
    for row in found.seizures:
        name = row.subject.casefold()
        owners = [subjects[key] for key in {name, name.removeprefix("sub-")} if key in subjects]
        if not name or len(named) == len(subjects) == 1:
            owners = list(subjects.values())
        if not owners and named >= set(subjects):
            continue
        if row.file and not row.dated:
            owners = list(
                {s.subject for s in found.sources if s.subject in owners and _names(s, row.file)}
            )
        if len(owners) != 1:
            what = " ".join(filter(None, [row.subject, row.file])) or "this row"
            raise InputError(
                f"{row.place}: {what} fits {counted(len(owners), 'subject')} of the recordings "
                f"({listing(subjects.values())}); give or correct the subject and the file, or set "
                "input.pattern"
            )
        rows[owners[0]].append(row)
    return rows


def _lay_out(files: list[tuple[Source, Contents]], options: Timeline) -> list[_Placed]:
    remedy = 'if the files follow each other without gaps, set input.timeline.clock = "consecutive"'
    zeros: dict[File, float] = {}
    end = _started(*files[0]) or 0.0
    for source, contents in files:
        started = end if options.clock == "consecutive" else _started(source, contents)
        if started is None and len({each.file for each, _ in files}) > 1:
            raise InputError(f"{source.name}: it gives no start time; {remedy}")
        end = max(end, zeros.setdefault(source.file, started or 0.0) + contents.duration)
    placed: list[_Placed] = []
    for source, contents in sorted(files, key=lambda each: zeros[each[0].file] + each[0].start):
        zero = zeros[source.file]
        start, stop = zero + source.start, zero + min(source.stop, contents.duration)
        if placed and placed[-1].stop > (start + stop) / 2:
            raise InputError(
                f"{placed[-1].source.name} and {source.name} cover the same time; if they are of "
                f"two patients, set input.pattern; {remedy}"
            )
        placed.append(
            _Placed(source, contents, zero, max(start, placed[-1].stop if placed else start), stop)
        )
    return placed


def _started(source: Source, contents: Contents) -> float | None:
    return contents.started if source.started is None else source.started


def _on_clock(row: Seizure, placed: list[_Placed], options: Timeline) -> tuple[float, float]:
    if row.dated:
        if _started(*placed[0][:2]) is None:
            raise InputError(
                f"{row.place}: {placed[0].source.name} gives no start time; write seconds"
            )
        return row.onset, row.end
    own = {each.zero: each for each in placed if _names(each.source, row.file)}
    if row.file and len(own) != 1:
        raise InputError(
            f"{row.place}: {row.file} fits {counted(len(own), 'readable recording')}; mend or name "
            "the file, or write the seizure's date and time"
        )
    zero, file = next(iter(own.items())) if row.file else (placed[0].zero, None)
    if file and row.onset > file.contents.duration:
        raise InputError(
            f"{row.place}: the onset lies beyond the {file.contents.duration:g} s of {row.file}; "
            "write seconds from that file's start"
        )
    return zero + row.onset, zero + row.end


def _plain(label: str) -> str:
    return re.sub(r"[\W_]+", "", label.rpartition("/")[2].casefold())


def _from_events(placed: list[_Placed], options: Timeline) -> list[tuple[float, float]]:
    onsets, ends = ({*map(_plain, labels)} for labels in (options.labels, options.end_labels))
    seizures: list[tuple[float, float]] = []
    marks = {(each.zero + e.onset, e) for each in placed for e in each.contents.events}
    for time, event in sorted(marks):
        texts = {_plain(text) for text in (event.label, *event.aliases)}
        texts |= {
            re.sub(r"(?<=seizure)\d+|(?<=sz)\d+", "", text) for text in texts
        }  # Seizure 2 onset
        if texts & ends and seizures:
            seizures[-1] = seizures[-1][0], max(seizures[-1][1], time)
        elif texts & onsets:
            seizures.append((time, time + event.duration))
    return seizures


def _periods(
    seizures: list[tuple[float, float]], placed: list[_Placed], options: Timeline, notes: list[str]
) -> list[_Period]:
    """A seizure whose preictal time the last one's aftermath cuts short joins that one's group."""
    (before, until), clearance = map(seconds, options.preictal), seconds(options.clearance)
    periods, blocks, clusters, ended = [], [], 0, -math.inf
    for onset, end in seizures:
        recovered = ended + seconds(options.postictal)
        clusters += onset + before >= recovered
        periods.append(
            _Period(PREICTAL, f"seizure-{clusters}", max(onset + before, recovered), onset + until)
        )
        blocks.append((ended + clearance, onset - clearance))
        ended = max(ended, end)
    blocks = [
        (max(start, inside[0].start), min(stop, inside[-1].stop))
        for start, stop in [*blocks, (ended + clearance, math.inf)]
        if (inside := _during(start, stop, placed))
    ]
    seen = {period.group for period in periods if _during(period.start, period.stop, placed)}
    notes.append(
        f"{counted(len(seizures), 'seizure')} in {counted(clusters, 'cluster')}, {len(seen)} with "
        f"a signal before it; {counted(len(blocks), 'interictal block')}"
    )
    if strange := {
        event.label
        for each in placed
        for event in each.contents.events
        if re.search(r"(?i)seiz|\bsz|\bictal", event.label)
        and not any(a - 60 <= each.zero + event.onset <= b + 60 for a, b in seizures)
    }:
        notes.append(
            f"events that were not taken for seizures {SPOILS}: " + quoted(listing(sorted(strange)))
        )
    if len(blocks) == 1 and seen:
        start, step = blocks[0][0], (blocks[0][1] - blocks[0][0]) / _PARTS
        blocks = [(start + k * step, start + (k + 1) * step) for k in range(_PARTS)]
        notes.append(
            f"the only interictal block was cut into {_PARTS} groups, so slow drift {INFLATES}"
        )
    return periods + [
        _Period(INTERICTAL, f"interictal-{k}", *block) for k, block in enumerate(blocks, 1)
    ]


def _during(start: float, stop: float, placed: list[_Placed]) -> list[_Placed]:
    """The files with some signal between these times."""
    return [
        each
        for each in placed
        if any(
            stretch.within(
                max(start, each.start) - each.zero,
                min(stop, each.stop) - each.zero,
                each.contents.sfreq,
            ).length
            for stretch in each.contents.stretches
        )
    ]


def _parts(
    period: _Period, placed: list[_Placed], seizures: list[tuple[float, float]]
) -> Iterator[Source]:
    coming = next((onset for onset, _ in seizures if onset >= period.stop - 1e-3), None)
    for each in _during(period.start, period.stop, placed):
        yield each.source._replace(
            condition=period.condition,
            group=period.group,
            start=max(period.start, each.start) - each.zero,
            stop=min(period.stop, each.stop) - each.zero,
            seizure=None if coming is None else coming - each.zero,
        )
