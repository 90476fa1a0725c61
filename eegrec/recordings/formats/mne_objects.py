"""MNE's Raw and Epochs as recordings."""

from typing import Any

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.channels import is_eeg, standard_names
from eegrec.recordings.recording import Contents, Event, Recording, Signal, Stretch
from eegrec.settings import listing

_BRAIN = ("eeg", "ecog", "seeg", "dbs")


def from_raw(raw: Any) -> Recording:
    picks, contents = _contents(raw, raw.n_times)
    marks = raw.annotations
    contents.events = [
        Event(float(onset - raw.first_time), float(duration), str(label))
        for onset, duration, label in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
    ]

    def load(start: int, stop: int) -> Signal:
        return raw.get_data(picks, start, stop, verbose="error")

    return Recording(contents, load)


def from_epochs(epochs: Any) -> Recording:
    """Epochs laid end to end, each a stretch, and an event named after its condition."""
    data = epochs.get_data(verbose="error")
    count, _, size = data.shape
    if not count:
        raise InputError("no epoch is left; check what rejected them")
    picks, contents = _contents(epochs, count * size)
    signal = np.hstack(list(data[:, picks]))
    names = {code: name for name, code in epochs.event_id.items()}
    contents.stretches = [Stretch(k * size, size, k * size / contents.sfreq) for k in range(count)]
    contents.events = [
        Event(stretch.onset, size / contents.sfreq, names[code])
        for stretch, code in zip(contents.stretches, epochs.events[:, 2], strict=True)
    ]
    return Recording(contents, lambda start, stop: signal[:, start:stop].copy())


def _contents(instance: Any, length: int) -> tuple[list[int], Contents]:
    labels, sfreq = instance.ch_names, float(instance.info["sfreq"])
    kinds = instance.get_channel_types()
    eeg = [k for k, label in enumerate(labels) if kinds[k] in _BRAIN and is_eeg(label)]
    picks = [k for k in eeg if labels[k] not in instance.info["bads"]]
    if not picks:
        raise InputError(f"it holds no good EEG channel, only {listing(labels)}; check their types")
    channels, notes = standard_names([labels[k] for k in picks])
    others = [label for k, label in enumerate(labels) if k not in eeg]
    stretches = [Stretch(0, int(length), 0.0)]
    return picks, Contents(channels, sfreq, length / sfreq, stretches, others=others, notes=notes)
