"""Map a feature family over labelled signals, lazily if they are lazy."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from dask.base import is_dask_collection
from dask.system import CPU_COUNT

from eegrec.errors import InputError
from eegrec.features.doubts import advice_on
from eegrec.features.family import Extractor, Failed, Family
from eegrec.features.inputs import as_labelled
from eegrec.features.passband import Passband, read_mne, within
from eegrec.recordings.labelled import is_mne
from eegrec.settings import check_length, samples

Length = int | str


def apply(
    family: Family,
    x: Any,
    sfreq: float | None,
    window: Length | None = None,
    step: Length | None = None,
) -> xr.DataArray:
    """The family's values in place of `time`, with a `status` coordinate for each series.

    With a `window`, `time` stays, and holds the middle of each window.
    """
    signal, sfreq = as_labelled(read_mne(x) if is_mne(x) else x, sfreq)
    family = within(family, Passband.of_signal(signal))
    channels = channels_of(signal, family)
    if window is None:
        if step is not None:
            raise InputError("step is the distance between windows; give window as well")
        return map_extractor(
            family.resolve(sfreq, channels, signal.sizes["time"]), family.family, signal
        )
    size, stride = (
        samples(check_length(length, name), sfreq, name)
        for length, name in ((window, "window"), (window if step is None else step, "step"))
    )
    return map_windows(
        family.resolve(sfreq, channels, size), family.family, signal, sfreq, size, stride
    )


def map_windows(
    extractor: Extractor, name: str, signal: xr.DataArray, sfreq: float | None, size: int, step: int
) -> xr.DataArray:
    if not extractor.shortest <= size <= signal.sizes["time"]:
        raise InputError(
            f"the window has {size:,} samples; give it at least the {extractor.shortest:,} that "
            f"these settings need, and at most the signal's {signal.sizes['time']:,}"
        )
    result = map_extractor(
        replace(extractor, whole=True), name, _windows(signal, size, step, sfreq)
    )
    result = result.rename(window="time").transpose(..., "time", *extractor.labels)
    return result.assign_attrs(settings={**extractor.settings, "window": size, "step": step})


def channels_of(signal: xr.DataArray, family: Family) -> list[str]:
    """The channels, for a family that takes them together."""
    if not family.across_channels:
        return []
    if "channel" not in signal.dims:
        raise InputError("this needs several channels; pass a signal with a `channel` dimension")
    return [str(name) for name in signal.channel.values.tolist()]


def map_extractor(extractor: Extractor, name: str, signal: xr.DataArray) -> xr.DataArray:
    extractor.check_length(signal.sizes["time"])
    for label in (*extractor.labels, "status"):
        if label in signal.dims or label in signal.coords:
            raise InputError(f"the signal already has a {label!r} coordinate; rename or drop it")
    rows = {} if extractor.rows is None else {"channel": extractor.rows}
    labels = rows | extractor.labels

    if rows:
        signal = signal.rename(channel="member")
    core = ["member"] * bool(rows) + ["time"]
    outer = [dim for dim in signal.dims if dim not in core]
    numbers, labels_of = _numbered(signal, outer) if extractor.may_fail else ([], lambda _: {})

    def task(block: Any, numbers: Any = None) -> Any:
        try:
            return extractor.extract(block)
        except Failed as failure:
            raise failure.on(labels_of(np.asarray(numbers)[failure.index])) from failure.__cause__

    task.__name__ = name  # shown on the dashboard
    if not is_dask_collection(signal.variable):  # `apply_ufunc` takes longer than a short series
        found, why = task(signal.variable.transpose(*outer, *core).values, *numbers)
        for advice in advice_on(why.flat):
            warnings.warn(advice, stacklevel=4)
        return _labelled(found, why, signal, outer, labels, extractor.settings)
    values, status = xr.apply_ufunc(
        task,
        _whole_series(signal, core),
        *numbers,
        input_core_dims=[core, *([] for _ in numbers)],
        output_core_dims=[list(labels), list(rows)],
        dask="parallelized",
        output_dtypes=[np.float64, object],
        dask_gufunc_kwargs={"output_sizes": {dim: len(each) for dim, each in labels.items()}},
        keep_attrs=True,  # those of the coordinates
    )
    values.attrs, status.attrs = {}, {}
    values = values.assign_coords({**labels, "status": status.variable})
    return values.rename("features").assign_attrs(settings=extractor.settings)


def _labelled(
    found: Any, why: Any, signal: xr.DataArray, outer: list[Any], labels: Any, settings: Any
) -> xr.DataArray:
    """xarray's checks and copies would take three times as long as RQA of a short series."""
    own, indexes = _indexed(tuple((dim, *each) for dim, each in labels.items()), repr(labels))
    kept = {k: c for k, c in signal.coords.variables.items() if set(c.dims) <= set(outer)}
    coords = {name: each.copy(deep=False) for name, each in {**kept, **own}.items()}
    values = xr.Variable(dims := [*outer, *labels], found, {"settings": settings}, fastpath=True)
    coords["status"] = xr.Variable(dims[: why.ndim], why, fastpath=True)
    indexes = {name: signal.xindexes[name] for name in kept if name in signal.xindexes} | indexes
    return xr.DataArray(values, coords, name="features", indexes=indexes, fastpath=True)


