"""Arrays along subject, condition and a count: of spans, segments or recordings.

Each subject and condition uses the first places, and the rest is padding. One recording of hours
among thousands of a minute makes such an array nearly all padding, so it is never held whole.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

SMALL = 2**19  # values; an array of no more is stored and read in one piece
_TILE = 256, 64  # subjects and places

Places = tuple[NDArray[np.int64], ...]  # the indices along the three dimensions


class Ragged(NamedTuple):
    """A table without its padding."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    places: NDArray[np.int64]  # (value, dimension)
    values: NDArray[Any]
    fill: Any

    @property
    def chunks(self) -> tuple[int, ...]:
        if np.prod(self.shape) <= SMALL:
            return self.shape
        return tuple(map(min, self.shape, (_TILE[0], self.shape[1], _TILE[1])))

    def tiles(self) -> Iterator[tuple[tuple[int, ...], NDArray[Any]]]:
        """The chunks that hold a place in use, in order, each with its index."""
        indices, within = np.divmod(self.places, self.chunks)
        order = np.lexsort(indices.T[::-1])
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(indices[order], axis=0).any(1))):
            index = indices[rows[0]]
            shape = np.minimum(self.chunks, self.shape - index * self.chunks)
            tile = np.full(shape, self.fill, self.values.dtype)
            tile[*within[rows].T] = self.values[rows]
            yield tuple(index.tolist()), tile


def ragged_tables(
    dim: str,
    cells: tuple[int, int],
    rows: Mapping[tuple[int, int], Sequence[Sequence[Any]]],
    fills: Mapping[str, Any],
) -> dict[str, Ragged]:
    """A table for each column of the `rows`, which are by subject and condition."""
    dims, shape = ("subject", "condition", dim), (*cells, max(map(len, rows.values())))
    at = np.array([(*cell, k) for cell, own in rows.items() for k in range(len(own))])
    columns = zip(*(row for own in rows.values() for row in own), strict=True)
    return {
        name: Ragged(dims, shape, at, np.array(column, object if fill == "" else type(fill)), fill)
        for (name, fill), column in zip(fills.items(), columns, strict=True)
    }


def places(counts: NDArray[np.int64]) -> Places:
    """All that are in use, in order, from their number in each subject and condition."""
    flat = counts.ravel()
    cells = np.repeat(np.arange(len(flat)), flat)
    along = np.arange(len(cells)) - (np.cumsum(flat) - flat)[cells]
    return *np.divmod(cells, counts.shape[1]), along


def used(table: xr.DataArray, is_used: Callable[[NDArray[Any]], Any]) -> NDArray[np.int64]:
    """How many places each subject and condition uses."""
    if table.size <= SMALL:
        return np.count_nonzero(is_used(table.values), axis=2)
    counts, subjects = np.zeros(table.shape[:2], np.int64), np.arange(len(table))
    for band in _bands(table):
        counts[subjects] += is_used(table.variable[subjects, :, band].values).sum(axis=2)
        if not len(subjects := np.flatnonzero(counts.max(axis=1) == band.stop)):
            break
    return counts


def pick(array: xr.DataArray, at: Places | NDArray[np.int64]) -> NDArray[Any]:
    """`array.values[at]`, read with hardly any padding."""
    if array.size <= SMALL:
        return array.values[*at]
    found = np.empty((len(at[0]), *array.shape[3:]), array.dtype)
    for band in _bands(array):
        if (rows := (band.start <= at[2]) & (at[2] < band.stop)).any():
            subjects, among = np.unique(at[0][rows], return_inverse=True)
            values = array.variable[subjects, :, band].values
            found[rows] = values[among, at[1][rows], at[2][rows] - band.start]
    return found


def _bands(array: xr.DataArray) -> Iterator[slice]:
    """Each is as wide as all before it, so a subject is read at most twice as far as it goes."""
    start = 0
    while start < array.shape[2]:
        yield slice(start, start := max(1, 2 * start))


def span_counts(recordings: xr.Dataset) -> NDArray[np.int64]:
    return used(recordings.span_length, lambda lengths: lengths > 0)


def recording_counts(quality: xr.Dataset) -> NDArray[np.int64]:
    return used(quality.source, lambda names: names != "")


def recording_places(store: xr.Dataset) -> Places:
    """In a store along `recording`. That of ICA has holes, where it did not suit."""
    if store.attrs["kind"] == "ica":
        return np.nonzero(store.source.values != "")
    return places(recording_counts(store))
