"""Any labelled array of features, in the form of a feature store."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.naming import CONDITION
from eegrec.errors import InputError
from eegrec.messages import listing
from eegrec.recordings.finding.records import column_name
from eegrec.recordings.finding.sources import NO_CONDITION

ROWS = ("subject", CONDITION, "segment")


def as_store(features: object) -> xr.Dataset:
    """The dimensions that it lacks get the size 1; labels and traits become as in a store."""
    array = _checked(features)
    if CONDITION not in array.dims and CONDITION not in array.coords:
        array = array.assign_coords({CONDITION: NO_CONDITION})
    lacking = [dim for dim in (*ROWS, "channel") if dim not in array.dims]
    along = {dim: array[dim] for dim in lacking if dim in array.coords and array[dim].ndim}
    array = array.drop_vars(along).expand_dims(lacking).transpose(*ROWS, "channel", ...)
    if CONDITION in along:
        raise InputError(
            "features: condition must be a dimension; give a trait of the subjects another name, "
            "and name that as the target"
        )
    coords: dict[Any, Any] = {dim: _texts(array[dim].values) for dim in array.dims}
    if len(set(coords[CONDITION])) < len(coords[CONDITION]):
        raise InputError(f"features: a condition stands twice in {listing(coords[CONDITION])}")
    for name, trait in array.coords.items():
        if trait.dims == ("subject",) and name != "subject":
            key = column_name(str(name))
            coords[f"subject_{key}" if key in (*coords, "features") else key] = (
                "subject",
                _typed(trait),
            )
    cells = {dim: array.sizes[dim] for dim in ROWS}
    for name, default in (("span_group", ""), ("duration", np.nan)):
        given = array[name].variable if name in array.coords else xr.Variable((), default)
        coords[name] = given.set_dims(cells).transpose(*ROWS)
    return xr.Dataset({"features": (array.dims, np.asarray(array.values, np.float64))}, coords)


def _checked(features: object) -> xr.DataArray:
    array = features.get("features") if isinstance(features, xr.Dataset) else features
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"features: this {type(features).__name__} is no labelled array; give an "
            "xarray.DataArray, such as the variable `features` of a feature store"
        )
    if "subject" not in array.dims:
        raise InputError(
            f"features: its dimensions ({listing(array.dims)}) lack subject, which the folds need; "
            "rename one, or join the subjects with xarray.concat"
        )
    if array.dtype.kind not in "fiub" or not array.size:
        raise InputError(f"features: it holds no real numbers ({array.dtype}, {array.shape})")
    return array


def _texts(labels: Any) -> Any:
    return np.array(
        [f"{x:.15g}" if isinstance(x, float) else str(x) for x in labels.tolist()], object
    )


def _typed(trait: xr.DataArray) -> Any:
    """Numbers with NaN, or text that is empty where it is unknown."""
    values = pd.Series(trait.values.tolist() if trait.dtype.kind in "OT" else trait.values)
    if values.dtype.kind in "fiu":
        return values.to_numpy(np.float64)
    return np.where(values.isna(), "", _texts(values))
