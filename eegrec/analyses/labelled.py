"""Any labelled array of features, in the form of a feature store."""

import hashlib
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.analyses.arrays import Floats
from eegrec.analyses.naming import CONDITION
from eegrec.analyses.traits import Roll
from eegrec.errors import InputError
from eegrec.features.recorded import COUNTS
from eegrec.messages import listing
from eegrec.recordings.finding.records import column_name
from eegrec.recordings.finding.sources import NO_CONDITION
from eegrec.recordings.persons import joined
from eegrec.recordings.traits import PERSON
from eegrec.store.ragged import SMALL

ROWS = ("subject", CONDITION, "segment")
_KNOWN, _OF_SEGMENTS = (*ROWS, "channel"), ("span_group", "duration")
_SAMPLED = 16  # features, by which segments are compared at first
_TELLING = 8  # different fractional values, in which no two strangers agree


def as_store(features: object) -> xr.Dataset:
    """The dimensions that it lacks get the size 1; labels and traits become as in a store."""
    array = as_array(features)
    if CONDITION not in array.dims and CONDITION in array.coords and array[CONDITION].ndim:
        raise InputError(
            "features: condition must be a dimension; give a trait of the subjects another name, "
            "and name that as the target"
        )
    further = [dim for dim in array.dims if dim not in _KNOWN]
    dims = [
        *_KNOWN,
        *(f"{dim}_" if dim in ("features", PERSON, *_OF_SEGMENTS) else dim for dim in further),
    ]
    sizes = {dim: array.sizes.get(dim, 1) for dim in (*_KNOWN, *further)}
    coords: dict[Any, Any] = {
        new: _labels(array, old) for new, old in zip(dims, sizes, strict=True)
    }
    if len(set(coords[CONDITION])) < len(coords[CONDITION]):
        raise InputError(f"features: a condition stands twice in {listing(coords[CONDITION])}")
    for name, trait in array.coords.items():
        if trait.dims == ("subject",) and name not in ("subject", "span_group"):
            key = column_name(str(name))
            taken = key in (*coords, "features", *_OF_SEGMENTS)
            coords["subject_" * taken + key] = "subject", _typed(trait)
    if _is_large_and_stored(array):  # it stays where it is
        coords |= {name: array[name].variable for name in _OF_SEGMENTS}
        coords[COUNTS] = ROWS[:2], _reach(array.span)
        unread = array.variable.copy(deep=False)
        unread.dims = dims
        return xr.Dataset({"features": unread}, coords)
    coords |= _of_segments(array, {dim: sizes[dim] for dim in ROWS})
    values = np.asarray(array.variable.set_dims(sizes).values, np.float64)
    store = xr.Dataset({"features": (dims, values)}, coords)
    return with_links(store, copies) if (copies := _copies(values)) else store


def linked_subjects(store: xr.Dataset) -> list[list[int]]:
    """The pairs of a subject and the first that is the same person, as indices."""
    persons = Roll.of_store(store, np.empty(0, bool)).persons
    firsts = np.unique(persons, return_index=True)[1][persons]
    return [[first, k] for k, first in enumerate(firsts.tolist()) if first != k]


def with_links(store: xr.Dataset, groups: list[list[int]]) -> xr.Dataset:
    """The store, in which the subjects at each of these groups of indices are one person too."""
    firsts = joined(range(store.sizes["subject"]), [*linked_subjects(store), *groups])
    return store.assign_coords(
        {PERSON: ("subject", np.array([*map(str, firsts.values())], object))}
    )


def _copies(values: Floats) -> list[list[int]]:
    """The groups of subjects who have a segment with the very same features.

    Strangers may agree in counts, or in a few values, so those do not tell.
    """
    cells = values.reshape(len(values), values.shape[1] * values.shape[2], -1)
    sample = cells[..., :: cells.shape[2] // _SAMPLED + 1]
    marks = np.einsum(
        "ijk,k", np.nan_to_num(sample, posinf=0, neginf=0), np.cos(range(sample.shape[2]))
    )
    subjects, places = np.nonzero(marks)
    _, mark, counts = np.unique(marks[subjects, places], return_inverse=True, return_counts=True)
    owners = defaultdict(set)
    for subject, place in np.c_[subjects, places][counts[mark] > 1].tolist():
        row = cells[subject, place]
        finite = row[np.isfinite(row)]
        if len(np.unique(finite[finite % 1 != 0])) >= _TELLING:
            owners[hashlib.sha256(row.tobytes()).digest()].add(subject)
    return [sorted(group) for group in owners.values() if len(group) > 1]


def _is_large_and_stored(array: xr.DataArray) -> bool:
    kinds = {"span": "i", "onset": "f", "duration": "f", "span_group": "OUT"}
    return (array.size > SMALL and array.dims[:4] == _KNOWN and array.dtype == np.float64) and all(
        name in array.coords and array[name].dims == ROWS and array[name].dtype.kind in kind
        for name, kind in kinds.items()
    )


def _reach(spans: xr.DataArray) -> Any:
    """As far as the last segment in use, since the user may have put them in any order."""
    step = max(1, 8 * SMALL // spans[0].size)
    slabs = (spans.variable[k : k + step].values >= 0 for k in range(0, len(spans), step))
    ranks = np.arange(1, spans.shape[2] + 1)
    return np.concatenate([(slab * ranks).max(axis=2) for slab in slabs])


def _labels(array: xr.DataArray, dim: Any) -> Any:
    if dim in array.dims or (dim in array.coords and not array[dim].ndim):
        return _texts(np.atleast_1d(array[dim].values))
    return np.array([NO_CONDITION if dim == CONDITION else "0"], object)


def _of_segments(array: xr.DataArray, cells: dict[Any, int]) -> dict[str, xr.Variable]:
    """A `duration` of subjects is a trait, such as that of an illness."""
    groups, durations = (array.coords.get(name) for name in _OF_SEGMENTS)
    if groups is None:
        groups = xr.DataArray("")
    elif not set(groups.dims) <= set(ROWS):
        raise InputError(f"features: span_group may lie only along {listing(ROWS)}; rename it")
    if (
        durations is None
        or durations.dims == ("subject",)
        or durations.dtype.kind not in "fiu"
        or not set(durations.dims) <= set(ROWS)
    ):
        durations = xr.DataArray(np.nan)
    texts = xr.Variable(groups.dims, _texts(groups.values.ravel()).reshape(groups.shape))
    return {"span_group": texts.set_dims(cells), "duration": durations.variable.set_dims(cells)}


def as_array(features: object) -> xr.DataArray:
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
    def text(label: Any) -> str:
        if isinstance(label, bytes):
            return label.decode(errors="replace")
        return f"{label:.15g}" if isinstance(label, float) else str(label)

    return np.array([text(label) for label in labels.tolist()], object)


def _typed(trait: xr.DataArray) -> Any:
    """Numbers with NaN, or text that is empty where it is unknown."""
    values = pd.Series(trait.values.tolist() if trait.dtype.kind in "OT" else trait.values)
    if values.dtype.kind in "fiu":
        return values.to_numpy(np.float64)
    return np.where(values.isna(), "", _texts(values))