@lru_cache(16)
def _indexed(labels: tuple[tuple[Any, ...], ...], text: str) -> tuple[Any, dict[Any, Any]]:
    """The variables and the indexes of these dimensions. `text` tells the label 1 from 1.0."""
    coords = xr.Coordinates({dim: each for dim, *each in labels})
    return coords.variables, dict(coords.xindexes)


def _numbered(
    signal: xr.DataArray, outer: list[Any]
) -> tuple[list[xr.Variable], Callable[[int], dict[str, Any]]]:
    """A number for each series, and its labels by that number: for a task to say which failed."""
    chosen = {str(name): each.item() for name, each in signal.coords.items() if not each.dims}
    labels = {dim: signal[dim].values.tolist() for dim in outer}
    shape = tuple(map(len, labels.values()))

    def labels_of(number: int) -> dict[str, Any]:
        place = np.unravel_index(number, shape)
        return chosen | {dim: labels[dim][k] for dim, k in zip(outer, place, strict=True)}

    return [xr.Variable(outer, np.arange(math.prod(shape)).reshape(shape))], labels_of


def _windows(signal: xr.DataArray, size: int, step: int, sfreq: float | None) -> xr.DataArray:
    """A view with a `window` dimension before `time`."""
    signal = signal.transpose(..., "time")
    if signal.chunks is None:
        view = np.lib.stride_tricks.sliding_window_view(signal.data, size, -1)
    else:
        import dask.array as da

        view = da.lib.stride_tricks.sliding_window_view(
            signal.data, size, -1, automatic_rechunk=False
        )
    starts = np.arange(0, signal.sizes["time"] - size + 1, step)
    if "time" in signal.coords:
        first, last = (signal.time[at].values for at in (starts, starts + size - 1))
        middles = xr.Variable("window", first + (last - first) / 2, signal.time.attrs)
    else:
        units = {"units": "s"} if sfreq else {}
        middles = xr.Variable("window", (starts + (size - 1) / 2) / (sfreq or 1), units)
    coords = {name: c.variable for name, c in signal.coords.items() if "time" not in c.dims}
    coords["window"] = middles
    return xr.DataArray(view[..., ::step, :], coords, (*signal.dims[:-1], "window", "time"))


def _whole_series(signal: xr.DataArray, core: list[str]) -> xr.DataArray:
    """Rechunk so that no series or group of them is split, and every core has some."""
    others = [dim for dim in signal.dims if dim not in core]
    if any(len(signal.variable.chunksizes[dim]) > 1 for dim in core):
        signal = signal.chunk(dict.fromkeys(core, -1) | dict.fromkeys(others, "auto"))
    if others and signal.data.npartitions < CPU_COUNT:
        widest = max(others, key=lambda dim: signal.sizes[dim])
        signal = signal.chunk({widest: max(1, math.ceil(signal.sizes[widest] / CPU_COUNT))})
    return signal
