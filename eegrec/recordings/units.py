"""The unit of a recording, held against the size of its values."""

from collections.abc import Sequence
from statistics import median_high, median_low

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import IMPLAUSIBLE, NO_UNIT
from eegrec.recordings.names import is_electrode, volts_in
from eegrec.recordings.reading import option
from eegrec.recordings.recording import Contents, Recording, Signal
from eegrec.recordings.sensors import role_of, spread

# The amplitudes in volts at which a unit is believed: if it is stated, if it is merely assumed,
# and if it is to replace one of those. No value fits two units, and some between them fit none.
_STATED, _ASSUMED = (1e-7, 5e-3), (2.5e-7, 5e-3)
_MILLIONFOLD, _THOUSANDFOLD = (5e-7, 1.5e-3), (2e-6, 2e-4)
_WINDOWS, _WINDOW = 5, 256  # the parts of a recording that are looked at, and their samples
_USUAL, _UNLIKE = 2e-5, 100  # volts; the ratio between amplitudes that hardly share a unit
_FEWEST = 32  # samples that tell anything


def in_plausible_unit(recording: Recording, given: str | None) -> Recording:
    """Rescale a recording that cannot be EEG in its unit, if another unit makes it so.

    The user's unit, if one is `given`, is tried first. Otherwise a stated unit is only taken to be
    a million times off, as volts and microvolts are: a dead or a noisy recording can be a thousand
    times off by itself.
    """
    contents = recording.contents
    amplitude, plausible = _amplitude(recording)
    if plausible:
        return recording
    unit = contents.unit or 1e-6
    candidates = [(f"in {given}", (volts_in(given) or unit) / unit, _STATED)] if given else []
    if not contents.unit:
        candidates += [("in V", 1e6, _MILLIONFOLD), ("in mV", 1e3, _THOUSANDFOLD)]
    elif not _is_test_signal(contents):
        candidates += [("a million times larger", 1e6, _MILLIONFOLD)]
        candidates += [("a million times smaller", 1e-6, _MILLIONFOLD)]
    fitting = [(how, k) for how, k, (low, high) in candidates if low <= amplitude * k <= high]
    if not fitting:
        return recording
    how, factor = fitting[0]
    contents.notes = [note for note in contents.notes if NO_UNIT not in note]
    contents.notes.append(f"{_described(amplitude, contents)}, so it was read {how}")
    contents.revision += f" times {factor:g}"
    return Recording(contents, lambda start, stop: recording.load(start, stop) * factor)


def check_amplitude(recording: Recording) -> None:
    """Keep a recording that is too large or too small for EEG out of cohorts.

    It can still be looked at in the unit that is stated. Without one, it is refused.
    """
    contents = recording.contents
    contents.amplitude, plausible = _amplitude(recording)
    if plausible:
        return
    cause = (
        f"{_described(contents.amplitude, contents)}; if the recording is sound, give the true "
        f'unit of its values, such as "mV" or "0.02 uV", in {option("unit")}'
    )
    if not contents.unit:
        raise InputError(cause)
    contents.notes.append(cause)
    if not _is_test_signal(contents):
        contents.unusable = cause


def odd_units(cohort: Sequence[Contents]) -> list[str]:
    """Say of each recording why its guessed unit is not that of the others; empty if it may be."""
    sizes = [each.amplitude for each in cohort if each.amplitude and each.unit]
    if not (sizes := sizes or [each.amplitude for each in cohort if each.amplitude]):
        return [""] * len(cohort)
    usual = min(median_low(sizes), median_high(sizes), key=lambda size: abs(np.log(size / _USUAL)))
    cause = (
        f"no unit is given, and its amplitude is over {_UNLIKE} times from the cohort's, so it "
        f"seems to have another unit; export the files alike, or if they are, set {option('unit')}"
    )
    ratios = (each.amplitude / usual if each.amplitude and not each.unit else 1 for each in cohort)
    return ["" if 1 / _UNLIKE <= ratio <= _UNLIKE else cause for ratio in ratios]


def _is_test_signal(contents: Contents) -> bool:
    """Whether it has a unit and no channel named like an electrode, and so may be of any size."""
    return bool(contents.unit) and not (
        contents.intracranial or any(map(is_electrode, contents.channels))
    )


def _described(amplitude: float, contents: Contents) -> str:
    size = f"about {float(f'{amplitude * 1e6:.0e}'):g} µV"
    if not contents.unit:
        return f"no unit is given, and as microvolts its amplitude, {size}, {IMPLAUSIBLE} EEG"
    return f"in the unit that is given, its amplitude, {size}, {IMPLAUSIBLE} EEG"


def _amplitude(recording: Recording) -> tuple[float, bool]:
    """Give the typical amplitude in volts, and whether a quarter of the live channels can be EEG.

    It is 0 for a recording that is too short or too flat to tell.
    """
    contents = recording.contents
    low, high = _STATED if contents.unit else _ASSUMED
    if not (windows := _windows(recording)):
        return 0.0, True
    spreads = np.sort([spread(window) for window in windows], axis=0)  # NaN comes last
    # Of each channel, the median of the windows in which it is neither flat nor missing.
    flat, live = (spreads == 0).sum(axis=0), (spreads > 0).sum(axis=0)
    middle = np.minimum(flat + np.maximum(live - 1, 0) // 2, len(windows) - 1)
    sizes, judged = spreads[middle, np.arange(len(live))], live > 0
    plausible = (low <= sizes) & (sizes <= high)
    if 4 * plausible.sum() < 3 * judged.sum():  # a counter or a marker has a size of its own
        for k, name in enumerate(contents.channels):
            judged[k] &= not (name in contents.unsure and role_of(windows[len(windows) // 2][k]))
    if not judged.any():
        return 0.0, True
    verdict = bool(4 * plausible[judged].sum() >= judged.sum())
    return float(np.median(sizes[judged & (plausible == verdict)])), verdict


def _windows(recording: Recording) -> list[Signal]:
    """Load some short parts, evenly spread over the stretches."""
    stretches = [each for each in recording.contents.stretches if each.length >= _FEWEST]
    ends = np.cumsum([0, *(each.length for each in stretches)])
    ranges = set()
    for place in (np.arange(_WINDOWS) + 0.5) * ends[-1] // _WINDOWS if stretches else ():
        k = int(np.searchsorted(ends, place, "right")) - 1
        first, length, _ = stretches[k]
        start = first + max(0, min(int(place - ends[k]) - _WINDOW // 2, length - _WINDOW))
        ranges.add((start, start + min(length, _WINDOW)))
    return [recording.load(*each) for each in sorted(ranges)]
