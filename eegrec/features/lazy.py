"""Map a feature family over labelled signals, lazily if they are lazy."""

import math
from typing import Any

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from eegrec.errors import InputError
from eegrec.features.family import Family
from eegrec.features.inputs import as_labelled


def apply(family: Family, x: Any, sfreq: float | None) -> xr.DataArray:
    """The family's values in place of `time`, with a `status` coordinate for each series."""
    signal, sfreq = as_labelled(x, sfreq)
    extractor = family.resolve(sfreq)
    extractor.check_length(signal.sizes["time"])
    for name in (*extractor.labels, "status"):
        if name in signal.dims or name in signal.coords:
            raise InputError(f"the signal already has a {name!r} coordinate; rename or drop it")

    def task(block: Any) -> Any:
        return extractor.extract(block)

    task.__name__ = family.family  # shown on the dashboard
    values, status = xr.apply_ufunc(
        task,
        _whole_series(signal),
        input_core_dims=[["time"]],
        output_core_dims=[list(extractor.labels), []],
        dask="parallelized",
        output_dtypes=[np.float64, object],
        dask_gufunc_kwargs={
            "output_sizes": dict(zip(extractor.labels, extractor.shape, strict=True))
        },
        keep_attrs=False,
    )
    values = values.assign_coords({**extractor.labels, "status": status.variable})
    return values.rename("features").assign_attrs(settings=extractor.settings)


def _whole_series(signal: xr.DataArray) -> xr.DataArray:
    """Rechunk so that no series is split, and every core has some."""
    if signal.chunks is None:
        return signal
    others = [dim for dim in signal.dims if dim != "time"]
    if len(signal.chunksizes["time"]) > 1:
        signal = signal.chunk({"time": -1} | dict.fromkeys(others, "auto"))
    if others and signal.data.npartitions < CPU_COUNT:
        widest = max(others, key=lambda dim: signal.sizes[dim])
        signal = signal.chunk({widest: max(1, math.ceil(signal.sizes[widest] / CPU_COUNT))})
    return signal
