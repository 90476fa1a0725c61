"""Clean any part of an unbroken stretch as if the whole of it had been cleaned at once.

Every filter is finite, so a part needs just a margin of raw samples on either side.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.cleaning.clean import Clean
from eegrec.cleaning.quality.windows import Load
from eegrec.cleaning.repair import Mending
from eegrec.messages import listing
from eegrec.recordings.names import is_reference_lead
from eegrec.recordings.recording import Signal
from eegrec.recordings.selection import resampling_ratio
from eegrec.settings import seconds

_VALUES = 2**21  # raw ones in memory at a time, besides the margins
_HALF_TAPS = 10  # zero crossings on either side of the resampling filter
_WHOLE_TAPS = 2**17  # on either side. Beyond these, taps that reach no sample are dropped
_DROPOUT = 0.25  # seconds, for which a working electrode never holds one value
_SHORT = 8  # margins. Spans shorter than this share their parts, so that epochs cost little more


class Dropout(NamedTuple):
    """A time in which a channel recorded nothing. Cleaning hides that, so it is noted."""

    channel: str
    start: int
    stop: int


def varying(load: Load, length: int, count: int) -> NDArray[np.bool_]:
    """Which of the `count` channels are not constant. Reads only until it knows."""
    signal = load(0, min(length, 256))
    first, live, start = signal[:, :1], np.ptp(signal, axis=1) > 0, signal.shape[1]
    while start < length and not live.all():
        stop = min(length, start + _VALUES // count)
        live, start = live | (load(start, stop) != first).any(axis=1), stop
    return live


class Cleaner:
    """Gives the `stored` channels of one stretch, with NaN for those that its file lacks.

    A channel that is not `live` stays flat and out of the average, which would give it the
    others' signal. A lead between the ears has a reference of its own, and stays out too. The
    `unshared` channels are referenced to the average, but are no part of it.
    """

    def __init__(
        self,
        load: Load,
        length: int,
        sfreq: float,
        channels: Sequence[str],
        live: NDArray[np.bool_],
        options: Clean,
        stored: Sequence[str],
        mending: Mending | None = None,
        unshared: Collection[str] = (),
    ) -> None:
        origins: Sequence[int | None] = range(len(channels))
        self._matrix, self._width = mending and mending.matrix, len(channels)
        if mending:
            channels, origins = mending.channels, mending.origins
            live = np.array([row is None or live[row] for row in origins])
        self._load, self._length, self._sfreq, self._options = load, length, sfreq, options
        self._last: tuple[range, Signal, list[Dropout]] | None = None
        rows = {name.casefold(): row for row, name in enumerate(channels)}
        self._present = np.array([name.casefold() in rows for name in stored])
        self._rows = [rows[name.casefold()] for name in stored if name.casefold() in rows]
        reference = options.reference_channels([*channels, *stored])
        self._reference = [rows[name.casefold()] for name in reference]
        self._live = live[self._rows]
        self._origins = [origins[row] for row in self._rows if live[row]]
        names = np.array(stored)[self._present]
        self._names, self._dead = names[self._live].tolist(), names[~self._live].tolist()
        self._reference_origins = [origins[row] for row in self._reference if live[row]]
        leads = np.array([is_reference_lead(name) for name in self._names], bool)
        self._referenced = ~leads if 0 < leads.sum() < len(leads) else slice(None)
        shared = ~leads & ~np.isin(self._names, list(unshared))
        self._averaged = shared if unshared and shared.any() else self._referenced
        self._up, self._down = resampling_ratio(sfreq, options.resample or sfreq).as_integer_ratio()
        self._flat = max(3, math.ceil(seconds(options.flat) * sfreq)) if options.flat else 0
        self._flat = min(self._flat, length + 3)  # no run is that long
        taps = [round(6.6 * sfreq) + 1] * len(options.notch)  # for MNE's transitions of 0.5 Hz
        taps += [len(_taps(sfreq, *options.edges))] if any(options.edges) else []
        reach = _HALF_TAPS * max(self._up, self._down) // self._up + 2
        self._dropout = max(8, math.ceil(_DROPOUT * sfreq))
        self._margin = max(sum(taps) // 2 + len(taps) + reach + self._flat, self._dropout)
        self.notes = [f"flat channels: {listing(self._dead)}"] if self._dead else []
        if self._live.any() and max(taps, default=0) > length:
            self.notes.append(
                f"an unbroken stretch is shorter than the filter ({max(taps) / sfreq:.2g} s) "
                "and may be distorted"
            )

    def fill(self, kept: range, first: int, out: NDArray[np.floating]) -> list[Dropout]:
        """Fill `out` with a span's samples from its `first` on, and give the dropouts in `out`.

        The span is the `kept` samples of the resampled stretch. The parts in which it is cleaned
        depend on nothing else, so its values are the same however it is asked for.
        """
        up, down, margin = self._up, self._down, self._margin
        step = max(_VALUES // self._width, 4 * margin) * up // down + 1
        tiled, begin, end = kept, kept[first], kept[first] + out.shape[1]
        if len(kept) < (short := min(_SHORT * margin * up // down, step)):
            tiled, step = range(-(-self._length * up // down)), short
        out[~self._present] = np.nan
        dropouts = [Dropout(name, 0, end - begin) for name in self._dead]
        for start in range(begin - (begin - tiled.start) % step, end, step):
            part = range(start, min(start + step, tiled.stop))
            if self._last is None or self._last[0] != part:
                self._last = part, *self._part(part.start, len(part))
            low, high = max(begin, part.start), min(end, part.stop)
            cleaned = self._last[1][:, low - start : high - start]
            out[self._present, low - begin : high - begin] = cleaned
            dropouts += [
                Dropout(name, max(since, low) - begin, min(until, high) - begin)
                for name, since, until in self._last[2]
                if since < high and until > low
            ]
        return dropouts

    def _part(self, first: int, count: int) -> tuple[Signal, list[Dropout]]:
        up, down, margin = self._up, self._down, self._margin
        start, stop = first * down // up - margin, (first + count) * down // up + margin
        # MNE extends a true end by reflecting up to a whole filter's length.
        stop = min(self._length, max(stop, 3 * margin))
        start = max(0, min(start, stop - 3 * margin)) // down * down
        raw = self._load(start, stop)
        signal = raw if self._matrix is None else self._matrix @ raw
        own = signal[self._rows]
        result, first = own[:, :1].repeat(count, axis=1), first - start * up // down
        if not self._live.any():
            return result, []
        own = own[self._live]
        if self._options.reference == "average":
            own[self._referenced] -= own[self._averaged].mean(axis=0)
        elif self._reference:
            own -= signal[self._reference].mean(axis=0)
        own = _resampled(self._filtered(own), up, down)
        for row, since, until in self._flat_in(raw) if self._flat else ():
            # The first sample of a run is still a measurement.
            own[row, (since + 1) * up // down : (until - 1) * up // down - (-up // down)] = np.nan
        result[self._live] = own[:, first : first + count]
        return result, self._dropouts(raw, start)

    def _dropouts(self, raw: Signal, offset: int) -> list[Dropout]:
        """A dropout in a channel of the reference is one in every channel."""
        affected = {row: [name] for row, name in zip(self._origins, self._names, strict=True)}
        affected |= dict.fromkeys(self._reference_origins, self._names)
        return [
            Dropout(name, *((offset + edge) * self._up // self._down for edge in edges))
            for row, *edges in _constant_runs(raw, self._dropout)
            for name in affected.get(row, ())
        ]

    def _flat_in(self, raw: Signal) -> list[tuple[int, int, int]]:
        """By the samples as they were recorded, which a removed component would hide."""
        rows = {origin: row for row, origin in enumerate(self._origins)}
        runs = _constant_runs(raw, self._flat)
        return [(rows[origin], start, stop) for origin, start, stop in runs if origin in rows]

    def _filtered(self, signal: Signal) -> Signal:
        from mne.filter import notch_filter

        if any(edges := self._options.edges):
            signal = _convolved(signal, _taps(self._sfreq, *edges))
        for hertz in self._options.notch:
            signal = notch_filter(signal, self._sfreq, hertz, copy=False, verbose="error")
        return signal


@lru_cache
def _taps(sfreq: float, low: float | None, high: float | None) -> Signal:
    from mne.filter import create_filter

    return create_filter(None, sfreq, low, high, verbose="error")


def _convolved(signal: Signal, taps: Signal) -> Signal:
    """As MNE's `filter_data` does, but all channels at once. The ends are reflected in a point."""
    from scipy.signal import oaconvolve

    half, length = len(taps) // 2, signal.shape[1]
    edge, spare = min(half, length - 1), max(0, half - max(2 * length, _WHOLE_TAPS))
    taps, half = taps[spare : len(taps) - spare], half - spare
    padded = np.pad(signal, ((0, 0), (edge, edge)), "reflect", reflect_type="odd")
    return oaconvolve(padded, taps[None], axes=1)[:, half + edge :][:, :length]


