"""The spans that a store of recordings holds."""

from typing import NamedTuple

import xarray as xr

from eegrec.store.ragged import pick, places, span_counts


class StoredSpan(NamedTuple):
    cell: tuple[int, int]  # the indices of its subject and condition
    number: int  # its index along `span`
    start: int
    length: int
    onset: float
    group: str
    source: str


def stored_spans(recordings: xr.Dataset) -> list[StoredSpan]:
    at = places(span_counts(recordings))
    columns = [pick(recordings[f"span_{name}"], at) for name in StoredSpan._fields[2:]]
    rows = zip(*(each.tolist() for each in (*at, *columns)), strict=True)
    return [StoredSpan((subject, condition), *rest) for subject, condition, *rest in rows]
