"""Signals as labelled arrays: from a file, from an array, or from MNE."""

import math
import os
import sys
import warnings
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from eegrec.errors import InputError
from eegrec.recordings.formats import open_recording
from eegrec.recordings.formats.mne_objects import from_epochs, from_raw
from eegrec.recordings.recording import Contents, Recording, Signal, without_gaps

_CHUNK_VALUES = 2**22


def read(path: str | os.PathLike[str]) -> xr.DataArray:
    """The EEG channels of an EDF file, in volts, as a lazy (channel, time) array.

    Channels get their standard names, `time` is in seconds, and `attrs["sfreq"]` is the sampling
    rate. Gaps, BAD annotations and trailing padding are NaN. What had to be assumed is a warning.

    Examples
    --------
    >>> x = eegrec.read("S001R02.edf")  # doctest: +SKIP
    >>> x.sel(channel="O1", time=slice(0, 30)).compute()  # doctest: +SKIP
    """
    file = Path(path).expanduser().absolute()
    stamp = _stamp(file)
    try:
        contents = _opened(file, stamp).contents
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    for note in contents.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    shape = len(contents.channels), _timeline(contents)[1]
    data = da.map_blocks(
        _read_block,
        file,
        stamp,
        chunks=da.core.normalize_chunks((-1, max(1, _CHUNK_VALUES // shape[0])), shape),
        meta=np.empty((0, 0)),
        name=f"read-{tokenize(file, stamp)}",
    )
    return _label(data, contents)


def _stamp(file: Path) -> tuple[int, int]:
    return (file.stat().st_size, file.stat().st_mtime_ns) if file.exists() else (0, 0)


@lru_cache(2)
def _opened(file: Path, stamp: tuple[int, int]) -> Recording:
    return open_recording(file)


def _read_block(file: Path, stamp: tuple[int, int], block_info: Any = None) -> Signal:
    if _stamp(file) != stamp:
        raise InputError(f"{file}: the file changed or vanished after it was opened; read it again")
    return _fill(_opened(file, stamp), *block_info[None]["array-location"][1])


def _timeline(contents: Contents) -> tuple[list[int], int]:
    """Where each stretch starts, and the length. A break of no duration takes one sample."""
    places: list[int] = []
    end, shift = -1, 0
    for stretch in contents.stretches:
        place = round(stretch.onset * contents.sfreq)
        shift = max(shift, end + 1 - place)
        places.append(place + shift)
        end = places[-1] + stretch.length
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
        attrs={"sfreq": contents.sfreq, "units": "V"},
        name="signal",
    )


def _from_mne(instance: Any) -> xr.DataArray:
    if hasattr(instance, "drop_log"):
        recording = from_epochs(instance)
        epochs = [
            recording.load(first, first + size) for first, size, _ in recording.contents.stretches
        ]
        labelled = _label(epochs[0], recording.contents).expand_dims(epoch=len(epochs))
        return labelled.copy(data=np.array(epochs)).assign_coords(
            time=("time", instance.times, {"units": "s"}),
            condition=("epoch", [event.label for event in recording.contents.events]),
        )
    recording = without_gaps(from_raw(instance))
    return _label(_fill(recording, 0, _timeline(recording.contents)[1]), recording.contents)


def as_labelled(x: Any, sfreq: float | None) -> tuple[xr.DataArray, float | None]:
    """What a feature function was given, as a DataArray, and its sampling rate if known."""
    mne = sys.modules.get("mne")
    if mne and isinstance(x, mne.io.BaseRaw | mne.BaseEpochs):
        x = _from_mne(x)
    elif isinstance(x, xr.Dataset | str | os.PathLike) or hasattr(x, "columns"):
        raise InputError(
            f"a {type(x).__name__} is not a signal; pass a DataArray (from eegrec.read, or a "
            "store's `signal`), an array with time last, or an MNE Raw or Epochs"
        )
    elif not isinstance(x, xr.DataArray):
        x = x if isinstance(x, da.Array) else np.asanyarray(x)
        extra = [f"dim_{axis}" for axis in range(x.ndim - 2)]
        x = xr.DataArray(x, dims=[*extra, "channel", "time"][-x.ndim :] if x.ndim else [])
    if "time" not in x.dims:
        raise InputError(f"the signal has no `time` dimension, only {x.dims}; rename one to `time`")
    if x.dtype.kind not in "fiu":
        raise InputError(f"the signal holds {x.dtype} values; convert it to real numbers")
    if sfreq is None:
        sfreq = _own_rate(x)
    elif isinstance(sfreq, bool) or not isinstance(sfreq, Real) or not 0 < sfreq < math.inf:
        raise InputError(f"sfreq must be a positive number of samples a second, not {sfreq!r}")
    return x, None if sfreq is None else float(sfreq)


def _own_rate(x: xr.DataArray) -> float | None:
    """Times in seconds outrank the attribute, which survives decimation and dies in arithmetic."""
    stated = x.attrs.get("sfreq")
    if "time" not in x.coords or x.time.attrs.get("units") != "s" or x.sizes["time"] < 2:
        return stated
    steps = np.abs(np.diff(x.time.values))
    if not np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        raise InputError(
            "the signal's times are unevenly spaced, as after dropping a gap; analyse each "
            "unbroken piece on its own, or pass sfreq= to treat it as unbroken"
        )
    rate = float(f"{1 / steps.mean():.9g}")
    return stated if stated and math.isclose(stated, rate, rel_tol=1e-3) else rate
