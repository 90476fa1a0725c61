"""Read a store of features for the cost of what was recorded.

Its arrays are padded to the most segments that any subject has. One recording of hours among many
of a minute makes them almost all padding.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from eegrec.store.ragged import places, used

COUNTS = "number of segments"  # a coordinate that stands in for `span`
_CELLS = 2**21  # that are read at a time, unless one subject has more


def segment_counts(array: xr.DataArray) -> NDArray[np.int64]:
    """By subject and condition. An array that is from no store has no padding that is known."""
    if COUNTS in array.coords:
        return array[COUNTS].values
    if "span" in array.coords and array.span.dims == array.dims[:3]:
        return used(array.span, lambda spans: spans >= 0)
    return np.full(array.shape[:2], array.shape[2])


def blocks(array: xr.DataArray) -> Iterator[tuple[slice, NDArray[Any]]]:
    """Runs of subjects, with their values as far as the last segment that any of them has."""
    counts, first, width = segment_counts(array).max(axis=1).tolist(), 0, 1
    each = array.shape[1] * math.prod(array.shape[3:])
    for stop, count in enumerate(counts):
        if stop > first and (stop + 1 - first) * max(width, count) * each > _CELLS:
            yield slice(first, stop), array.variable[first:stop, :, :width].values
            first, width = stop, 1
        width = max(width, count)
    yield slice(first, None), array.variable[first:, :, :width].values


def read_rows(array: xr.DataArray, out: NDArray[Any]) -> None:
    """Fill a row for each of the `places`."""
    counts, done = segment_counts(array), 0
    for subjects, values in blocks(array):
        rows = values[places(counts[subjects])]
        out[done : done + len(rows)] = rows.reshape(len(rows), out.shape[1])
        done += len(rows)
