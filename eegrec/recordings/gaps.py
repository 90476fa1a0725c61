"""Find what is not signal in a recording, and cut it out of the stretches."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.recording import Event, Recording, Stretch, runs

BREAK = "BAD break"  # the label that readers give to a join between two pieces of signal

_GAP = re.compile(r"bad|edge boundary", re.IGNORECASE)
_SHORTEST_PADDING = 8  # samples
_DIGITAL_ZERO = 5e-7  # volts: an integer 0 need not stand for exactly 0 V
_SCAN_VALUES = 2**22


def without_gaps(recording: Recording) -> Recording:
    """Cut out trailing padding and whatever an annotation marks as bad or as a break."""
    contents = recording.contents
    gaps = [event for event in contents.events if _GAP.match(event.label)]
    stretches = _without(_without_padding(recording), gaps, contents.sfreq)
    if not stretches:
        raise InputError("all of it is marked as bad; check its annotations")
    events = [event for event in contents.events if not _GAP.match(event.label)]
    return recording._replace(contents=replace(contents, stretches=stretches, events=events))


def without_holes(recording: Recording) -> Recording:
    """Read all of it. A channel with no finite value is bad; a hole in any other is a gap."""
    contents = recording.contents
    if contents.finite:
        return recording
    step = _SCAN_VALUES // len(contents.channels)
    counts = []  # for each stretch: how many channels are finite at each sample
    seen = np.zeros(len(contents.channels), bool)
    for first, length, _ in contents.stretches:
        counts.append(np.empty(length, np.uint16))
        for start in range(0, length, step):
            finite = np.isfinite(recording.load(first + start, first + min(start + step, length)))
            counts[-1][start : start + step] = finite.sum(axis=0)
            seen |= finite.any(axis=1)
    stretches = [
        Stretch(first + start, stop - start, onset + start / contents.sfreq)
        for (first, _, onset), count in zip(contents.stretches, counts, strict=True)
        for start, stop in runs(count == seen.sum())
        if count[start] == seen.sum() > 0
    ]
    if not stretches:
        raise InputError("no sample has a value in every channel; check its empty cells")
    names = np.array(contents.channels)
    changes = {"channels": names[seen].tolist(), "bad": contents.bad + names[~seen].tolist()}
    return Recording(
        replace(contents, stretches=stretches, **changes),
        lambda start, stop: recording.load(start, stop)[seen],
    )


def _without(stretches: list[Stretch], gaps: Iterable[Event], sfreq: float) -> list[Stretch]:
    """Cut the gaps out. A gap of no duration still splits its stretch."""
    done: list[Stretch] = []
    ahead = stretches[::-1]
    for gap in sorted(gaps):
        while ahead:
            stretch = ahead.pop()
            done.append(stretch.within(-np.inf, gap.onset, sfreq))
            rest = stretch.within(gap.onset + gap.duration, np.inf, sfreq)
            if rest.length:
                ahead.append(rest)
                break
    return [stretch for stretch in done + ahead[::-1] if stretch.length]


def _without_padding(recording: Recording) -> list[Stretch]:
    """Drop the zeros with which a recorder filled its last block in every channel."""
    stretches = recording.contents.stretches
    if not stretches:
        return []
    last = stretches[-1]
    end = stop = last.first + last.length
    final = recording.load(end - 1, end)
    if not (np.abs(final) <= _DIGITAL_ZERO).all():
        return stretches
    while stop > last.first:
        start = max(last.first, stop - 4096)
        live = np.flatnonzero((recording.load(start, stop) != final).any(axis=0))
        if len(live):
            stop = start + int(live[-1]) + 1
            break
        stop = start
    # All zeros is a flat signal, which is reported as such; a few zeros are chance.
    if (stop == last.first and len(stretches) == 1) or end - stop < _SHORTEST_PADDING:
        return stretches
    return stretches[:-1] + ([last._replace(length=stop - last.first)] if stop > last.first else [])
