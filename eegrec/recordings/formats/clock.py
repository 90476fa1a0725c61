"""The sampling rate and the gaps that a table's timestamps and sample counter reveal."""

from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegrec.recordings.recording import Contents, Stretch

_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048]
)
_JITTER = 0.1  # seconds by which a radio link may delay samples without losing any
_UNPACKING = 4e-4  # seconds from one sample of a packet to the next, at most


class Clock(NamedTuple):
    sfreq: float
    measured: bool  # from jittered timestamps, so only roughly known
    pauses: dict[int, float]  # the seconds lost before a row


def read_clock(times: NDArray[np.float64]) -> Clock | None:
    """From timestamps in seconds; None if they do not advance."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return None
    typical = float(np.median(steps))
    # Jitter makes short steps as well as long ones. Gaps make only long ones.
    steady = typical > 0 and not ((steps < 0.6 * typical) & (steps > -_JITTER)).any()
    jumps = (steps > 1.6 * typical) | (steps < 0)
    # A packet's samples are stamped as they are unpacked, and most time passes between packets.
    if steady and typical < _UNPACKING and steps[jumps].sum() > steps[~jumps].sum():
        steady = bool(np.median(steps[jumps]) > 3 * _JITTER)
    if not steady:
        lag = max(1, len(steps) // 8)
        period = float(np.median(times[lag:] - times[:-lag])) / lag
        bursts = steps[steps >= min(max(period, 1e-9), steps.max())]
        jumps = np.abs(steps) > max(_JITTER, 3 * np.median(bursts))
        jumps &= (steps < 0) | (steps - _stalls(steps, period) > np.maximum(_JITTER, 0.3 * steps))
    period = float(steps[~jumps].mean())
    if period <= 0:
        return None
    pauses = {int(row) + 1: max(0.0, float(steps[row]) - period) for row in np.flatnonzero(jumps)}
    doubt = np.ptp(steps[~jumps]) * (1 + jumps.sum()) / steps[~jumps].sum() + 1e-9
    nearest = usual_rate(1 / period)
    if abs(nearest * period - 1) <= (doubt if steady else max(0.005, min(doubt, 0.02))):
        return Clock(nearest, False, pauses)
    # The roundest rate that the rounding of the timestamps allows.
    rates = (round(1 / period, digits) for digits in range(7))
    return Clock(
        next((r for r in rates if abs(r * period - 1) <= doubt), 1 / period), not steady, pauses
    )


def usual_rate(sfreq: float) -> float:
    return float(_USUAL_RATES[np.abs(_USUAL_RATES / sfreq - 1).argmin()])


def _stalls(steps: NDArray[np.float64], period: float) -> NDArray[np.float64]:
    """The seconds of signal just before or after each step during which the clock stood still.

    Such a step only catches up, after coarse rounding or a late packet, and is no gap.
    """
    moving = np.flatnonzero(np.abs(steps) > period / 4)
    rows = np.diff(moving, prepend=-1, append=len(steps))
    stalls = np.zeros(len(steps))
    stalls[moving] = np.maximum(rows[:-1], rows[1:]) * period
    return stalls


def lost_samples(counter: NDArray[np.float64]) -> dict[int, float]:
    """How many samples are missing before a row, by a counter that may wrap around."""
    steps = np.diff(counter)
    step = np.median(steps) if len(steps) else 0
    if not step > 0 or np.mean(steps == step) < 0.8:
        return {}
    lost = (steps - step) % (np.ptp(counter) + step) / step
    return {int(row) + 1: float(lost[row]) for row in np.flatnonzero(lost > 0)}


def onset_at(time: float, times: NDArray[np.float64], contents: Contents) -> float:
    """Give the onset of the sample whose timestamp is nearest to a `time`, since rates drift."""
    index = int(np.clip(np.searchsorted(times, time - 0.5 / contents.sfreq), 0, len(times) - 1))
    later = bisect_right(contents.stretches, index, key=lambda stretch: stretch.first)
    first, _, onset = contents.stretches[later - 1]
    away = time - times[index]  # of a time in a gap, or beyond an end
    if abs(away) <= _JITTER and time <= times[-1]:
        away = 0
    return float(onset + (index - first) / contents.sfreq + away)


def pauses_in(times: NDArray[Any], sfreq: float) -> dict[int, float]:
    """Give the seconds lost before a sample, by times whose unit is not known."""
    lag = max(1, min(len(times) // 8, 64))
    elapsed = times.astype(np.float64) - float(times[0])
    step = float(np.median(elapsed[lag:] - elapsed[:-lag])) / lag
    if not (step > 0 and (clock := read_clock(elapsed / step / sfreq))):
        return {}
    rounding = float(np.spacing(np.abs(times).max())) / step / sfreq
    return {row: lost for row, lost in clock.pauses.items() if not 0 < lost <= 2 * rounding}


def stretches_between(pauses: dict[int, float], length: int, sfreq: float) -> list[Stretch]:
    stretches, first, onset = [], 0, 0.0
    for row in [*sorted(pauses), length]:
        stretches.append(Stretch(first, row - first, onset))
        first, onset = row, onset + (row - first + round(pauses.get(row, 0) * sfreq)) / sfreq
    return stretches
