"""Which parts of a file become spans, and of which condition."""

import math
from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from eegrec.errors import InputError
from eegrec.messages import counted, listing
from eegrec.privacy import quoted
from eegrec.recordings.finding.sources import Input, Source
from eegrec.recordings.recording import Contents, Event, Stretch
from eegrec.recordings.selection import Selection, resampled_length
from eegrec.settings import seconds

_PULSE = 0.1  # seconds: a shorter event only marks an instant


class Piece(NamedTuple):
    condition: str
    group: str
    cleaned: Stretch  # the file's whole unbroken stretch, which is filtered before it is cut
    kept: Stretch  # the part of it that is the span, counted after resampling


class _Interval(NamedTuple):
    condition: str
    group: str
    start: float
    stop: float


def select_pieces(
    source: Source, contents: Contents, options: Input, wanted: Selection
) -> tuple[list[Piece], list[str]]:
    """The pieces and notes on them. An `InputError` says why there are none."""
    sfreq, notes = contents.sfreq, []
    stretches = sorted(
        (
            each
            for each in contents.stretches
            if each.within(source.start, source.stop, sfreq).length
        ),
        key=lambda each: each.onset,
    )
    if not stretches:
        raise InputError(
            f"its {contents.duration:g} s hold no signal between start and stop; check them"
        )
    if contents.duration + 1 / sfreq < source.stop < math.inf:
        notes.append("it ends before the stop that the manifest gives")
    intervals = [_Interval(source.condition, source.group, source.start, source.stop)]
    if options.from_events:
        intervals = _event_intervals(source, contents, options)
    rate = wanted.resample or sfreq
    resampled = [Stretch(0, resampled_length(s.length, sfreq, rate), s.onset) for s in stretches]
    onsets, pieces, dropped, short = [each.onset for each in stretches], [], 0, False
    for condition, group, start, stop in intervals:
        near = range(max(bisect_right(onsets, start) - 1, 0), bisect_right(onsets, stop))
        cuts = (
            (stretches[k], _cut(resampled[k], start, stop, rate, source, options)) for k in near
        )
        parts = [(whole, part) for whole, part in cuts if part.length]
        dropped += not parts
        for whole, part in parts:
            kept = part
            if wanted.crop:  # the sample at its end is included
                first, last = (start + seconds(time) for time in wanted.crop)
                kept = kept.within(first, last + 1 / rate, rate)
                short |= part is parts[-1][1] and part.onset + part.length / rate < last
            if kept.length:
                pieces.append(Piece(condition, group, whole, kept))
    if not pieces and dropped == len(intervals):
        raise InputError("every event reaches into a gap or beyond the signal; check input.epoch")
    if not pieces:
        raise InputError(
            f"its {contents.duration:g} s hold no signal within clean.crop; crop earlier"
        )
    if dropped:
        why = (
            "reaching into a gap or beyond the signal"
            if options.epoch
            else "with no duration or no signal"
        )
        notes.append(f"{counted(dropped, 'event')} {why} gave no span")
    if short and wanted.crop:
        notes.append(f"the signal ends before the crop does ({wanted.crop[1]}) and stays shorter")
    return pieces, notes


def _cut(
    stretch: Stretch, start: float, stop: float, sfreq: float, source: Source, options: Input
) -> Stretch:
    """An interval keeps whatever signal it has. An epoch has its whole length or nothing."""
    stretch = stretch.within(source.start, source.stop, sfreq)
    if not options.epoch:
        return stretch.within(start, stop, sfreq)
    first = math.floor((start - stretch.onset) * sfreq + 0.5)
    length = round((seconds(options.epoch[1]) - seconds(options.epoch[0])) * sfreq)
    fits = 0 <= first <= stretch.length - length
    return Stretch(stretch.first + first, length * fits, stretch.onset + first / sfreq)


def _condition(event: Event, options: Input) -> str | None:
    texts = (*event.aliases, event.label) if options.conditions else (event.label,)
    return next(filter(None, map(options.condition_of, texts)), None)


def _event_intervals(source: Source, contents: Contents, options: Input) -> list[_Interval]:
    named = [
        (name, event)
        for event in sorted(set(contents.events))
        if (name := _condition(event, options))
        and event.onset < source.stop
        and event.onset + event.duration >= source.start - 1e-9
    ]
    if not named:
        labels = listing(Counter(event.label for event in contents.events))
        if not labels:
            raise InputError(
                "it has no events; take conditions from files, or set input.label_column"
            )
        raise InputError(
            f"none of its events ({quoted(labels)}) is in input.conditions; list the ones you want"
        )
    if options.epoch:
        before, after = map(seconds, options.epoch)
        times = [(e.onset + e.lead + before, e.onset + e.lead + after) for _, e in named]
    elif all(event.duration < max(_PULSE, 1.5 / contents.sfreq) for _, event in named):
        raise InputError(
            'its events have no duration to speak of; give input.epoch, such as ["0s", "2s"]'
        )
    else:
        times = [(event.onset, event.onset + event.duration) for _, event in named]
    return [
        _Interval(name, f"{source.group}:{trial}", *interval)
        for trial, ((name, _), interval) in enumerate(zip(named, times, strict=True), 1)
    ]
