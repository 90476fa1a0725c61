"""RQA of several signals at once: cross, joint and multichannel."""

import warnings
from collections.abc import Iterable
from typing import Any

import xarray as xr

from eegrec.errors import InputError
from eegrec.features.families.rqa import Rqa
from eegrec.features.inputs import as_pair, as_sides
from eegrec.features.lazy import apply
from eegrec.messages import listing


def cross_rqa(x: Any, y: Any, **options: Any) -> xr.DataArray:
    """Measures of the matrix that compares each state of `x` with each state of `y`.

    The signals may differ in length; their other dimensions are broadcast. The options are those
    of `rqa`, but `theiler` is 0 by default, and a rate counts among all N × M distances.
    `other_delay` gives the states of `y` a delay of their own.

    Examples
    --------
    >>> import numpy as np, eegrec
    >>> t = 0.1 * np.arange(500)
    >>> options = {"states": eegrec.Delay(2, 16), "threshold": eegrec.Radius(0.1)}
    >>> eegrec.cross_rqa(np.sin(t), np.cos(t), **options).sel(measure="Lmax").item()
    469.0
    """
    warn_unused(options, ["combine"])
    return apply_combined(Rqa, x, y, {**options, "combine": "cross"})


def joint_rqa(x: Any, y: Any = None, **options: Any) -> xr.DataArray:
    """Measures of the recurrences that `x` and `y` share; without `y`, that all channels share.

    Each signal gets its own matrix, by the options of `rqa`, and `radius` is the mean of theirs.
    """
    warn_unused(options, ["combine"])
    return apply_combined(Rqa, x, y, {**options, "combine": "joint"})


def multichannel_rqa(x: Any, y: Any = None, **options: Any) -> xr.DataArray:
    """Measures of one matrix, whose states join those of all channels. The options are `rqa`'s.

    With a `y` of as many channels, the matrix is that of `x` against `y`, as in `cross_rqa`.
    """
    warn_unused(options, ["combine"])
    combine = "multichannel" if y is None else "multichannel-cross"
    return apply_combined(Rqa, x, y, {**options, "combine": combine})


def apply_combined(kind: type[Rqa], x: Any, y: Any, options: dict[str, Any]) -> xr.DataArray:
    sfreq, window, step = (options.pop(name, None) for name in ("sfreq", "window", "step"))
    family, x, sfreq = prepare(kind, x, y, sfreq, options)
    return ungrouped(apply(family, x, sfreq, window, step), family)


def warn_unused(options: dict[str, Any], names: Iterable[str]) -> None:
    if unused := [name for name in names if options.get(name) is not None]:
        warnings.warn(f"{listing(unused)}: this has no effect here; leave it out", stacklevel=3)


def prepare(
    kind: type[Rqa], x: Any, y: Any, sfreq: float | None, options: dict[str, Any]
) -> tuple[Rqa, Any, float | None]:
    """The settings, and one signal. A second signal is crossed with the first by default."""
    if "groups" in options or "family" in options:
        raise InputError("groups and family are keys of recipes; select the channels with .sel")
    combine = options.get("combine") or (None if y is None else "cross")
    family = kind.of_arguments(**{**options, "combine": combine})
    if y is not None and family.combine == "multichannel-cross":
        x, sfreq = as_sides(x, y, sfreq)
    elif y is not None:
        x, sfreq = as_pair(x, y, sfreq, aligned=family.combine != "cross")
    return family, x, sfreq


def ungrouped(result: xr.DataArray, family: Rqa) -> xr.DataArray:
    """Without the single row that stands for the group."""
    if family.combine:
        result = result.isel(channel=0, drop=False).drop_vars("channel")
    return result.rename(pair="channel") if "pair" in result.dims else result
