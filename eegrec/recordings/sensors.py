"""What the samples say of a channel: that it is no EEG, a copy of another, or oddly large."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegrec.messages import listing
from eegrec.recordings.reading import option
from eegrec.recordings.recording import Recording, Signal, glimpses

CONSTANT = "constant"
_GLANCE = 4096  # samples from which the amplitude is judged
_FEWEST = 32  # samples that tell anything
_UNLIKE = 30  # the ratio between the spreads of two columns that are hardly both EEG


def role_of(values: NDArray[np.float64]) -> str | None:
    """What a series is instead of EEG, if its shape gives it away."""
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST:
        return None
    steps, distinct = np.diff(values), len(np.unique(values))
    if distinct == 1:
        return CONSTANT
    if distinct == 2 or (distinct <= 8 and np.mean(steps != 0) < 0.1):
        return "a marker"
    rises = steps[steps > 0]
    if np.sum(steps < 0) >= 0.15 * len(rises):  # a counter may wrap around, but seldom
        return None
    low, high = np.percentile(rises, [25, 75])
    return "a counter or a clock" if high < 1.2 * low or (steps >= 0).all() else None


def without_sensors(recording: Recording) -> Recording:
    """Set aside the unsure channels that prove to be no EEG, unless none would be left."""
    contents = recording.contents
    if not contents.unsure:
        return recording
    signal, roles = np.hstack(glimpses(recording, 1024)), {}
    for name, values in zip(contents.channels, signal, strict=True):
        role = role_of(values) if name in contents.unsure else None
        if role and (role != CONSTANT or contents.unsure[name]):
            roles[name] = role
    kept = np.array([name not in roles for name in contents.channels])
    if kept.all() or not kept.any():
        return recording
    found = listing([f"{name} ({role})" for name, role in roles.items()], 12)
    changed = replace(
        contents,
        channels=[name for name in contents.channels if name not in roles],
        others=contents.others + list(roles),
        notes=[
            *contents.notes,
            f"not EEG by their signal: {found}; if they are, see {option('eeg')}",
        ],
    )
    return Recording(changed, lambda start, stop: recording.load(start, stop)[kept])


def doubts(recording: Recording) -> list[str]:
    contents, notes = recording.contents, []
    first, length, _ = max(contents.stretches, key=lambda stretch: stretch.length)
    start = first + max(0, length - _GLANCE) // 2
    glance = recording.load(start, start + min(length, _GLANCE))
    finite = np.isfinite(glance).all(axis=1)
    if not finite.any():
        return []
    names, rows = np.array(contents.channels)[finite], glance[finite]
    spreads = spread(rows)
    typical = np.median(spreads[spreads > 0]) if spreads.any() else 0
    unlike = (spreads > 0) & ((spreads > _UNLIKE * typical) | (spreads < typical / _UNLIKE))
    if odd := [name for name in names[unlike] if contents.unsure.get(name)]:
        notes.append(
            f"taken for EEG, but of quite another size than the other channels: {listing(odd)}; if "
            "they are not EEG, list them in clean.exclude"
        )
    alike = defaultdict(list)
    for name, values, size in zip(names, rows, spreads, strict=True):
        if size and np.count_nonzero(spreads == size) > 1:
            alike[values.tobytes()].append(name)
    if length >= _FEWEST and (equal := [" = ".join(k) for k in alike.values() if len(k) > 1]):
        notes.append(f"these channels hold the same samples: {'; '.join(equal)}")
    return notes


def spread(signal: Signal) -> NDArray[np.float64]:
    """Give half the range of each channel's middle 68 %.

    That is a standard deviation which no artefact moves. Values that are not finite are left out.
    """
    finite, rows = np.isfinite(signal), np.arange(len(signal))
    ordered, last = np.sort(np.where(finite, signal, np.nan)), finite.sum(axis=1) - 1
    tail = np.rint(0.16 * last).astype(int)
    return ordered[rows, last - tail] / 2 - ordered[rows, tail] / 2
