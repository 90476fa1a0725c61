"""Find what is not signal in a recording, and cut it out of the stretches."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.recordings.recording import Event, Recording, Stretch, runs

BREAK = "BAD break"  # the label that readers give to a join between two pieces of signal

# BAD_blink, BadEpoch and BrainVision's Comment/BAD_blink, but not Badminton.
_GAP = re.compile(r"(?:\w+/)?(?:(?i:bad)(?![a-z])|(?i:edge boundary))")
_SHORTEST_PADDING = 8  # samples
_DIGITAL_ZERO = 5e-7  # volts: an integer 0 need not stand for exactly 0 V
_SCAN_VALUES = 2**22


def without_gaps(recording: Recording, annotated: bool = True) -> Recording:
    """Cut out trailing padding and whatever an annotation marks as bad or as a break.

    The events of a table are not `annotated`: in a label column, "bad" is a class like any other.
    """
    contents = recording.contents
    gaps = {event for event in contents.events if annotated and _GAP.match(event.label)}
    stretches = _without(_without_padding(recording), gaps, contents.sfreq)
    if not stretches:
        raise InputError("all of it is marked as bad; check its annotations")
    events = [event for event in contents.events if event not in gaps]
    return recording._replace(contents=replace(contents, stretches=stretches, events=events))


def without_holes(recording: Recording) -> Recording:
    """Read all of it. A channel that is mostly empty is bad; a hole in any other is a gap."""
    contents = recording.contents
    if contents.finite:
        return recording
    counts, filled = _count_finite(recording, np.ones(len(contents.channels), bool))
    seen = 2 * filled > filled.max()
    if filled[~seen].any():
        counts = _count_finite(recording, seen)[0]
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


def _count_finite(
    recording: Recording, among: NDArray[np.bool_]
) -> tuple[list[NDArray[np.uint16]], NDArray[np.int64]]:
    """For each stretch, the finite channels at each sample; and each channel's finite samples."""
    step = _SCAN_VALUES // len(among)
    counts, filled = [], np.zeros(len(among), np.int64)
    for first, length, _ in recording.contents.stretches:
        counts.append(np.empty(length, np.uint16))
        for start in range(0, length, step):
            finite = np.isfinite(recording.load(first + start, first + min(start + step, length)))
            counts[-1][start : start + step] = finite[among].sum(axis=0)
            filled += finite.sum(axis=1)
    return counts, filled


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