def _constant_runs(signal: Signal, shortest: int) -> Iterator[tuple[int, int, int]]:
    """The row, start and stop of each run of at least this many equal samples."""
    probes = signal[:, :: max(shortest // 8, 1)]
    same = probes[:, 1:] == probes[:, :-1]
    for _ in range(min(shortest, 8) - 2):  # such a run holds this many equal probes, and two more
        same = same[:, 1:] & same[:, :-1]
    for row in np.flatnonzero(same.any(axis=1)).tolist():
        changes = np.flatnonzero(signal[row, 1:] != signal[row, :-1]) + 1
        edges = np.r_[0, changes, signal.shape[1]]
        for k in np.flatnonzero(np.diff(edges) >= shortest):
            yield row, int(edges[k]), int(edges[k + 1])


def _resampled(signal: Signal, up: int, down: int) -> Signal:
    from scipy.signal import resample_poly

    if up == down:
        return signal
    return resample_poly(signal, up, down, axis=1, window=_polyphase(up, down), padtype="edge")


@lru_cache(4)
def _polyphase(up: int, down: int) -> Signal:
    """SciPy's filter, but each phase passes a constant exactly: else an offset would ripple."""
    from scipy.signal import firwin

    widest = max(up, down)
    taps = firwin(2 * _HALF_TAPS * widest + 1, 1 / widest, window=("kaiser", 5.0))
    phases = np.arange(len(taps)) % up
    return taps / np.bincount(phases, taps)[phases] / up
