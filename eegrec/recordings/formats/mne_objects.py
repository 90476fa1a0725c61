"""MNE's Raw and Epochs as recordings."""

from typing import Any

import numpy as np

from eegrec.errors import InputError
from eegrec.recordings.channels import Channel, Request, Selection, select
from eegrec.recordings.recording import Event, Recording, Signal, Stretch, events_of

_BRAIN = ("eeg", "ecog", "seeg", "dbs")


def from_mne(instance: Any, request: Request, kind: str = "MNE", unit: str = "V") -> Recording:
    """`unit` is what MNE assumed, for a format whose files give none."""
    return (_from_epochs if is_epochs(instance) else _from_raw)(instance, request, kind, unit)


def is_epochs(instance: Any) -> bool:
    return hasattr(instance, "drop_log")


def raw_events(raw: Any, recording: Recording, request: Request) -> list[Event]:
    marks = raw.annotations
    events = [
        Event(float(onset - raw.first_time), float(np.nan_to_num(duration)), str(label))
        for onset, duration, label in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
    ]
    named = {event.label for event in events}
    for index, kind in enumerate(raw.get_channel_types()):
        if kind == "stim" and request.triggers and raw.ch_names[index] not in named:
            codes = raw.get_data([index], verbose="error")[0].astype(int)
            events += events_of(codes, recording.contents, blank=0)
    return events


def _from_raw(raw: Any, request: Request, kind: str, unit: str) -> Recording:
    selection, scale = _select(raw, request, unit)

    def load(start: int, stop: int) -> Signal:
        return raw.get_data(selection.picks, start, stop, verbose="error") * scale

    stretches = [Stretch(0, int(raw.n_times), 0.0)]
    recording = selection.recording(kind, raw.info["sfreq"], stretches, load)
    recording.contents.events = raw_events(raw, recording, request)
    recording.contents.started = start_time(raw)
    return recording


def start_time(raw: Any) -> float | None:
    return raw.info["meas_date"] and raw.info["meas_date"].timestamp() + raw.first_time


def _from_epochs(epochs: Any, request: Request, kind: str, unit: str) -> Recording:
    """Epochs laid end to end: each is a stretch, and an event named after its condition."""
    data, sfreq = epochs.get_data(verbose="error"), epochs.info["sfreq"]
    count, _, size = data.shape
    if not count:
        raise InputError("no epoch is left; check what rejected them")
    selection, scale = _select(epochs, request, unit)
    signal = np.hstack(list(data[:, selection.picks])) * scale
    stretches = [Stretch(k * size, size, k * size / sfreq) for k in range(count)]
    recording = selection.recording(f"{kind} epochs", sfreq, stretches, lambda a, b: signal[:, a:b])
    names = {code: name for name, code in epochs.event_id.items()}
    recording.contents.events = [
        Event(stretch.onset, size / sfreq, names[code], lead=-float(epochs.tmin))
        for stretch, code in zip(stretches, epochs.events[:, 2], strict=True)
    ]
    return recording


def _select(instance: Any, request: Request, unit: str) -> tuple[Selection, float]:
    """The selection, and the factor that undoes MNE's assumption."""
    known = unit == "V"
    channels = [
        Channel(
            label,
            unit * known,
            kind in _BRAIN,
            label in instance.info["bads"],
            unit,
            kind in _BRAIN[1:],
        )
        for label, kind in zip(instance.ch_names, instance.get_channel_types(), strict=True)
    ]
    return select(channels, request), 1.0 if known else 1e6
