"""EDF, EDF+C and EDF+D. MNE reads the samples."""

from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.channels import is_eeg, standard_names, volts
from eegrec.recordings.formats.edf_header import EdfHeader, read_annotations, read_header
from eegrec.recordings.recording import Contents, Recording, Signal, Stretch
from eegrec.settings import listing

SIMULATED = "eegrec-simulated"  # in the header of the files that eegrec simulates


def open_edf(path: Path) -> Recording:
    import mne

    header = read_header(path)
    signals = [k for k in range(len(header.labels)) if not header.is_annotation(k)]
    if not signals:
        raise InputError("it holds annotations but no signal; give the recording they belong to")
    if header.record_seconds <= 0:
        raise InputError("the header gives no record duration; export the recording again")
    eeg = [
        k
        for k in signals
        if is_eeg(header.labels[k]) and (volts(header.units[k]) or not header.units[k])
    ]
    if not eeg:
        others = listing(header.labels[k] for k in signals)
        raise InputError(f"it holds no EEG channel, only {others}; check that it is the right file")
    if broken := [header.labels[k] for k in eeg if not header.calibrated[k]]:
        raise InputError(f"the header gives {listing(broken)} an empty range; export it again")
    channels, notes = standard_names([header.labels[k] for k in eeg])
    if unitless := [header.labels[k] for k in eeg if not header.units[k]]:
        notes.append(f"the file gives no unit for {listing(unitless)}; microvolts were assumed")
    if header.surplus:
        notes.append(f"what follows the {header.records:,} records in the header was ignored")
    per_record = max(header.samples[k] for k in eeg)
    sfreq = round(per_record / header.record_seconds, 9)
    slower = [header.labels[k] for k in eeg if header.samples[k] < per_record]
    if slower:
        notes.append(f"slower channels were resampled to {sfreq:g} Hz: {listing(slower)}")

    included = {header.labels[k] for k in eeg}
    raw = mne.io.read_raw_edf(
        path, include=list(included), stim_channel=None, encoding="latin1", verbose="error"
    )
    if not np.isclose(raw.info["sfreq"], sfreq):
        raise InputError(
            "an EEG channel and a faster one that is not EEG share a label; rename one"
        )
    picks = [[k for k in signals if header.labels[k] in included].index(k) for k in eeg]
    # MNE takes every unit that it does not know, "uv" and "nV" among them, for volts.
    gains = [volts(header.units[k]) or 1e-6 for k in eeg] / raw._raw_extras[0]["units"][picks]

    starts, events = read_annotations(path, header)
    stretches = _stretches(header, starts, per_record)

    def load(start: int, stop: int) -> Signal:
        return raw.get_data(start=start, stop=stop, verbose="error")[picks] * gains[:, None]

    load_whole = lru_cache(1)(load)

    def load_resampled(start: int, stop: int) -> Signal:
        # MNE resamples just the range it is asked for, so ask for whole stretches.
        first, length, _ = next(s for s in reversed(stretches) if s.first <= start)
        return load_whole(first, first + length)[:, start - first : stop - first].copy()

    contents = Contents(
        channels=channels,
        sfreq=sfreq,
        duration=stretches[-1].onset + stretches[-1].length / sfreq,
        stretches=stretches,
        events=events,
        others=[header.labels[k] for k in signals if k not in eeg],
        notes=notes,
        simulated=SIMULATED in header.description,
    )
    return Recording(contents, load_resampled if slower else load)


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
