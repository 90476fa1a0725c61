"""MNE's Raw and Epochs as recordings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.channels import Channel, Request, Selection, select
from eegrec.recordings.patients import identity
from eegrec.recordings.positions import Point
from eegrec.recordings.recording import Event, Recording, Signal, Stretch, end_to_end, events_of

_BRAIN = ("eeg", "ecog", "seeg", "dbs")


def from_mne(
    instance: Any,
    request: Request,
    kind: str = "MNE",
    unit: str = "V",
    labels: Sequence[str] = (),
    points: Mapping[int, Point] | None = None,
) -> Recording:
    """`unit` is what MNE assumed, for a format whose files give none.

    `labels` replace MNE's, as do the `points` of channels by their index.
    """
    kinds = instance.get_channel_types()
    channels = [
        Channel(
            label,
            unit * (unit == "V"),
            each in _BRAIN,
            own["ch_name"] in instance.info["bads"],
            unit,
            each in _BRAIN[1:],
            position=(points or {}).get(index, tuple(own["loc"][:3])),
        )
        for index, (label, own, each) in enumerate(
            zip(labels or instance.ch_names, instance.info["chs"], kinds, strict=True)
        )
    ]
    selection, scale = select(channels, request), 1.0 if unit == "V" else 1e6
    if waiting := _unapplied(instance, selection):
        instance = instance.copy().apply_proj(verbose="error")
    convert = _from_epochs if is_epochs(instance) else _from_raw
    recording = convert(instance, request, kind, selection, scale)
    person, contents = instance.info["subject_info"] or {}, recording.contents
    names = " ".join(str(person.get(key) or "") for key in ("first_name", "last_name"))
    contents.patient = identity(person.get("his_id")) or identity(names)
    device = instance.info["device_info"] or {}
    contents.device = " ".join(str(device[key]) for key in ("type", "model") if device.get(key))
    if kind != "FIF":  # MNE gives volts, but the other formats hold microvolts
        contents.unit = 1e-6
    if waiting:
        contents.revision = "projected"
        contents.notes.append(f"its projectors were applied: {listing(waiting)}")
    return recording


def _unapplied(instance: Any, selection: Selection) -> list[str]:
    """The projectors that concern the chosen channels."""
    chosen = {instance.ch_names[pick] for pick in selection.picks}
    projectors = (each for each in instance.info["projs"] if not each["active"])
    return [each["desc"] for each in projectors if chosen & set(each["data"]["col_names"])]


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


def _from_raw(
    raw: Any, request: Request, kind: str, selection: Selection, scale: float
) -> Recording:
    def load(start: int, stop: int) -> Signal:
        return raw.get_data(selection.picks, start, stop, verbose="error") * scale

    stretches = [Stretch(0, int(raw.n_times), 0.0)]
    recording = selection.recording(kind, raw.info["sfreq"], stretches, load)
    recording.contents.events = raw_events(raw, recording, request)
    recording.contents.started = start_time(raw)
    return recording


def start_time(raw: Any) -> float | None:
    return raw.info["meas_date"] and raw.info["meas_date"].timestamp() + raw.first_time


def _from_epochs(
    epochs: Any, request: Request, kind: str, selection: Selection, scale: float
) -> Recording:
    """Epochs laid end to end: each is a stretch, and an event named after its condition."""
    data, sfreq = epochs.get_data(verbose="error"), epochs.info["sfreq"]
    count, _, size = data.shape
    if not count:
        raise InputError("no epoch is left; check what rejected them")
    signal = np.hstack(list(data[:, selection.picks])) * scale
    stretches = end_to_end([size] * count, sfreq)
    recording = selection.recording(f"{kind} epochs", sfreq, stretches, lambda a, b: signal[:, a:b])
    names = {code: name for name, code in epochs.event_id.items()}
    recording.contents.events = [
        Event(stretch.onset, size / sfreq, names[code], lead=-float(epochs.tmin))
        for stretch, code in zip(stretches, epochs.events[:, 2], strict=True)
    ]
    return recording
