"""`eegrec.quality`: the quality of a signal in hand."""

from typing import Any

import numpy as np
import xarray as xr

from eegrec.cleaning.quality.figures import spoilt
from eegrec.cleaning.quality.measuring import (
    FREQUENCIES,
    VARIABLES,
    Values,
    measure,
    spread_out,
    too_short,
)
from eegrec.cleaning.quality.windows import (
    SHORTEST,
    Array,
    Load,
    blocks,
    frequencies,
    reduced,
    sampled,
    starts_in,
    window_size,
    windows_of,
)
from eegrec.errors import InputError
from eegrec.features.inputs import as_labelled
from eegrec.recordings.names import are_contacts


def quality(x: Any, *, sfreq: float | None = None, intracranial: bool | None = None) -> xr.Dataset:
    """Which channels are faulty and why, and when there are artefacts.

    Give it the signal as it was recorded, before any reference or filter.

    Parameters
    ----------
    x
        A DataArray along `channel` and `time`, an array with time last, or an MNE Raw or Epochs.
        Epochs are judged together. Along any other dimension, each recording is judged alone.
    sfreq
        The sampling rate in Hz, if `x` does not give it.
    intracranial
        Whether the channels are contacts within the skull, which differ by nature. By default
        their types or names tell.

    Returns
    -------
    `fault` is "" or the cause, for each channel. `artefact` is a boolean for each channel and
    window of a second, whose middle is `time`. The figures behind both stand beside them.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(4, 2000))  # simulated
    >>> x[1] *= 20
    >>> x[3, 1230:1250] += 30
    >>> found = quality(x, sfreq=100)
    >>> found.fault.values.tolist()
    ['', 'noise', '', '']
    >>> found.time[found.artefact[3]].values.tolist()
    [12.5]
    """
    signal, rate = as_labelled(x, sfreq)
    if not rate:
        raise InputError("quality needs the sampling rate; give it in Hz as sfreq")
    if "channel" not in signal.dims:
        signal = signal.expand_dims("channel")
    if not signal.size:
        raise InputError(f"the signal has the shape {signal.shape}, and so no samples")
    if intracranial is None:
        names = list(map(str, signal.channel.values))
        intracranial = bool(signal.attrs.get("intracranial")) or are_contacts(names)
    return _along_others(signal, rate, intracranial)


def _along_others(signal: xr.DataArray, sfreq: float, intracranial: bool) -> xr.Dataset:
    others = [dim for dim in signal.dims if dim not in ("epoch", "channel", "time")]
    if not others:
        return _of_one(signal.transpose(..., "channel", "time"), sfreq, intracranial)
    indices = range(signal.sizes[others[0]])
    parts = [_along_others(signal.isel({others[0]: k}), sfreq, intracranial) for k in indices]
    return xr.concat(parts, others[0], data_vars="all", coords="different", compat="equals")


def _of_one(signal: xr.DataArray, sfreq: float, intracranial: bool) -> xr.Dataset:
    epochs, count, length = (1, *signal.shape)[-3:]
    data = signal.data if signal.ndim == 2 else np.hstack(list(signal.values))
    size = window_size(sfreq, length)
    own = starts_in([(0, length)], size)
    starts = (length * np.arange(epochs)[:, None] + own).ravel()

    def load(start: int, stop: int) -> Array:
        return np.asarray(data[:, start:stop], np.float64)

    names = list(map(str, signal.channel.values))
    values, artefact = _measured(load, starts, size, names, sfreq, intracranial)
    timed = "time" in signal.coords and signal.time.attrs.get("units") == "s"
    times = (float(signal.time[0]) if timed else 0) + (own + size / 2) / sfreq
    coords = {
        name: each.variable for name, each in signal.coords.items() if "time" not in each.dims
    }
    artefact = artefact.reshape(epochs, len(own), count).swapaxes(1, 2)
    return xr.Dataset(
        {name: (dims, values[name]) for name, (dims, _) in VARIABLES.items()}
        | {"artefact": (signal.dims, artefact if signal.ndim == 3 else artefact[0])},
        coords
        | {
            "time": ("time", times, {"units": "s"}),
            "frequency": ("frequency", FREQUENCIES, {"units": "Hz"}),
        },
    )


def _measured(
    load: Load, starts: Array, size: int, names: list[str], sfreq: float, intracranial: bool
) -> tuple[Values, Array]:
    """And the artefacts, along window and channel. A window in a gap has none."""
    count, artefact = len(names), np.zeros((len(starts), len(names)), bool)
    finite = np.concatenate(
        [np.isfinite(b).all(axis=-1) for b in blocks(load, starts, size, count)]
    )
    rows = np.flatnonzero(finite.any(axis=0))
    recorded = np.flatnonzero(2 * finite.sum(axis=1) > len(rows))
    if size < SHORTEST or not len(recorded):
        return spread_out(too_short(len(rows)), rows.tolist(), count), artefact

    def own(start: int, stop: int) -> Array:
        return load(start, stop)[rows]

    hertz, sample = frequencies(size, sfreq), recorded[sampled(len(recorded), len(rows))]
    windows = windows_of(own, starts[sample], size, len(rows), sfreq)
    values, figures = measure(windows, hertz, [names[k] for k in rows], intracranial)
    found = figures.artefact
    if len(sample) < len(recorded):
        every = (reduced(block, sfreq) for block in blocks(own, starts[recorded], size, len(rows)))
        found = np.concatenate([spoilt(each, hertz, figures.usual) for each in every])
    artefact[np.ix_(recorded, rows)] = found
    return spread_out(values, rows.tolist(), count), artefact
