"""What feature functions are given, as a labelled signal with its sampling rate."""

import math
import os
import warnings
from numbers import Real
from typing import Any

import dask
import numpy as np
import xarray as xr

from eegrec.errors import InputError
from eegrec.recordings.labelled import is_mne, read

_MANY_CHANNELS = 256
_SECONDS = {  # in a unit of time
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60.0),
}


def as_labelled(x: Any, sfreq: float | None) -> tuple[xr.DataArray, float | None]:
    """What a feature function was given, as a DataArray, and its sampling rate if known."""
    if is_mne(x):
        x = read(x)
    elif isinstance(x, xr.Dataset | str | os.PathLike) or hasattr(x, "columns"):
        raise InputError(
            f"a {type(x).__name__} is not a signal; pass a DataArray (from eegrec.read, or a "
            "store's `signal`), an array with time last, or an MNE Raw or Epochs"
        )
    elif not isinstance(x, xr.DataArray):
        x = x if dask.is_dask_collection(x) else np.asanyarray(x)
        warn_if_time_first(x.shape)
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


def warn_if_time_first(shape: tuple[int, ...]) -> None:
    """For an array with no labels. Short epochs can be many, so it is never refused."""
    channels, samples = (0, 0, *shape)[-2:]
    if (
        channels > samples
        and samples <= _MANY_CHANNELS
        and (channels > 2 * samples or channels > _MANY_CHANNELS)
    ):
        warnings.warn(
            f"an array of the shape {shape} is taken for {channels:,} channels of {samples:,} "
            "samples, since time must be last; transpose it, or if that is right, pass a DataArray",
            stacklevel=5,
        )


def as_pair(
    x: Any, y: Any, sfreq: float | None, aligned: bool
) -> tuple[xr.DataArray, float | None]:
    """Two signals along `channel`; their own channels, if they have any, move to `pair`.

    Samples are paired by position. Unless they must be `aligned`, NaN pads the shorter signal.
    """
    (first, rate), (second, other_rate) = as_labelled(x, sfreq), as_labelled(y, sfreq)
    if rate and other_rate and not math.isclose(rate, other_rate, rel_tol=1e-6):
        raise InputError(f"the signals have {rate:g} Hz and {other_rate:g} Hz; resample one")
    lengths = first.sizes["time"], second.sizes["time"]
    if aligned and lengths[0] != lengths[1]:
        raise InputError(
            f"the signals have {lengths[0]:,} and {lengths[1]:,} samples; cut them alike"
        )
    bare = [
        signal.drop_vars("time", errors="ignore")
        .reset_coords(drop=True)
        .pad(time=(0, max(lengths) - signal.sizes["time"]))
        .rename({"channel": "pair"} if "channel" in signal.dims else {})
        for signal in (first, second)
    ]
    try:
        pair = xr.concat(xr.broadcast(*xr.align(*bare, join="exact")), "channel")
    except ValueError as error:
        raise InputError(
            f"the labels of the two signals differ ({error}); select one channel from each, or "
            "give both the same labels"
        ) from None
    longer = first if lengths[0] >= lengths[1] else second
    times = {"time": longer.time.variable} if "time" in longer.coords else {}
    return pair.assign_coords(times), rate or other_rate


def as_sides(x: Any, y: Any, sfreq: float | None) -> tuple[xr.DataArray, float | None]:
    """The channels of `x`, then those of `y`. They are paired by name if they can be."""
    first, second = (as_labelled(each, sfreq)[0] for each in (x, y))
    if first.sizes.get("channel", 0) != second.sizes.get("channel"):
        raise InputError("the two signals need as many channels, along `channel`; select them")
    names = first.channel.values.tolist(), second.channel.values.tolist()
    if set(names[0]) == set(names[1]) and len(set(names[0])) == len(names[0]):
        second = second.isel(channel=[names[1].index(name) for name in names[0]])
    bare = [each.drop_vars("channel", errors="ignore") for each in (first, second)]
    pair, sfreq = as_pair(bare[0], bare[1], sfreq, aligned=False)
    return xr.concat(
        [pair.isel(channel=k).rename(pair="channel") for k in (0, 1)], "channel"
    ), sfreq


def _own_rate(x: xr.DataArray) -> float | None:
    """Times outrank the attribute, which survives decimation and dies in arithmetic."""
    stated = x.attrs.get("sfreq")
    if "time" not in x.coords or x.sizes["time"] < 2 or x.time.dtype.kind not in "fiumM":
        return stated
    times, unit = x.time.values, _SECONDS.get(str(x.time.attrs.get("units")).lower())
    if times.dtype.kind in "mM":  # whose ticks may be coarse, as whole milliseconds are
        steps, unit = np.abs(np.diff(times) / np.timedelta64(1, "s")), 1.0
        even = steps.max() <= 1.501 * steps.min()
    elif unit or (stated and "units" not in x.time.attrs):
        steps = np.abs(np.diff(times.astype(np.float64)))
        even = np.allclose(steps, steps[0], rtol=1e-3, atol=2 * np.spacing(np.abs(times).max()))
    else:
        return stated
    if not (even and steps.mean() > 0):
        raise InputError(
            "the signal's times are unevenly spaced, as after dropping a gap; analyse each "
            "unbroken piece on its own, or pass sfreq= to treat it as unbroken"
        )
    if not unit:
        return _rate_without_unit(float(steps.mean()), float(x.attrs["sfreq"]))
    rate = float(f"{1 / (unit * steps.mean()):.9g}")
    return stated if stated and math.isclose(stated, rate, rel_tol=1e-3) else rate


def _rate_without_unit(step: float, stated: float) -> float:
    """Hold the `stated` rate against the `step` of times that may be samples, s, ms, µs or ns."""
    if any(math.isclose(step * stated, unit, rel_tol=1e-2) for unit in (stated, 1, 1e3, 1e6, 1e9)):
        return stated
    kept = round(step * stated)  # if they are seconds, one sample in so many was kept
    if step <= 0.1 and math.isclose(step * stated, kept, rel_tol=1e-3):
        return stated / kept
    raise InputError(
        f"the signal's times advance by {step:g}, which does not fit its attribute sfreq of "
        f'{stated:g} Hz; pass sfreq=, or give the times their units, such as "s"'
    )
