"""Clean any part of a span as if the whole of it had been cleaned at once.

Every filter is finite, so a part needs just a margin of raw samples on either side.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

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


def varying(load: Load, length: int, count: int) -> NDArray[np.bool_]:
    """Which of the `count` channels are not constant. Reads only until it knows."""
    signal = load(0, min(length, 256))
    first, live, start = signal[:, :1], np.ptp(signal, axis=1) > 0, signal.shape[1]
    while start < length and not live.all():
        stop = min(length, start + _VALUES // count)
        live, start = live | (load(start, stop) != first).any(axis=1), stop
    return live


class Cleaner:
    """Gives the `stored` channels, with NaN for those that the span lacks.

    A channel that is not `live` stays flat and out of the average, which would give it the
    others' signal. A lead between the ears has a reference of its own, and stays out too.
    """

    def __init__(
        self,
        load: Load,
        length: int,
        kept: range,
        sfreq: float,
        channels: Sequence[str],
        live: NDArray[np.bool_],
        options: Clean,
        stored: Sequence[str],
        mending: Mending | None = None,
    ) -> None:
        origins: Sequence[int | None] = range(len(channels))
        self._matrix, self._width = mending and mending.matrix, len(channels)
        if mending:
            channels, origins = mending.channels, mending.origins
            live = np.array([row is None or live[row] for row in origins])
        self._load, self._length, self._sfreq, self._options = load, length, sfreq, options
        self._kept = kept  # the samples that are wanted, counted after resampling
        self._last: tuple[int, Signal] | None = None
        rows = {name.casefold(): row for row, name in enumerate(channels)}
        self._present = np.array([name.casefold() in rows for name in stored])
        self._rows = [rows[name.casefold()] for name in stored if name.casefold() in rows]
        reference = options.reference_channels([*channels, *stored])
        self._reference = [rows[name.casefold()] for name in reference]
        self._live = live[self._rows]
        self._origins = [origins[row] for row in self._rows if live[row]]
        leads = np.array([is_reference_lead(name) for name in stored])[self._present][self._live]
        self._averaged = ~leads if 0 < leads.sum() < len(leads) else slice(None)
        self._up, self._down = resampling_ratio(sfreq, options.resample or sfreq).as_integer_ratio()
        self._flat = max(3, math.ceil(seconds(options.flat) * sfreq)) if options.flat else 0
        self._flat = min(self._flat, length + 3)  # no run is that long
        taps = [round(6.6 * sfreq) + 1] * len(options.notch)  # for MNE's transitions of 0.5 Hz
        taps += [len(_taps(sfreq, *options.edges))] if any(options.edges) else []
        reach = _HALF_TAPS * max(self._up, self._down) // self._up + 2
        self._margin = sum(taps) // 2 + len(taps) + reach + self._flat
        dead = np.array(stored)[self._present][~self._live]
        self.notes = [f"flat channels: {listing(dead)}"] * bool(len(dead))
        if self._live.any() and max(taps, default=0) > length:
            self.notes.append(
                f"a span is shorter than the filter ({max(taps) / sfreq:.2g} s) "
                "and may be distorted"
            )

    def fill(self, first: int, out: NDArray[np.floating]) -> None:
        """With the kept samples from `first` on. The parts depend on the span alone."""
        step = max(_VALUES // self._width, 4 * self._margin) * self._up // self._down + 1
        stop = first + out.shape[1]
        out[~self._present] = np.nan
        for start in range(first // step * step, stop, step):
            if self._last is None or self._last[0] != start:
                size = min(step, len(self._kept) - start)
                self._last = start, self._part(self._kept[start], size)
            part = self._last[1][:, max(0, first - start) : stop - start]
            offset = max(0, start - first)
            out[self._present, offset : offset + part.shape[1]] = part

    def _part(self, first: int, count: int) -> Signal:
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
            return result
        own = own[self._live]
        flat = self._flat_in(raw) if self._flat else None
        if self._options.reference == "average":
            own[self._averaged] -= own[self._averaged].mean(axis=0)
        elif self._reference:
            own -= signal[self._reference].mean(axis=0)
        own = _resampled(self._filtered(own), up, down)
        if flat is not None:
            for places in (flat[1] * up // down + k for k in range(-(-up // down))):
                own[flat[0], np.minimum(places, own.shape[1] - 1)] = np.nan
        result[self._live] = own[:, first : first + count]
        return result

    def _flat_in(self, raw: Signal) -> tuple[NDArray[np.int64], ...]:
        """By the samples as they were recorded, which a removed component would hide."""
        recorded = np.flatnonzero([row is not None for row in self._origins])
        rows, places = _flat_runs(raw[[k for k in self._origins if k is not None]], self._flat)
        return recorded[rows], places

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


def _flat_runs(signal: Signal, shortest: int) -> tuple[NDArray[np.int64], ...]:
    """The channels and samples that repeat the one before, in runs of at least this many."""
    from scipy.ndimage import grey_opening

    same = (signal[:, 1:] == signal[:, :-1]).view(np.uint8)
    suspects = np.flatnonzero((same[:, 1:] & same[:, :-1]).any(axis=1))
    rows, places = grey_opening(same[suspects], (1, shortest - 1), mode="constant").nonzero()
    return suspects[rows], places + 1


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
