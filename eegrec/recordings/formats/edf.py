"""EDF, EDF+C, EDF+D and BDF. MNE resamples slower channels."""

import gzip
import shutil
import weakref
from collections.abc import Callable
from datetime import UTC
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.errors import InputError, about
from eegrec.messages import listing
from eegrec.recordings.channels import Channel, Request, select
from eegrec.recordings.formats.edf_header import (
    EdfHeader,
    kind_in,
    read_annotations,
    read_header,
)
from eegrec.recordings.formats.edf_samples import digital_blocks, read_samples
from eegrec.recordings.gaps import as_gaps, filler
from eegrec.recordings.names import is_eeg, is_position, standard_name
from eegrec.recordings.recording import Contents, Event, Recording, Signal, Stretch, events_of
from eegrec.store.scratch import temporary_folder

SIMULATED = "eegrec-simulated"  # in the header of the files that eegrec simulates
_DAY = 86_400  # seconds


def open_renamed(path: Path, request: Request) -> Recording:
    """Compressed, or under another suffix. It is read from a temporary file with a plain name."""
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        kind, folder = kind_in(file.read(8)), temporary_folder()
        file.seek(0)
        with (plain := Path(folder.name, f"plain.{kind.lower()}")).open("wb") as copy:
            shutil.copyfileobj(file, copy)
    recording = open_edf(plain, request)

    def load(start: int, stop: int) -> Signal:
        return recording.load(start, stop)

    weakref.finalize(load, folder.cleanup)
    return recording._replace(load=load)


def open_edf(path: Path, request: Request) -> Recording:
    header = read_header(path)
    signals = [k for k in range(len(header.labels)) if not header.is_annotation(k)]
    if not signals:
        raise InputError("it holds annotations but no signal; give the recording they belong to")
    if header.record_seconds <= 0:
        raise InputError("the header gives no record duration; export the recording again")
    channels = _channels(header, signals)
    if {c.bad for c in channels if c.eeg and is_eeg(c.label)} == {True}:
        raise InputError("the header gives its EEG channels an empty range; export it again")
    selection = select(channels, request)
    eeg = [signals[pick] for pick in selection.picks]
    per_record = max(header.samples[k] for k in eeg)
    sfreq = round(per_record / header.record_seconds, 9)
    slower = [header.labels[k] for k in eeg if header.samples[k] < per_record]

    starts, events = read_annotations(path, header)
    stretches = _stretches(header, starts, per_record)
    load: Callable[[int, int], Signal] = partial(read_samples, path, header, eeg)
    if slower:
        load = _resampling(path, header, eeg, stretches)
    kind = path.suffix[1:].upper() + "+D" * header.discontinuous
    recording = selection.recording(kind, sfreq, stretches, load)
    contents = recording.contents
    contents.events = events
    if request.triggers:
        contents.events += _triggers(path, header, per_record, contents)
    contents.finite, contents.simulated = True, SIMULATED in header.description
    contents.started = header.started.replace(tzinfo=UTC).timestamp() if header.started else None
    contents.patient, contents.device, contents.block = header.patient, header.device, per_record
    if request.thorough:
        missing = [] if slower else _missing(path, header, eeg, load, sfreq)
        contents.events += as_gaps(missing + _pauses(path, header, per_record), contents)
    if header.odd_version:
        contents.notes.append(f"its header lacks the version, and was read as {kind} all the same")
    if broken := [c.label for c in channels if c.bad and standard_name(c.label) in contents.bad]:
        contents.notes.append(f"the header gives {listing(broken)} an empty range, and so no scale")
    if header.surplus:
        contents.notes.append(f"what follows the header's {header.records:,} records was ignored")
    if slower:
        contents.notes.append(f"slower channels were resampled to {sfreq:g} Hz: {listing(slower)}")
    return recording


def _resampling(
    path: Path, header: EdfHeader, eeg: list[int], stretches: list[Stretch]
) -> Callable[[int, int], Signal]:
    """Loads signals of several rates at the highest."""
    included = {header.labels[k] for k in eeg}
    read = [k for k, label in enumerate(header.labels) if label in included]
    if max(header.samples[k] for k in read) > max(header.samples[k] for k in eeg):
        raise InputError(
            "an EEG channel and a faster one that is not EEG share a label; rename one"
        )
    raw = _read_raw(path, include=list(included), stim_channel=None)
    load_whole = lru_cache(1)(partial(in_file_units, raw, [read.index(k) for k in eeg]))

    def load(start: int, stop: int) -> Signal:
        # MNE resamples just the range it is asked for, so ask for whole stretches.
        first, length, _ = next(s for s in reversed(stretches) if s.first <= start)
        return load_whole(first, first + length)[:, start - first : stop - first]

    return load


