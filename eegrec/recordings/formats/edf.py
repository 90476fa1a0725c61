"""EDF, EDF+C, EDF+D and BDF. MNE reads the samples."""

from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.channels import Channel, Request, select
from eegrec.recordings.formats.edf_header import EdfHeader, read_annotations, read_header
from eegrec.recordings.formats.mne_objects import start_time
from eegrec.recordings.names import is_position
from eegrec.recordings.recording import Contents, Event, Recording, Signal, Stretch, events_of

SIMULATED = "eegrec-simulated"  # in the header of the files that eegrec simulates


def open_edf(path: Path, request: Request) -> Recording:
    header = read_header(path)
    signals = [k for k in range(len(header.labels)) if not header.is_annotation(k)]
    if not signals:
        raise InputError("it holds annotations but no signal; give the recording they belong to")
    if header.record_seconds <= 0:
        raise InputError("the header gives no record duration; export the recording again")
    selection = select(_channels(header, signals), request)
    eeg = [signals[pick] for pick in selection.picks]
    if broken := [header.labels[k] for k in eeg if not header.calibrated[k]]:
        raise InputError(f"the header gives {listing(broken)} an empty range; export it again")
    per_record = max(header.samples[k] for k in eeg)
    sfreq = round(per_record / header.record_seconds, 9)
    slower = [header.labels[k] for k in eeg if header.samples[k] < per_record]

    included = {header.labels[k] for k in eeg}
    raw = _read_raw(path, include=list(included), stim_channel=None)
    if not np.isclose(raw.info["sfreq"], sfreq):
        raise InputError(
            "an EEG channel and a faster one that is not EEG share a label; rename one"
        )
    rows = [[k for k in signals if header.labels[k] in included].index(k) for k in eeg]
    starts, events = read_annotations(path, header)
    stretches = _stretches(header, starts, per_record)

    def load(start: int, stop: int) -> Signal:
        return in_file_units(raw, rows, start, stop)

    load_whole = lru_cache(1)(load)

    def load_resampled(start: int, stop: int) -> Signal:
        # MNE resamples just the range it is asked for, so ask for whole stretches.
        first, length, _ = next(s for s in reversed(stretches) if s.first <= start)
        return load_whole(first, first + length)[:, start - first : stop - first]

    kind = path.suffix[1:].upper() + "+D" * header.discontinuous
    recording = selection.recording(kind, sfreq, stretches, load_resampled if slower else load)
    contents = recording.contents
    contents.events = events + (_triggers(path, header, contents) if request.triggers else [])
    contents.finite, contents.simulated = True, SIMULATED in header.description
    contents.started = start_time(raw)
    if header.surplus:
        contents.notes.append(f"what follows the header's {header.records:,} records was ignored")
    if slower:
        contents.notes.append(f"slower channels were resampled to {sfreq:g} Hz: {listing(slower)}")
    return recording


def _channels(header: EdfHeader, signals: list[int]) -> list[Channel]:
    """Beside scalp positions, a channel at a rate of its own is another kind of sensor."""
    labels = [header.labels[k] or f"ch{place}" for place, k in enumerate(signals, 1)]
    rates = {header.samples[k] for k in signals if is_position(header.labels[k])}
    return [
        Channel(
            label,
            header.units[k],
            eeg=not rates or header.samples[k] in rates or "EEG" in label.upper(),
        )
        for label, k in zip(labels, signals, strict=True)
    ]


def in_file_units(raw: Any, rows: list[int], start: int, stop: int) -> Signal:
    """Undo MNE's scaling, which takes each unit it does not know, such as uv or nV, for volts."""
    data = raw.get_data(start=start, stop=stop, verbose="error")
    data /= raw._raw_extras[0]["units"][:, None]
    return data if rows == list(range(len(data))) else data[rows]


def _read_raw(path: Path, **options: Any) -> Any:
    import mne

    reader = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    return reader(path, encoding="latin1", verbose="error", **options)


def _triggers(path: Path, header: EdfHeader, contents: Contents) -> list[Event]:
    """Runs of one code in a Status or Trigger channel. BioSemi's own flags lie above bit 15."""
    events = []
    for label in {label for label in header.labels if label.lower() in ("status", "trigger")}:
        raw = _read_raw(path, include=[label])
        codes = raw.get_data(verbose="error")[0].astype(int) & 0xFFFF
        stored = sum(stretch.length for stretch in contents.stretches)
        ratio = len(codes) / stored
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
