"""One design for any cohort, fitted to its rates, channels and lengths. It sees no classes."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from eegrec.recordings.positions import placed
from eegrec.recordings.recording import Contents

_FASTEST, _RESAMPLED = 200, 160  # Hz: RQA costs N², and nothing above 40 Hz is kept
_TOP = 40  # Hz, which is under the mains
_SEGMENTS = 5, 4, 3, 2, 1  # seconds
_FAST = 13  # Hz. Slow waves are so large that they would decide all the returns of a wider band
_FILTER = 3.3  # a FIR filter's length in seconds, times its transition's width in Hz
_CYCLES = 3  # of a band's low edge or its width, which a segment must hold
_FEWEST_CHANNELS = 8  # for an average, and to tell a faulty one
_JUDGED = 4  # segments, among which one can be called unusual
_MOST_PAIRED = 128  # channels
_BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, _TOP)}


class Design(NamedTuple):
    repair: str | None
    average: bool
    bandpass: list[float] | None
    resample: float | None
    most: int | None  # segments of a recording
    segment: float | None  # seconds
    reject: bool
    delay: str | int
    rhythms: dict[str, list[float]]  # the bands of RQA
    synchrony: dict[str, list[float]]  # the bands of joint recurrence
    window: float  # seconds
    bands: dict[str, list[float]]  # of power

    @classmethod
    def fitted(
        cls,
        contents: Sequence[Contents],
        spans: Sequence[Sequence[float]],
        unbroken: Sequence[Sequence[float]],
        alike: bool,
        even: bool = True,
    ) -> Self:
        """Fit the design to the seconds in the `spans` of each subject and condition.

        `unbroken` has those of the stretches that the spans are cut from, which are filtered. The
        files are `alike` if they are known to have one rate, or if none gives any. They are `even`
        if they share a montage.
        """
        lowest = min(each.sfreq for each in contents)
        every = [seconds for own in spans for seconds in own]
        segment = _segment([np.array(own) for own in spans], lowest)
        length = segment or min(every)
        top = min(_TOP, math.floor(0.4 * lowest))
        filtered = np.concatenate(unbroken)[np.array(every) >= length - 1e-9]
        bandpass = _bandpass(filtered.min(), top)
        low = max(bandpass[0] if bandpass else 0, 1)
        bands = {name: [max(a, low), min(b, top)] for name, (a, b) in _BANDS.items()}
        slowest = max(low, math.ceil(_CYCLES / length))
        halves: dict[str, list[float]] = {
            "slow_sync": [slowest, min(_FAST, top)],
            "fast_sync": [_FAST, top],
        }
        window = next((size for size in (2, 1, 0.5) if 2 * size <= length), min(0.25, length))
        channels = len({name.casefold() for each in contents for name in each.channels})
        scalp = channels >= _FEWEST_CHANNELS and not any(each.intracranial for each in contents)
        return cls(
            repair=_repair(contents, even),
            average=all(_can_be_averaged(each.channels) for each in contents),
            bandpass=bandpass,
            resample=_RESAMPLED if lowest > _FASTEST else None if alike else lowest,
            most=_most(every, segment) if segment else None,
            segment=segment,
            reject=scalp and float(np.median(every)) >= _JUDGED * length,
            delay="25ms" if lowest >= 40 else 1,
            rhythms=_held({k: each for k, each in bands.items() if k != "gamma"}, length),
            synchrony=_held(halves, length) if 1 < channels <= _MOST_PAIRED else {},
            window=window,
            bands={name: [a, b] for name, (a, b) in bands.items() if (b - a) * window >= 1},
        )


def _held(bands: dict[str, list[float]], seconds: float) -> dict[str, list[float]]:
    """Those whose filters settle within a segment."""
    return {k: [a, b] for k, (a, b) in bands.items() if min(a, b - a) * seconds >= _CYCLES}


def _most(spans: Sequence[float], segment: float) -> int | None:
    """Two minutes' worth if nearly all have them, or else one, so that recordings weigh alike."""
    count = math.floor((120 if np.quantile(spans, 0.1) >= 120 else 60) / segment)
    return count if max(spans) >= (count + 1) * segment else None


def _segment(spans: Sequence[np.ndarray], sfreq: float) -> float | None:
    """The longest that wastes little and loses few. None for spans that are short and equal."""
    every, longest = np.concatenate(spans), np.array([own.max() for own in spans])
    if np.ptp(every) <= 1.5 / sfreq and every.max() < 2 * _SEGMENTS[0]:
        return None
    for size in _SEGMENTS:
        used = np.floor(every / size + 1e-9).sum() * size
        if used >= 0.75 * every.sum() and np.mean(longest >= size) >= 0.95:
            return size
    usual = np.quantile(every, 0.25, method="lower")
    return min(_SEGMENTS[-1], max(math.floor(20 * usual + 1e-9) / 20, 0.05))


def _bandpass(seconds: float, top: float) -> list[float] | None:
    """Give the widest band whose filter is no longer than the stretches.

    MNE's transitions are a quarter of the edge, or 2 Hz, or the whole low edge.
    """
    widths = {1: 1, 2: 2, 0: max(top / 4, 2)}  # by the low edge
    fitting = (low for low, width in widths.items() if 1.02 * _FILTER / width <= seconds)
    return next(([low, top] for low in fitting if top > 8), None)


def _repair(contents: Sequence[Contents], even: bool) -> str | None:
    """None where there are too few channels to tell most faults.

    Uneven montages are left as they are, since a model could tell what was made up.
    """
    if min(len(each.channels) for each in contents) < _FEWEST_CHANNELS:
        return None
    layouts = {(tuple(c.channels), tuple(c.positions.items()), c.intracranial) for c in contents}
    fit = (
        not intracranial and len(placed(names, dict(own))) == len(names)
        for names, own, intracranial in layouts
    )
    return "interpolate" if even and all(fit) else "drop"


def _can_be_averaged(channels: list[str]) -> bool:
    """A bipolar lead, such as Fp1-F7, has a reference of its own."""
    return len(channels) >= max(_FEWEST_CHANNELS, 2 * sum("-" in name for name in channels) + 1)