def annotations_for(path: Path, contents: Contents) -> list[Event]:
    """Those of a file that holds nothing else, on the clock of their recording."""
    with about(path.name):
        header = read_header(path)
    later = 0.0
    if header.started and contents.started is not None:
        later = header.started.replace(tzinfo=UTC).timestamp() - int(contents.started)
    if abs(later) > _DAY:  # one of the two has been anonymised
        contents.notes.append(f"{path.name} has another date, and was taken to start with it")
        later = 0.0
    return [each._replace(onset=each.onset + later) for each in read_annotations(path, header)[1]]


def _channels(header: EdfHeader, signals: list[int]) -> list[Channel]:
    """Beside scalp positions, a channel at a rate of its own is another kind of sensor."""
    labels = [header.labels[k] or f"ch{place}" for place, k in enumerate(signals, 1)]
    rates = {header.samples[k] for k in signals if is_position(header.labels[k])}
    return [
        Channel(
            label,
            header.units[k],
            eeg=not rates or header.samples[k] in rates or "EEG" in label.upper(),
            bad=not header.is_calibrated(k),
        )
        for label, k in zip(labels, signals, strict=True)
    ]


def _missing(
    path: Path, header: EdfHeader, eeg: list[int], load: Callable[[int, int], Signal], sfreq: float
) -> list[tuple[int, int]]:
    """The other channels are read only where the first is at a limit."""
    (low, high), suspects, done = sorted(header.digital[eeg[0]]), [], 0
    for block in digital_blocks(path, header, eeg[0]):
        if len(railed := np.flatnonzero((block <= low) | (block >= high))):
            suspects.append((done + int(railed[0]), done + int(railed[-1]) + 1))
        done += len(block)
    return filler(load, np.array([header.physical[k] for k in eeg]), suspects, sfreq)


def _pauses(path: Path, header: EdfHeader, per_record: int) -> list[tuple[int, int]]:
    """BioSemi raises bit 16 of Status when it starts to save, also after a pause."""
    labels = [label.lower() for label in header.labels]
    if header.sample_bytes != 3 or "status" not in labels:
        return []
    status = labels.index("status")
    high = np.concatenate([block & 2**16 > 0 for block in digital_blocks(path, header, status)])
    rises = (np.flatnonzero(high[1:] & ~high[:-1]) + 1) * per_record // header.samples[status]
    if len(rises) > header.records:  # another maker's use of that bit
        return []
    return [(place, place) for place in rises.tolist()]


def in_file_units(raw: Any, rows: list[int], start: int, stop: int) -> Signal:
    """Undo MNE's scaling, which takes each unit it does not know, such as uv or nV, for volts."""
    data = raw.get_data(start=start, stop=stop, verbose="error")
    data /= raw._raw_extras[0]["units"][:, None]
    return data if rows == list(range(len(data))) else data[rows]


def _read_raw(path: Path, **options: Any) -> Any:
    import mne

    reader = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    return reader(path, encoding="latin1", verbose="error", **options)


def _triggers(path: Path, header: EdfHeader, per_record: int, contents: Contents) -> list[Event]:
    """Runs of one code in a Status or Trigger channel. BioSemi's own flags lie above bit 15."""
    events = []
    for k, label in enumerate(header.labels):
        if label.lower() not in ("status", "trigger"):
            continue
        if header.sample_bytes == 3:  # whose range is often that of the EEG, and means nothing
            codes = np.concatenate([*digital_blocks(path, header, k)]) & 0xFFFF
        else:
            values = read_samples(path, header, [k], 0, header.records * header.samples[k])
            codes = np.rint(values[0]).astype(int) & 0xFFFF
        ratio = header.samples[k] / per_record
        stretches = [
            Stretch(round(a * ratio), round(n * ratio), t) for a, n, t in contents.stretches
        ]
        clock = Contents("", [], contents.sfreq * ratio, contents.duration, stretches)
        events += events_of(codes, clock, blank=0)
    return events


def _stretches(header: EdfHeader, starts: list[float], per_record: int) -> list[Stretch]:
    """Runs of records that follow one another without a gap."""
    tolerance = max(header.record_seconds / per_record / 2, 1e-4)
    pauses = np.diff(starts) - header.record_seconds
    if len(starts) < header.records or (pauses < -tolerance).any():
        if header.discontinuous:
            raise InputError(
                "it is marked as interrupted (EDF+D), but the times of its records are missing or "
                "overlap; export it again"
            )
        return [Stretch(0, header.records * per_record, 0.0)]
    edges = [0, *(np.flatnonzero(pauses > tolerance) + 1).tolist(), header.records]
    return [Stretch(a * per_record, (b - a) * per_record, starts[a]) for a, b in pairwise(edges)]
