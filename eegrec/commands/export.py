"""`eegrec export`: a store as a tidy table, one value a row."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eegrec.errors import InputError
from eegrec.features.recorded import segment_counts
from eegrec.messages import listing
from eegrec.store.folder import files_in
from eegrec.store.places import cache_folder
from eegrec.store.ragged import pick, places, recording_places, span_counts
from eegrec.store.store import Store, kind_of
from eegrec.store.tables import as_csv

_VALUES = 2**20  # in one piece of the table


def export(source: Path, target: Path) -> None:
    """Write the table piece by piece, and give it its name only once it is whole."""
    if not (kind := kind_of(source)):
        inside = listing([*files_in(source / "features", ".zarr"), *files_in(source, ".zarr")])
        remedy = inside or "one, such as OUT/features/NAME.zarr"
        raise InputError(f"{source}: this is not an eegrec store; give {remedy}")
    suffix = target.suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"{target}: its format is unknown; end its name in .csv or .parquet")
    if target.is_dir():
        raise InputError(f"{target}: this is a folder; name a file")
    stored = Store(source, kind)
    store, attrs = stored.open(), stored.attrs()
    if faults := stored.faults():
        raise InputError(f"{source}: it is damaged ({'; '.join(faults)}); repeat its run")
    rows = {"features": _feature_rows, "recordings": _signal_rows, "quality": _quality_rows}
    if kind not in rows:
        raise InputError(f"{source}: its matrices make no table; open it with xarray")
    pieces = rows[kind](store)
    if store.attrs["simulated"]:
        pieces = (piece.assign(simulated=True) for piece in pieces)
    partial = target.with_name(f".{target.name}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        (_write_csv if suffix == ".csv" else _write_parquet)(pieces, partial)
        if stored.attrs() != attrs:
            raise InputError(f"{source}: a run has changed it meanwhile; export it again")
        _replace(target, partial)
    except OSError as error:
        raise OSError(f"{target}: {error.strerror or error}; choose another place") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _replace(target: Path, new: Path) -> None:
    """Replace an export only while it is as eegrec wrote it. The user's cache has its hash."""
    digest = _hash(new)
    old = _hash(target) if target.exists() else digest
    if old != digest and not (cache_folder("exports") / old).exists():
        raise InputError(
            f"{target}: this exists and is not an earlier export as eegrec wrote it, so it was "
            "left untouched; remove it, or choose another name"
        )
    new.replace(target)
    with suppress(OSError, RuntimeError):  # the home is full, not to be written, or unknown
        (cache_folder("exports") / digest).touch()


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write_csv(pieces: Iterator[pd.DataFrame], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, piece in enumerate(pieces):
            file.write(as_csv(piece, header=not index))


def _write_parquet(pieces: Iterator[pd.DataFrame], path: Path) -> None:
    import pyarrow.parquet

    tables = (pyarrow.Table.from_pandas(piece, preserve_index=False) for piece in pieces)
    first = next(tables)
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _feature_rows(store: xr.Dataset) -> Iterator[pd.DataFrame]:
    dims = store.features.dims
    step = max(1, _VALUES // store.features[0, 0, 0].size)
    counts = segment_counts(store.features)
    for subject, condition in np.argwhere(counts):
        for first in range(0, counts[subject, condition], step):
            part = store.isel(
                subject=[subject],
                condition=[condition],
                segment=slice(first, min(first + step, counts[subject, condition])),
            )
            others = [name for name in store.coords if name not in dims]
            columns = {"value": part.features, "status": part.status} | {
                name: part[name] for name in others
            }
            yield _frame({dim: part[dim] for dim in dims} | columns, part.features)


def _signal_rows(store: xr.Dataset) -> Iterator[pd.DataFrame]:
    """`time` is in the span's file. What lies between spans has no rows."""
    step, traits = (
        max(1, _VALUES // store.sizes["channel"]),
        [name for name in store.subject.coords if name != "subject"],
    )
    for subject, condition, index in np.transpose(places(span_counts(store))):
        span = store.isel(subject=subject, condition=condition, span=index)
        start, length = int(span.span_start), int(span.span_length)
        for first in range(0, length, step):
            signal = span.signal[:, start + first : start + min(first + step, length)]
            time = (
                float(span.span_onset) + (first + np.arange(signal.shape[1])) / store.attrs["sfreq"]
            )
            columns = {
                "subject": span.subject,
                "condition": span.condition,
                "span": xr.DataArray(index),
                "channel": span.channel,
                "time": xr.DataArray(time, dims="time"),
                "value": signal,
            }
            yield _frame(
                columns | {name: span[name] for name in ["span_group", "span_source", *traits]},
                signal,
            )


def _quality_rows(store: xr.Dataset) -> Iterator[pd.DataFrame]:
    """A row for each recording and channel, and a column for each figure."""
    dims, at = store.fault.dims, recording_places(store)
    figures = [name for name, each in store.variables.items() if set(each.dims) <= set(dims)]
    names = dict.fromkeys((*dims, "source", "fault", *figures))
    rows = {dim: xr.Variable("row", each) for dim, each in zip(dims, at, strict=False)}

    def column(array: xr.DataArray) -> xr.DataArray:
        if array.dims[:3] == dims[:3]:
            return xr.DataArray(pick(array, at), dims=("row", *array.dims[3:]))
        return xr.DataArray(array.variable.isel(rows, missing_dims="ignore"))

    columns = {name: column(store[name]) for name in names}
    yield _frame(columns, columns["fault"])


def _frame(columns: dict[Any, xr.DataArray], like: xr.DataArray) -> pd.DataFrame:
    flat = {}
    for name, column in columns.items():
        values = column.values
        plain = xr.Variable(
            column.dims, values if values.dtype.kind in "fiu" else values.astype(object)
        )
        flat[name] = plain.set_dims(like.sizes).values.ravel()
    return pd.DataFrame(flat)
