"""Find what is not signal in a recording, and cut it out of the stretches."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.recordings.recording import Contents, Event, Recording, Signal, Stretch, runs

BREAK = "BAD break"  # the label that readers give to a join between two pieces of signal

# BAD_blink, BadEpoch and BrainVision's Comment/BAD_blink, but not Badminton.
_GAP = re.compile(r"(?:\w+/)?(?:(?i:bad)(?![a-z])|(?i:edge boundary))")
_BOUNDARY = re.compile(
    r"(?i)(?:\w+/)?boundary"
)  # EEGLAB's word for a join, wherever it is exported
_SHORTEST_PADDING = 8  # samples
_DIGITAL_ZERO = 5e-7  # volts: an integer 0 need not stand for exactly 0 V
_SCAN_VALUES = 2**22


def without_gaps(recording: Recording, annotated: bool = True, padded: bool = True) -> Recording:
    """Cut out trailing padding and whatever an annotation marks as bad or as a break.

    The events of a table are not `annotated`: in a label column, "bad" is a class like any other.
    """
    contents = recording.contents
    joins = {event for event in contents.events if annotated and _is_boundary(event)}
    gaps = {event for event in contents.events if annotated and _GAP.match(event.label)} - joins
    # A boundary lies between two samples, and its duration is that of the data already removed.
    breaks = [Event(next_sample(event.onset, contents.sfreq), 0, BREAK) for event in joins]
    stretches = _without_padding(recording) if padded else contents.stretches
    stretches = _without(stretches, [*gaps, *breaks], contents.sfreq)
    if not stretches:
        raise InputError("all of it is marked as bad; check its annotations")
    events = [event for event in contents.events if event not in gaps and event not in joins]
    return recording._replace(contents=replace(contents, stretches=stretches, events=events))


def _is_boundary(event: Event) -> bool:
    if event.label in ("BAD boundary", "EDGE boundary"):  # MNE's words for a join
        return not event.duration
    return any(_BOUNDARY.fullmatch(text.strip()) for text in (event.label, *event.aliases))


def next_sample(time: float, sfreq: float) -> float:
    """Moves a mark that lies halfway between two samples onto the later one."""
    return math.ceil(time * sfreq - 0.25) / sfreq


def stretches_from(onsets: dict[int, float], length: int, sfreq: float) -> list[Stretch]:
    """Split `length` samples where the recorder started again, given each start's time by sample.

    A stretch never begins before the last one has ended, whatever the recorder's clock says.
    """
    stretches, end = [], 0
    for first, stop in pairwise([0, *sorted(k for k in onsets if 0 < k < length), length]):
        place = max(end, round(onsets[first] * sfreq)) if first else 0
        stretches.append(Stretch(first, stop - first, place / sfreq))
        end = place + stop - first
    return stretches


def on_clock(event: Event, contents: Contents) -> Event:
    """Move an event whose times count only the stored samples, by the pauses before them."""

    def paused(sample: float) -> float:
        k = bisect_right(contents.stretches, sample, key=lambda stretch: stretch.first)
        first, _, onset = contents.stretches[max(k - 1, 0)]
        return onset - first / contents.sfreq

    before = paused(event.onset * contents.sfreq + 0.5)
    during = paused((event.onset + event.duration) * contents.sfreq - 0.5) - before
    return event._replace(onset=event.onset + before, duration=event.duration + max(during, 0.0))


def filler(
    load: Callable[[int, int], Signal],
    limits: NDArray[np.float64],
    suspects: Iterable[tuple[int, int]],
    sfreq: float,
) -> list[tuple[int, int]]:
    """The ranges of stored samples in which every channel stays at one of its two `limits`.

    Recorders write that for what is missing. A lone channel may just be clipped, for a while.
    """
    low, high = np.sort(limits, axis=1).T[..., None]
    slack, found = 2e-8 * (high - low), list[tuple[int, int]]()
    for first, stop in suspects:
        signal = load(first, stop)
        railed = (signal <= low + slack).all(axis=0) | (signal >= high - slack).all(axis=0)
        for start, end in (run for run in runs(railed) if railed[run[0]]):
            joined = found.pop()[0] if found and found[-1][1] == first + start else first + start
            found.append((joined, first + end))
    shortest = _SHORTEST_PADDING if len(limits) > 1 else max(_SHORTEST_PADDING, sfreq / 4)
    return [(start, stop) for start, stop in found if stop - start >= shortest]


def as_gaps(ranges: Iterable[tuple[int, int]], contents: Contents) -> list[Event]:
    """Ranges of stored samples as events that `without_gaps` cuts out. An empty one is a break."""
    return [
        Event(onset + (a - first) / contents.sfreq, (b - a) / contents.sfreq, BREAK)
        for start, stop in ranges
        for first, length, onset in contents.stretches
        if (a := max(start, first)) <= (b := min(stop, first + length))
    ]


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
    """Drop what a recorder filled its last block with: one value, or each channel's last."""
    contents, stretches = recording.contents, recording.contents.stretches
    if not stretches:
        return []
    last = stretches[-1]
    end = stop = last.first + last.length
    final = recording.load(end - 1, end)
    while stop > last.first:
        start = max(last.first, stop - min(max(_SHORTEST_PADDING, 16 * (end - stop)), 4096))
        live = np.flatnonzero((recording.load(start, stop) != final).any(axis=0))
        if len(live):
            stop = start + int(live[-1]) + 1
            break
        stop = start
    # All of it alike is a flat signal, which is reported as such; a few samples are chance.
    if (stop == last.first and len(stretches) == 1) or end - stop < _SHORTEST_PADDING:
        return stretches
    if not (np.abs(final) <= _DIGITAL_ZERO).all():
        if len(final) == 1 and end - stop > contents.block:  # a lone channel may have gone flat
            return stretches
        repeated = len(final) == 1 or np.ptp(final) > 0
        stop += int(repeated and stop > last.first)  # the first of them is the true last sample
    return stretches[:-1] + ([last._replace(length=stop - last.first)] if stop > last.first else [])
