"""An opened recording, whatever its format: channels, unbroken stretches, events and samples."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float64]  # (channel, time), in volts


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
    aliases: tuple[str, ...] = ()  # other texts by which a recipe may name it, most specific first
    lead: float = 0.0  # of an epoch: the seconds from its onset to what it is locked to


@dataclass
class Contents:
    """What a recording holds, short of its samples."""

    format: str
    channels: list[str]  # the good EEG channels
    sfreq: float
    duration: float  # seconds, gaps included
    stretches: list[Stretch]
    events: list[Event] = field(default_factory=list)
    bad: list[str] = field(default_factory=list)  # EEG channels marked as bad, or empty
    others: list[str] = field(default_factory=list)  # channels that are not EEG
    notes: list[str] = field(default_factory=list)  # what was assumed or adapted
    companions: list[Path] = field(default_factory=list)  # other files that were read
    label_columns: list[str] = field(default_factory=list)  # of a table: those that may be labels
    finite: bool = False  # whether the format rules out NaN
    simulated: bool = False
    started: float | None = None  # seconds since 1970 on the recorder's clock
    patient: str = ""  # what the header says of who it is; compared, and never shown or stored
    device: str = ""  # what recorded it, if the header says
    unsure: dict[str, bool] = field(default_factory=dict)
    """The channels whose signal must prove them EEG, each with whether it has to vary."""
    block: int = 0  # the samples in a record, to whose end a recorder may have padded
    revision: str = ""  # names a step of reading that changed the samples, for their fingerprint
    positions: dict[str, tuple[float, ...]] = field(default_factory=dict)  # that the file gives
    intracranial: bool = False
    unit: float = 0.0  # in volts, as the file or else the user states it; 0 if neither does
    amplitude: float = 0.0  # volts, of a typical channel; 0 if it is not known
    unusable: str = ""  # why no cohort may use it, although it can be read
    sketch: Any = field(default=None, compare=False)  # by which copies are found


class Recording(NamedTuple):
    contents: Contents
    load: Callable[[int, int], Signal]  # the stored samples from a first index up to another


def glimpses(recording: Recording, size: int) -> list[Signal]:
    """Up to `size` samples from the start, the middle and the end of the longest stretch."""
    first, length, _ = max(recording.contents.stretches, key=lambda stretch: stretch.length)
    if length <= 3 * size:
        return [recording.load(first, first + length)]
    starts = (first + k * (length - size) // 2 for k in range(3))
    return [recording.load(start, start + size) for start in starts]


def end_to_end(lengths: Iterable[int], sfreq: float) -> list[Stretch]:
    """For trials, each of which is a stretch of its own."""
    edges = pairwise(accumulate(lengths, initial=0))
    return [Stretch(start, stop - start, start / sfreq) for start, stop in edges]


def runs(values: NDArray[Any]) -> list[tuple[int, int]]:
    """The start and stop of each run of equal values."""
    edges = np.flatnonzero(values[1:] != values[:-1]) + 1
    return list(pairwise([0, *edges.tolist(), len(values)]))


def events_of(labels: NDArray[Any], contents: Contents, blank: Any) -> list[Event]:
    """An event for each run of one label, given a label for each stored sample."""
    return [
        Event(onset + start / contents.sfreq, (stop - start) / contents.sfreq, str(label))
        for first, length, onset in contents.stretches
        for start, stop in runs(labels[first : first + length])
        if (label := labels[first + start]) != blank
    ]
