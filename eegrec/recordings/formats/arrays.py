"""Bare arrays in NPY and MAT files."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.channels import Channel, Request, check_count, select
from eegrec.recordings.reading import MOST_CHANNELS, MissingRate, Reading, option
from eegrec.recordings.recording import Recording, Stretch
from eegrec.settings import choose

_RATE_NAMES = ("fs", "sfreq", "srate", "sampling_rate", "samplingrate", "samplerate", "fsample")
_NOT_SIGNAL = ("t", "time", "times", "timestamps", "label", "labels")
_NUMERIC = ("double", "single", "int", "uint")
_SHORTEST = 32  # samples: a smaller array holds settings
_BEST_COMPRESSION = 1100  # no deflated stream expands further


def open_npy(path: Path, request: Request) -> Recording:
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY":
            raise InputError("it does not begin like an NPY file; check its format and name")
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise InputError(
            f"it is truncated or not numeric ({error}); save the array again"
        ) from None
    return _from_array("NPY", array, None, request)


def open_mat(path: Path, request: Request) -> Recording:
    from pymatreader import read_mat

    shapes = mat_variables(path)
    signals = [
        n
        for n, shape in shapes.items()
        if max(shape, default=0) >= _SHORTEST and n.lower() not in _NOT_SIGNAL
    ]
    if request.options.variable:
        signals = [choose(request.options.variable, shapes, "numeric variable")]
    if not signals:
        raise InputError(
            "it holds no array of samples outside a struct or cell; save the signal as one"
        )
    if len(signals) > 1:
        raise InputError(
            f"it holds the arrays {listing(signals)}; name one in {option('variable')}"
        )
    rates = [n for n, shape in shapes.items() if n.lower() in _RATE_NAMES and math.prod(shape) == 1]
    content = read_mat(path, variable_names=signals + rates[:1])
    array = np.asarray(content[signals[0]])
    return _from_array("MAT", array, float(content[rates[0]]) if rates else None, request)


def mat_variables(path: Path) -> dict[str, tuple[int, ...]]:
    """The shapes of a MAT file's numeric arrays, which the file must be able to hold."""
    import h5py
    from scipy.io import whosmat

    with path.open("rb") as file:
        if not file.read(6).startswith((b"MATLAB", b"Octave")):
            raise InputError("it does not begin like a MAT file; save it with -v7 or -v7.3")
    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            found = [
                (name, item.shape[::-1], np.bytes_(item.attrs.get("MATLAB_class", b"")).decode())
                for name, item in file.items()
                if isinstance(item, h5py.Dataset)
            ]
    else:
        found = whosmat(path)
    shapes = {name: shape for name, shape, kind in found if kind.startswith(_NUMERIC)}
    for name, shape in shapes.items():
        if math.prod(shape) > _BEST_COMPRESSION * path.stat().st_size:
            raise InputError(
                f"{name} claims the shape {shape}, which the file cannot hold; save it again"
            )
    return shapes


def numbered(count: int, options: Reading) -> list[str]:
    """Names for channels that their file does not name."""
    names = options.channel_names or [f"ch{index + 1}" for index in range(count)]
    if len(names) != count:
        raise InputError(
            f"it has {count} channels, and {option('channel_names')} lists {len(names)}"
        )
    return names


def _from_array(kind: str, array: NDArray[Any], sfreq: float | None, request: Request) -> Recording:
    options, notes = request.options, []
    if array.dtype.kind not in "fiu" or not 1 <= array.ndim <= 2:
        raise InputError(
            f"it holds {array.dtype} values of shape {array.shape}; save each trial as a 2-D array "
            "of real numbers"
        )
    axis = int(np.argmax(array.shape)) if options.time_axis is None else options.time_axis
    if array.ndim == 2 and options.time_axis is None and min(array.shape) > 1:
        if array.shape[0] == array.shape[1]:
            raise InputError(
                f"the array is square; say which axis is time in {option('time_axis')}"
            )
        if max(array.shape) <= MOST_CHANNELS:
            notes.append(f"the longer axis was taken for time; see {option('time_axis')}")
    signal = np.atleast_2d(array if axis else array.T)
    check_count(len(signal))
    selection = select(_channels(signal, options), request)
    if not (sfreq := sfreq or options.sfreq):
        raise MissingRate
    recording = selection.recording(
        kind,
        sfreq,
        [Stretch(0, signal.shape[1], 0.0)],
        lambda start, stop: signal[selection.picks, start:stop].astype(np.float64),
    )
    recording.contents.notes += notes
    return recording


def _channels(signal: NDArray[Any], options: Reading) -> list[Channel]:
    """A first or last row that rises at every step holds times or sample numbers."""
    times = [
        row
        for row in (0, len(signal) - 1)
        if len(signal) > 1
        and len(signal) != len(options.channel_names or ())
        and signal.shape[1] >= _SHORTEST
        and (signal[row, 1:4096] > signal[row, :4096][:-1]).all()
    ][:1]
    channels = [Channel(name) for name in numbered(len(signal) - len(times), options)]
    for row in times:
        channels.insert(row, Channel("time", eeg=False))
    return channels
