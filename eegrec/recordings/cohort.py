"""Plan a cohort from the surveys of its files: its labels, and the place of every span."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import grouped_notes, listing
from eegrec.recordings.finding.sources import File, Found, Input, Source
from eegrec.recordings.montages import Montage
from eegrec.recordings.recording import Contents
from eegrec.recordings.remarks import on_channels, on_who_is_who, used_twice
from eegrec.recordings.selection import Selection
from eegrec.recordings.spans import Piece, select_pieces
from eegrec.recordings.survey import Survey, without_odd_units
from eegrec.recordings.timeline import with_timeline
from eegrec.recordings.traits import dirty_cells
from eegrec.settings import seconds
from eegrec.text import natural

Surveys = Mapping[File, Survey | str]


class Span(NamedTuple):
    """An unbroken stretch of one file, as it lies in the store."""

    source: Source
    digest: str
    channels: tuple[str, ...]  # the file's usable ones
    piece: Piece
    start: int  # its first index along `time`

    @property
    def length(self) -> int:
        return self.piece.kept.length

    @property
    def samples(self) -> range:
        """Its place in the resampled stretch that it is cut from."""
        return range(self.piece.kept.first, self.piece.kept.first + self.length)


@dataclass(frozen=True)
class Cohort:
    subjects: list[str]
    conditions: list[str]
    channels: list[str]
    sfreq: float
    spans: dict[tuple[int, int], list[Span]]  # by the indices of subject and condition
    traits: dict[str, dict[str, str]]
    left_out: dict[str, str]  # the cause, by file
    notes: list[str]
    simulated: bool
    origin: float  # the seconds from an epoch's event to its span's first sample
    from_timeline: bool  # whether seizures gave the conditions
    excluded: frozenset[str]  # the names of the sources that the recipe leaves out
    unshared: list[str]  # the channels that some montages lack, and the average leaves out
    lowest_sfreq: float  # of its files


class _Usable(NamedTuple):
    source: Source
    contents: Contents
    digest: str
    pieces: list[Piece]
    notes: list[str]


def plan_cohort(found: Found, surveys: Surveys, options: Input, wanted: Selection) -> Cohort:
    surveys = without_odd_units(surveys)
    if options.timeline:
        found = with_timeline(found, surveys, options.timeline)
    readable = [survey.contents for survey in surveys.values() if isinstance(survey, Survey)]
    present = _spellings(name for contents in readable for name in contents.channels + contents.bad)
    others = {name for contents in readable for name in contents.others}
    channels = wanted.chosen(list(present.values()), others) if readable else []
    left_out, usable = dict(found.left_out), []
    for source in (each for each in found.sources if each.name not in found.excluded):
        try:
            usable.append(_use(source, surveys[source.file], channels, options, wanted))
        except InputError as error:
            left_out[source.name] = str(error)
    if not usable:
        causes = grouped_notes((name, cause) for name, cause in left_out.items())
        raise InputError("\n".join(["no recording can be used:", *causes[:10]]))
    montages = [Montage.of(each.source, each.contents) for each in usable]
    shared, apart = wanted.shared_channels(montages, channels)
    left_out |= apart
    usable = [each for each in usable if each.source.name not in apart]
    sfreq = _common_rate(usable, wanted)
    if not wanted.channels:  # a file that is left out adds no channels
        kept = _spellings(
            name for each in usable for name in each.contents.channels + each.contents.bad
        )
        channels = [name for name in channels if name.casefold() in kept]

    subjects = sorted({each.source.subject for each in usable}, key=natural)
    met = _spellings(piece.condition for each in usable for piece in each.pieces)
    listed = [name for name in options.conditions if name.casefold() in met]
    unlisted = [name for key, name in met.items() if key not in _spellings(listed)]
    conditions = listed + sorted(unlisted, key=natural)
    rows, columns = (
        {name.casefold(): k for k, name in enumerate(names)} for names in (subjects, conditions)
    )
    spans: dict[tuple[int, int], list[Span]] = defaultdict(list)
    for source, contents, digest, pieces, _ in usable:
        # A channel that is stored, but is no EEG in this file, is NaN here, whatever its bytes.
        digest += "".join(name for name in channels if name in contents.others)
        for piece in pieces:
            cell = spans[rows[source.subject.casefold()], columns[piece.condition.casefold()]]
            # One empty sample parts two spans, so that nothing can cross the edge unnoticed.
            start = cell[-1].start + cell[-1].length + 1 if cell else 0
            cell.append(Span(source, digest, tuple(contents.channels), piece, start))

    notes = found.notes + grouped_notes(_remarks(usable, channels))
    notes += on_who_is_who([(each.source, each.contents) for each in usable])
    notes += dirty_cells(found.traits, subjects)
    if listed and (absent := [name for name in options.conditions if name not in listed]):
        notes.append(f"no recording has the condition {listing(absent)}")
    notes += _lacking(subjects, conditions, spans) if not options.timeline else []
    simulated = any(each.contents.simulated for each in usable)
    return Cohort(
        subjects,
        conditions,
        channels,
        sfreq,
        dict(spans),
        found.traits,
        left_out,
        notes,
        simulated,
        _origin(options, wanted),
        bool(options.timeline),
        found.excluded,
        [name for name in channels if name not in shared],
        min(each.contents.sfreq for each in usable),
    )


def _origin(options: Input, wanted: Selection) -> float:
    if not options.epoch:
        return 0.0
    return sum(seconds(times[0]) for times in (options.epoch, wanted.crop) if times)


def _lacking(
    subjects: list[str], conditions: list[str], cells: Container[tuple[int, int]]
) -> list[str]:
    """Who lacks a condition that most have. Where each subject has only one, nothing is amiss."""
    has = np.array(
        [[(s, c) in cells for c in range(len(conditions))] for s in range(len(subjects))]
    )
    if has.sum(axis=1).max() < 2:
        return []
    return [
        f"no {condition} recording of {listing(subjects[k] for k in np.flatnonzero(~column))}"
        for condition, column in zip(conditions, has.T, strict=True)
        if 0.5 < column.mean() < 1
    ]


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """The first spelling of each name, by its lower case."""
    first: dict[str, str] = {}
    for name in names:
        first.setdefault(name.casefold(), name)
    return first


def _use(
    source: Source, survey: Survey | str, channels: list[str], options: Input, wanted: Selection
) -> _Usable:
    if isinstance(survey, str):
        raise InputError(survey)
    wanted.check_channels(survey.contents.channels, channels)
    return _Usable(source, *survey, *select_pieces(source, survey.contents, options, wanted))


def _common_rate(usable: list[_Usable], wanted: Selection) -> float:
    files = defaultdict(list)
    for each in usable:
        files[each.contents.sfreq].append(each.source.name)
    if len(files) > 1 and not wanted.resample:
        rates = "; ".join(
            f"{rate:.9g} Hz: {listing(names, 2)}" for rate, names in sorted(files.items())
        )
        remedy = f"choose one, as with --set clean.resample={min(files):g}"
        if max(files) < 1.02 * min(files):
            remedy = f"if they come from timestamps, give the true rate as --sfreq; or {remedy}"
        raise InputError(f"the sampling rates differ ({rates}); {remedy}")
    for rate in (min(files), max(files)):
        wanted.check_rate(rate, listing(files[rate], 2))
    return wanted.resample or min(files)


def _remarks(usable: list[_Usable], channels: list[str]) -> Iterable[tuple[str, str]]:
    for source, contents, _, _, selecting in usable:
        notes = *contents.notes, *selecting, *on_channels(contents, usable[0].contents, channels)
        yield from ((source.name, note) for note in notes)
    yield from used_twice(each.source for each in usable)
