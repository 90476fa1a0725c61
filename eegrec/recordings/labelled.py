"""A recording as a labelled, lazy array."""

import json
import sys
import warnings
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.channels import Request
from eegrec.recordings.formats import open_recording
from eegrec.recordings.formats.mne_objects import from_mne, is_epochs
from eegrec.recordings.gaps import without_gaps
from eegrec.recordings.reading import Reading
from eegrec.recordings.recording import Contents, Recording, Signal

_CHUNK_VALUES = 2**22
_LONGEST_GAPS = 10**8  # samples

Stamp = tuple[tuple[str, int, int], ...]  # files, with their sizes and times of change


def read(source: Any, **options: Any) -> xr.DataArray:
    """The good EEG channels of a recording, in volts, as a lazy (channel, time) array.

    Channels get their standard names, `time` is in seconds, and `attrs["sfreq"]` is the sampling
    rate. Gaps, BAD annotations and trailing padding are NaN. What had to be assumed is a warning.

    Parameters
    ----------
    source
        The path of a file, or an MNE Raw or Epochs. Epochs give an `epoch` dimension.
    **options
        What the file does not say: `sfreq` in Hz, `unit` such as "uV", `channel_names`,
        `variable` (of a MAT, XDF or NWB file), `time_axis` (of an array), `decimal` and `encoding`
        (of text), `eeg` (channels that are EEG whatever their names), and `label_column`, which
        becomes a `label` coordinate.

    Examples
    --------
    >>> x = eegrec.read("S001R02.edf")  # doctest: +SKIP
    >>> y = eegrec.read("Z001.txt", sfreq=173.61, unit="uV")  # doctest: +SKIP
    """
    import dask.array as da

    reading = Reading.of_arguments(**options)
    if is_mne(source):
        parts = source if isinstance(source, list | tuple) else [source]
        return _joined([_from_mne(part, Request(reading)) for part in parts])
    file, how = Path(source).expanduser().absolute(), reading.model_dump_json()
    try:
        contents = open_recording(file, Request(reading)).contents
        length = _timeline(contents)[1]
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__
    for note in contents.notes + [f"left out as bad: {listing(contents.bad)}"] * bool(contents.bad):
        warnings.warn(f"{source}: {note}", stacklevel=2)
    stamp = _stamp([file, *contents.companions])
    count = len(contents.channels)
    data = da.map_blocks(
        partial(_read_block, stamp, how),
        chunks=da.core.normalize_chunks((-1, max(1, _CHUNK_VALUES // count)), (count, length)),
        meta=np.empty((0, 0)),
        name=f"read-{tokenize(stamp, how)}",
    )
    x = _label(data, contents)
    return x.assign_coords(label=("time", _labels(contents))) if reading.label_column else x


def _stamp(files: list[Path]) -> Stamp:
    return tuple((str(f), f.stat().st_size, f.stat().st_mtime_ns) for f in files if f.exists())


@lru_cache(2)
def _opened(stamp: Stamp, how: str) -> Recording:
    return open_recording(Path(stamp[0][0]), Request(Reading.parse(json.loads(how))))


def _read_block(stamp: Stamp, how: str, block_info: Any = None) -> Signal:
    if _stamp([Path(name) for name, _, _ in stamp]) != stamp:
        raise InputError(
            f"{stamp[0][0]}: it changed or vanished after it was opened; read it again"
        )
    return _fill(_opened(stamp, how), *block_info[None]["array-location"][1])


def _labels(contents: Contents) -> np.ndarray[Any, Any]:
    places, length = _timeline(contents)
    labels = np.full(length, "", object)
    for stretch, place in zip(contents.stretches, places, strict=True):
        for event in contents.events:
            part = stretch.within(event.onset, event.onset + event.duration, contents.sfreq)
            labels[place + part.first - stretch.first :][: part.length] = event.label
    return labels


def _timeline(contents: Contents) -> tuple[list[int], int]:
    """Where each stretch starts, and the length. A break of no duration takes one sample."""
    places: list[int] = []
    end, shift = -1, 0
    for stretch in contents.stretches:
        place = round(stretch.onset * contents.sfreq)
        shift = max(shift, end + 1 - place)
        places.append(place + shift)
        end = places[-1] + stretch.length
    if end - sum(stretch.length for stretch in contents.stretches) > _LONGEST_GAPS:
        raise InputError(
            f"its gaps stretch it over {contents.duration / 86400:,.1f} days; check its times, "
            "or use `eegrec convert`, which stores no gaps"
        )
    return places, max(end, round(contents.duration * contents.sfreq) + shift)


def _fill(recording: Recording, start: int, stop: int) -> Signal:
    contents = recording.contents
    block = np.full((len(contents.channels), stop - start), np.nan)
    for stretch, place in zip(contents.stretches, _timeline(contents)[0], strict=True):
        first, end = max(start, place), min(stop, place + stretch.length)
        if first < end:
            offset = stretch.first - place
            block[:, first - start : end - start] = recording.load(first + offset, end + offset)
    return block


def _label(data: Any, contents: Contents) -> xr.DataArray:
    time = np.arange(data.shape[-1]) / contents.sfreq
    return xr.DataArray(
        data,
        dims=("channel", "time"),
        coords={"channel": contents.channels, "time": ("time", time, {"units": "s"})},
        attrs={"sfreq": contents.sfreq, "units": "V"}
        | ({"intracranial": 1} if contents.intracranial else {}),
        name="signal",
    )


def is_mne(x: Any) -> bool:
    """A Raw or Epochs; or a list of Epochs, which is how scikit-learn hands over a fold."""
    if not (mne := sys.modules.get("mne")):
        return False
    if isinstance(x, list | tuple):
        return bool(x) and all(isinstance(each, mne.BaseEpochs) for each in x)
    return isinstance(x, mne.io.BaseRaw | mne.BaseEpochs)


def _joined(parts: list[xr.DataArray]) -> xr.DataArray:
    try:
        return parts[0] if len(parts) == 1 else xr.concat(parts, "epoch", join="exact")
    except ValueError:
        raise InputError("the Epochs differ in their channels or times; make them alike") from None


def _from_mne(instance: Any, request: Request) -> xr.DataArray:
    recording = from_mne(instance, request)
    for note in recording.contents.notes:
        warnings.warn(note, stacklevel=4)
    if is_epochs(instance):
        epochs = [
            recording.load(first, first + size) for first, size, _ in recording.contents.stretches
        ]
        labelled = _label(epochs[0], recording.contents).expand_dims(epoch=len(epochs))
        return labelled.copy(data=np.array(epochs)).assign_coords(
            time=("time", instance.times, {"units": "s"}),
            condition=("epoch", [event.label for event in recording.contents.events]),
        )
    recording = without_gaps(recording)
    return _label(_fill(recording, 0, _timeline(recording.contents)[1]), recording.contents)
