"""A store's segments as waveform learning reads them, and the codebooks that describe them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.waveforms.learning.assignment import Matches, match
from eegrec.analyses.waveforms.learning.counts import split, tally
from eegrec.features.family import OK, TOO_SHORT
from eegrec.features.segments import Segments
from eegrec.store.store import Store

FLAT_RUN = "flat run"
_READ_BYTES = 2**24


def signals(store: Store, places: Integers, channels: int) -> Iterator[NDArray[np.float32]]:
    """For each (subject, condition, start, length). Neighbours are read together."""
    first, most = 0, _READ_BYTES // (4 * channels)
    while first < len(places):
        subject, condition, start, length = places[first].tolist()
        stop, end = first + 1, start + length
        while stop < len(places) and places[stop, :2].tolist() == [subject, condition]:
            if not start <= places[stop, 2] <= start + most - places[stop, 3]:
                break
            stop, end = stop + 1, max(end, int(places[stop, 2:].sum()))
        signal = store.read(subject, condition, start, end)
        yield from (signal[:, at - start :][:, :size] for at, size in places[first:stop, 2:])
        first = stop


def screen(
    store: Store, places: Integers, channels: int, rules: Segments, sfreq: float, window: int
) -> tuple[list[str], Mask]:
    """For each segment: the first rule that drops it, or "ok"; and the channels that vary."""
    statuses, varying = [], []
    for signal in signals(store, places, channels):
        statuses.append(status_of(signal, rules, sfreq, window))
        varying.append(np.ptp(signal, axis=1) > 0)
    return statuses, np.array(varying)


def status_of(signal: NDArray[Any], rules: Segments, sfreq: float, window: int) -> str:
    if signal.shape[1] < window:
        return TOO_SHORT
    blank = np.isnan(signal)  # within a span: a flat run, or a channel that it lacks
    if (blank.any(axis=1) & ~blank.all(axis=1)).any() or not (np.ptp(signal, axis=1) > 0).any():
        return FLAT_RUN
    return rules.fault(signal, sfreq) or OK


class Coder(NamedTuple):
    """What turns a segment into counts: a spatial filter and a codebook for each class."""

    filters: Floats  # (class, channel)
    codebooks: Floats  # (class, waveform, time)
    window: int

    def matches(self, segments: Sequence[NDArray[Any]]) -> tuple[list[Matches], Integers, Floats]:
        """Of the windows, in each codebook; each window's segment; and (segment, count)."""
        windows, owners = filtered_windows(segments, self.filters, self.window)
        found = [match(*pair) for pair in zip(windows, self.codebooks, strict=True)]
        size = self.codebooks.shape[1]
        counts = [
            tally(matches.labels, own, owners, size)
            for matches, own in zip(found, windows, strict=True)
        ]
        return found, owners, np.hstack(counts)

    def to_json(self) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in self._asdict().items()}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        return cls(np.array(content["filters"]), np.array(content["codebooks"]), content["window"])


def filtered_windows(segments: Any, filters: Floats, window: int) -> tuple[NDArray[Any], Integers]:
    """(class, window, time), and the segment of each window."""
    parts = [split((filters @ signal).astype(np.float32), window) for signal in segments]
    return np.concatenate(parts, 1), np.arange(len(parts)).repeat([p.shape[1] for p in parts])
