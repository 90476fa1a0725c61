"""Neurodata Without Borders: an ElectricalSeries in an HDF5 file, with its trials."""

from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.privacy import quoted
from eegrec.recordings.channels import Channel, Request, check_count, select
from eegrec.recordings.formats.arrays import numbered
from eegrec.recordings.formats.clock import onset_at, read_clock, stretches_between
from eegrec.recordings.formats.sizes import check_hdf5
from eegrec.recordings.gaps import BREAK
from eegrec.recordings.patients import identity
from eegrec.recordings.reading import MissingRate, option
from eegrec.recordings.recording import Contents, Event, Recording, Signal
from eegrec.settings import as_list, choose

_LABELS = ("label", "channel_name", "name", "electrode_name", "origchannel_name", "location")
_CONDITIONS = ("condition", "trial_type", "label", "stimulus", "type")


def open_nwb(path: Path, request: Request) -> Recording:
    import h5py

    if not h5py.is_hdf5(path):
        raise InputError("it does not begin like an NWB file; check its format and name")
    with h5py.File(path, "r") as file:
        check_hdf5(file, path.stat().st_size)
        series = file[_chosen(file, request.options.variable)]
        data, name = series["data"], series["data"].name
        if data.ndim > 2:
            raise InputError(f"{name} has {data.ndim} dimensions; export a continuous signal")
        count = data.shape[1] if data.ndim == 2 else 1
        check_count(count)
        selection = select(_channels(file, series, count, request), request)
        factors = series["channel_conversion"][:] if "channel_conversion" in series else [1] * count
        gains = float(data.attrs.get("conversion", 1)) * np.array(factors, float)[selection.picks]
        offset, (zero, sfreq, pauses) = float(data.attrs.get("offset", 0)), _timing(series)

        def load(start: int, stop: int) -> Signal:
            with h5py.File(path, "r") as opened:
                values = opened[name][start:stop].reshape(-1, count)[:, selection.picks]
            return (values * gains + offset).T

        stretches = stretches_between(pauses, len(data), sfreq)
        recording = selection.recording("NWB", sfreq, stretches, load)
        contents = recording.contents
        times = None if "starting_time" in series else series["timestamps"][:]
        contents.events = [_placed(event, zero, times, contents) for event in _events(file)]
        contents.finite = data.dtype.kind in "iu"
        contents.patient = identity(_scalar(file, "general/subject/subject_id"))
        if began := _scalar(file, "session_start_time"):
            contents.started = _reference_time(file, datetime.fromisoformat(began)) + zero
    return recording


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _scalar(file: Any, name: str) -> str:
    return _text(file[name][()]) if name in file else ""


def _chosen(file: Any, wanted: str | list[str] | None) -> str:
    """What was acquired comes before what was processed."""
    paths: list[str] = []

    def visit(name: str, item: Any) -> None:
        if _text(item.attrs.get("neurodata_type", "")) == "ElectricalSeries":
            paths.append(name)

    file.visititems(visit)
    if not paths:
        raise InputError(
            "this NWB file holds no ElectricalSeries; export the EEG as one, or as EDF"
        )
    lasts = [path.rpartition("/")[2] for path in paths]
    named = dict(zip(lasts if len(set(lasts)) == len(lasts) else paths, paths, strict=True))
    if wanted:
        return named[choose(listing(as_list(wanted)), named, "series")]
    found = [path for path in paths if path.startswith("acquisition/")] or paths
    if len(found) > 1:
        raise InputError(
            f"it holds the series {quoted(listing(named))}; name one in {option('variable')}"
        )
    return found[0]


def _channels(file: Any, series: Any, count: int, request: Request) -> list[Channel]:
    unit = _text(series["data"].attrs.get("unit", "volts"))
    table = file.get("general/extracellular_ephys/electrodes", {})
    rows = series["electrodes"][:] if "electrodes" in series else np.arange(0)

    def column(name: str) -> list[Any]:
        return list(table[name][:][rows]) if name in table and len(rows) == count else []

    named = (list(map(_text, column(name))) for name in _LABELS)
    labels = next((each for each in named if len(set(each)) == count), None)
    bad = column("bad") or [not good for good in column("good")] or [False] * count
    return [
        Channel(label, unit, bad=bool(mark))
        for label, mark in zip(labels or numbered(count, request.options), bad, strict=True)
    ]


def _timing(series: Any) -> tuple[float, float, dict[int, float]]:
    """The time of the first sample, the rate, and the seconds lost before a sample."""
    if "starting_time" in series:
        return float(series["starting_time"][()]), float(series["starting_time"].attrs["rate"]), {}
    times = series["timestamps"][:]
    if not (clock := read_clock(times - times[0])):
        raise MissingRate("its timestamps do not advance")
    return float(times[0]), clock.sfreq, clock.pauses


def _reference_time(file: Any, began: datetime) -> float:
    """Give the moment from which all times count, on the clock of the session's time zone."""
    moment = began
    if reference := _scalar(file, "timestamps_reference_time"):
        moment = datetime.fromisoformat(reference)
    if moment.tzinfo and began.tzinfo:
        moment = moment.astimezone(began.tzinfo)
    return moment.replace(tzinfo=UTC).timestamp()


def _placed(event: Event, zero: float, times: Any, contents: Contents) -> Event:
    """Count an event's times from the first sample, by the samples' `times` if they have any."""
    if times is None:
        return event._replace(onset=event.onset - zero)
    start, stop = (
        onset_at(t, times, contents) for t in (event.onset, event.onset + event.duration)
    )
    return event._replace(onset=start, duration=stop - start)


def _events(file: Any) -> list[Event]:
    """Read the intervals, labelled by a column of conditions, their tags, or else their table."""
    events = []
    for name, table in file.get("intervals", {}).items():
        starts, stops = table["start_time"][:], table["stop_time"][:]
        columns = [key for key in _CONDITIONS if key in table and f"{key}_index" not in table]
        tags: list[tuple[str, ...]] = [()] * len(starts)
        if "tags" in table and "tags_index" in table:
            every = [*map(_text, table["tags"][:])]
            tags = [tuple(every[a:b]) for a, b in pairwise([0, *table["tags_index"][:].tolist()])]
        labels = ["/".join(each) or name for each in tags]
        if name == "invalid_times":
            labels, tags = [BREAK] * len(starts), [()] * len(starts)
        elif columns:
            labels = [*map(_text, table[columns[0]][:])]
        events += [
            Event(float(start), float(stop - start), label, own and (label, *own))
            for start, stop, label, own in zip(starts, stops, labels, tags, strict=True)
            if np.isfinite([start, stop]).all()
        ]
    return events
