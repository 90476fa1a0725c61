"""Apply the cleaning rules, and sort the segments that pass into one set for each model."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from eegrec.analyses.arrays import Integers, Labels, Mask
from eegrec.analyses.folds import fewest_groups
from eegrec.analyses.traits import Roll
from eegrec.analyses.waveforms.coder import screen
from eegrec.analyses.waveforms.learning.csp import below_nyquist
from eegrec.analyses.waveforms.options import WAVEFORMS, Waveforms
from eegrec.analyses.waveforms.training import Rows, candidates
from eegrec.cluster.workers import Workers
from eegrec.errors import InputError
from eegrec.features.family import OK
from eegrec.features.segmented import Segmented
from eegrec.messages import counted, listing
from eegrec.recordings.persons import joined, overlapping
from eegrec.settings import samples

EVERYONE = ""  # the name of the one model of all subjects
_LACKING, _CUT_SHORT = "missing channel", "cut short by a gap or an end"
_SEGMENTS = 64  # in one task


class Sizes(NamedTuple):
    """The settings that depend on the sampling rate."""

    window: int
    grid: list[tuple[int, int]]
    bands: dict[str, Any]
    notes: list[str]


class Patient(NamedTuple):
    name: str
    rows: Rows
    segments: Integers  # each row's place along `segment`


class Screened(NamedTuple):
    source: xr.Dataset
    options: Waveforms
    sizes: Sizes
    patients: list[Patient]
    status: Labels  # (subject, condition, segment); empty where there is no segment
    dropped: dict[str, list[int]]  # by rule, then by class
    obstacles: dict[str, str]


def resolve(options: Waveforms, sfreq: float, channels: int, longest: int) -> Sizes:
    """Raises `InputError` if the settings are impossible; drops those of a search that are."""
    window = samples(options.window, sfreq, "window")
    if window > longest:
        raise InputError(
            f"window is longer than the longest segment, {longest / sfreq:g} s; shorten it"
        )
    lengths = [samples(length, sfreq, "lengths") for length in options.lengths]
    fitting, bands = (
        [each for each in lengths if each <= window],
        below_nyquist(options.bands, sfreq),
    )
    if not fitting:
        raise InputError(f"all lengths exceed the window of {window} samples; shorten them")
    if not bands and channels > 1:
        raise InputError(f"no band lies below the Nyquist frequency, {sfreq / 2:g} Hz; give others")
    skipped: dict[str, list[Any]] = {
        "lengths over the window": [each for each in lengths if each > window],
        "bands above the Nyquist frequency": [
            b for b in options.bands if b not in bands and channels > 1
        ],
    }
    notes = [
        f"waveforms: skipped {what}: {listing(found)}" for what, found in skipped.items() if found
    ]
    return Sizes(window, candidates(options.clusters, fitting), bands, notes)


def screen_cohort(cut: Segmented, options: Waveforms, workers: Workers) -> Screened:
    store, source, rules = cut.store, cut.source, cut.rules
    sfreq, width = cut.sfreq, len(cut.channels)
    whole = _joined_groups(cut)
    listed = [
        ((*cell, segment.start, segment.length), index, whole[cell[0], segment.group][1])
        for cell, found in cut.cells.items()
        for index, segment in enumerate(found)
    ]
    places, indices, groups = map(np.array, zip(*listed, strict=True))
    sizes = resolve(options, sfreq, width, cut.longest)
    jobs = [
        (store, places[first : first + _SEGMENTS], width, rules, sfreq, sizes.window)
        for first in range(0, len(places), _SEGMENTS)
    ]
    found, varying = map(np.concatenate, zip(*workers.run("screen", screen, jobs), strict=True))
    for row, segment in enumerate(each for own in cut.cells.values() for each in own):
        varying[row, list(segment.flat)] = False
    found, subjects = found.astype(object), np.array(cut.subjects)
    owners = subjects[places[:, 0]]
    persons = Roll.of_store(source, np.empty(0, bool)).person_names[places[:, 0]]
    patients, obstacles = [], {}
    for name in subjects.tolist() if options.per_subject else [EVERYONE]:
        own: Mask = ((owners == name) | (name == EVERYONE)) & (found == OK)
        channels = 2 * varying[own].sum(axis=0) > own.sum()
        found[own & ~varying[:, channels].all(axis=1)] = _LACKING
        own &= found == OK
        rows = Rows(store, channels, places[own], (groups if name else persons)[own])
        if why := _obstacle(rows, source, "groups" if name else "subjects"):
            obstacles[f"{WAVEFORMS} of {name}" if name else WAVEFORMS] = why
        else:
            patients.append(Patient(name, rows, indices[own]))
    status = np.full((len(subjects), 2, indices.max() + 1), "", object)
    status[places[:, 0], places[:, 1], indices] = found
    dropped = {rule: (status == rule).sum(axis=(0, 2)).tolist() for rule in sorted({*found} - {OK})}
    if rules.length:
        size = samples(rules.length, sfreq, "length")
        step, spans = samples(rules.step or size, sfreq, "step"), source.span_length.values
        short = (spans > 0) & ((spans < size) | ((spans - size) % step > 0))
        dropped |= {_CUT_SHORT: short.sum(axis=(0, 2)).tolist()} if short.any() else {}
    for rule, counts in dropped.items():
        workers.console.warn(f"waveforms: dropped {counted(sum(counts), 'segment')}: {rule}")
    return Screened(source, options, sizes, patients, status, dropped, obstacles)


def _joined_groups(cut: Segmented) -> dict[tuple[int, str], tuple[int, str]]:
    """For each subject and group, the first group with which it shares signal, as epochs may."""
    stretches = [
        (
            (cell[0], each.source),
            each.onset,
            each.onset + (each.length - 1) / cut.sfreq,
            (cell[0], each.group),
        )
        for cell, segments in cut.cells.items()
        for each in segments
    ]
    return joined((group for *_, group in stretches), overlapping(stretches))


def _obstacle(rows: Rows, source: xr.Dataset, noun: str) -> str | None:
    if not rows.channels.any():
        return "no channel has a clean signal in most segments"
    if fewest_groups(rows.groups, rows.y) >= 2:
        return None
    counts = [
        f"{len(set(rows.groups[rows.y == k].tolist()))} {name}"
        for k, name in enumerate(source.condition.values.tolist())
    ]
    return (
        f"testing on unseen {noun} takes two with clean segments in each class, and there are "
        + " and ".join(counts)
    )
