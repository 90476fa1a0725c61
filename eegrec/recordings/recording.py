"""An opened recording, whatever its format: channels, unbroken stretches, events and samples."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError

Signal = NDArray[np.float64]  # (channel, time), in volts

_GAP = re.compile(r"bad|edge boundary", re.IGNORECASE)
_SHORTEST_PADDING = 8  # samples
_DIGITAL_ZERO = 5e-7  # volts: an integer 0 need not stand for exactly 0 V


class Stretch(NamedTuple):
    """Stored samples with no gap among them."""

    first: int  # the index of its first sample among the stored ones
    length: int
    onset: float  # seconds from the start of the recording

    def within(self, start: float, stop: float, sfreq: float) -> "Stretch":
        """The part from `start` up to, but not including, `stop` seconds. It may be empty."""
        first, end = (
            int(np.clip(np.floor((time - self.onset) * sfreq + 0.5), 0, self.length))
            for time in (start, stop)
        )
        return Stretch(self.first + first, max(0, end - first), self.onset + first / sfreq)


class Event(NamedTuple):
    onset: float  # seconds from the start of the recording
    duration: float
    label: str


@dataclass
class Contents:
    """What a recording holds, short of its samples."""

    channels: list[str]
    sfreq: float
    duration: float  # seconds, gaps included
    stretches: list[Stretch]
    events: list[Event] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # channels that are not EEG
    notes: list[str] = field(default_factory=list)  # what was assumed or adapted
    simulated: bool = False


class Recording(NamedTuple):
    contents: Contents
    load: Callable[[int, int], Signal]  # the stored samples from a first index up to another


def without_gaps(recording: Recording) -> Recording:
    """Cut out trailing padding and whatever an annotation marks as bad or as a break."""
    contents = recording.contents
    gaps = [event for event in contents.events if _GAP.match(event.label)]
    stretches = _without(_without_padding(recording), gaps, contents.sfreq)
    if not stretches:
        raise InputError("all of it is marked as bad; check its annotations")
    return recording._replace(contents=replace(contents, stretches=stretches))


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
