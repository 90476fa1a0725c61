"""Bare arrays, as in NPY files: one recording, or its trials."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.errors import InputError
from eegrec.privacy import quoted
from eegrec.recordings.channels import Channel, Request, Selection, check_count, select
from eegrec.recordings.formats.clock import pauses_in, stretches_between
from eegrec.recordings.reading import MOST_CHANNELS, MissingRate, Reading, option
from eegrec.recordings.recording import Recording, end_to_end
from eegrec.recordings.sensors import role_of

SHORTEST = 32  # samples: a smaller array holds settings


def open_npy(path: Path, request: Request) -> Recording:
    with path.open("rb") as file:
        if file.read(6) != b"\x93NUMPY":
            raise InputError("it does not begin like an NPY file; check its format and name")
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise InputError(
            f"it is truncated or not numeric ({quoted(error)}); save the array again"
        ) from None
    return from_arrays("NPY", [array], request)


def numbered(count: int, options: Reading) -> list[str]:
    """Names for channels that their file does not name."""
    names = options.channel_names or [f"ch{index + 1}" for index in range(count)]
    if len(names) != count:
        raise InputError(
            f"it has {count} channels, and {option('channel_names')} lists {len(names)}"
        )
    return names


def from_arrays(
    kind: str,
    arrays: Sequence[NDArray[Any]],
    request: Request,
    sfreq: float | None = None,
    names: Sequence[str] = (),
    times: NDArray[Any] | None = None,
) -> Recording:
    """Each array is a trial, or has three dimensions and holds several.

    A file may give the channels' `names`, and the samples' `times`.
    """
    options, notes = request.options, list[str]()
    count = len(names or options.channel_names or ())
    trials = [t for array in arrays for t in _trials(array, kind, count, options, notes)]
    if len({len(trial) for trial in trials}) > 1:
        raise InputError(f"its arrays differ in their channels; name one in {option('variable')}")
    check_count(len(trials[0]))
    named = len(names) == len(trials[0])
    channels = [*map(Channel, names)] if named else _channels(trials[0], options)
    selection = select(channels, request)
    if not (sfreq := sfreq or options.sfreq):
        raise MissingRate
    clocks = (row for row, each in zip(trials[0], channels, strict=True) if each.label == "time")
    times, pauses = next(clocks, times), {}
    if times is not None and len(trials) == 1 and SHORTEST <= len(times) == trials[0].shape[1]:
        pauses = pauses_in(times, sfreq)
    recording = of_trials(kind, trials, selection, sfreq, pauses)
    recording.contents.notes += dict.fromkeys(notes)
    return recording


def of_trials(
    kind: str,
    trials: Sequence[NDArray[Any]],
    selection: Selection,
    sfreq: float,
    pauses: dict[int, float] | None = None,
) -> Recording:
    """Join (channel, time) arrays. A lone one may have `pauses`, as seconds lost by sample."""
    signal = trials[0] if len(trials) == 1 else np.hstack(trials)
    stretches = end_to_end((trial.shape[1] for trial in trials), sfreq)
    return selection.recording(
        kind,
        sfreq,
        stretches_between(pauses, signal.shape[1], sfreq) if pauses else stretches,
        lambda start, stop: signal[selection.picks, start:stop].astype(np.float64),
    )


def _trials(
    array: NDArray[Any], kind: str, count: int, options: Reading, notes: list[str]
) -> list[NDArray[Any]]:
    """As (channel, time) arrays. `count` is the number of channels, if that is known."""
    shape, time = array.shape, options.time_axis
    if array.dtype.kind not in "fiu" or not 1 <= array.ndim <= 3 or not array.size:
        raise InputError(
            f"it holds {array.dtype} values of shape {shape}; save real numbers, along channel and "
            "time, or trial, channel and time"
        )
    if array.ndim == 1:
        return [array[None]]
    if time is None:
        free = [k for k, size in enumerate(shape) if size != count or shape.count(count) > 1]
        time = max(free, key=lambda k: shape[k])
        if [shape[k] for k in free].count(shape[time]) > 1:
            raise InputError(
                f"two axes are equally long; say which is time in {option('time_axis')}"
            )
        if array.ndim == len(free) == 2 and min(shape) > 1 and max(shape) <= MOST_CHANNELS:
            notes.append(f"the longer axis was taken for time; see {option('time_axis')}")
    elif time >= array.ndim:
        raise InputError(f"its array has two axes; give 0 or 1 in {option('time_axis')}")
    if array.ndim == 2:
        return [array if time else array.T]
    others = [k for k in range(3) if k != time]
    fitting = [k for k in others if shape[k] == count]
    # As MNE and DEAP have it; as EEGLAB does, or else Keras; as the BCI competitions do.
    channel = fitting[0] if len(fitting) == 1 else [1, 0 if kind == "MAT" else 2, 1][time]
    [trial] = set(others) - {channel}
    if len(fitting) != 1:
        notes.append(
            f"its three axes were taken for {shape[trial]} trials of {shape[channel]} channels; if "
            f"it is the other way round, name the channels in {option('channel_names')}"
        )
    return list(array.transpose(trial, channel, time))


def _channels(signal: NDArray[Any], options: Reading) -> list[Channel]:
    """A first or last row that rises at every step holds times or sample numbers."""
    names = options.channel_names or ()
    times = [
        row
        for row in (0, len(signal) - 1)
        if len(signal) not in (1, len(names))
        and signal.shape[1] >= SHORTEST
        and (signal[row, 1:4096] > signal[row, :4096][:-1]).all()
    ][:1]
    rows = [row for row in range(len(signal)) if row not in times]
    if names and len(names) < len(rows):
        rows = [row for row in rows if not role_of(np.array(signal[row, :4096], float))]
    channels = [
        Channel("time" if k in times else f"row {k + 1}", eeg=False) for k in range(len(signal))
    ]
    for row, name in zip(rows, numbered(len(rows), options), strict=True):
        channels[row] = Channel(name, nameless=not names)
    return channels
