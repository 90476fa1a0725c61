"""Write a store's labels and tables, and tell whether they still read as they were written."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray

from eegrec.store.chunks import CODECS
from eegrec.store.fingerprints import digest, fingerprint
from eegrec.store.layout import Layout
from eegrec.store.ragged import Ragged

_CHUNK = 2**19  # along each dimension, unless the table is ragged


def write_labels(group: zarr.Group, layout: Layout) -> None:
    for name, table in layout.tables.variables.items():
        array = _create(group, str(name), table)
        array[...] = table.values.astype(array.dtype)
    for name, ragged in layout.ragged.items():
        array = _create(group, name, ragged)
        for index, tile in ragged.tiles():
            array.blocks[index] = tile.astype(array.dtype)
    if layout.samples:
        like = xr.Variable("time", np.broadcast_to(0.0, layout.samples), {"units": "s"})
        array = _create(group, "time", like)
        for part, seconds in times(layout.samples, layout.attrs["sfreq"]):
            array[part] = seconds


def times(samples: int, sfreq: float) -> Iterator[tuple[slice, NDArray[Any]]]:
    """The labels of `time` in seconds, part by part."""
    for start in range(0, samples, _CHUNK):
        stop = min(start + _CHUNK, samples)
        yield slice(start, stop), np.arange(start, stop) / sfreq


def _plain_chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A table that has other chunks than these is in tiles."""
    return tuple(min(max(size, 1), _CHUNK) for size in shape)


def _create(group: zarr.Group, name: str, like: xr.Variable | Ragged) -> Any:
    if isinstance(like, Ragged):
        dtype, chunks, fill, attrs = like.values.dtype, like.chunks, like.fill, {}
    else:
        dtype, chunks = like.dtype, _plain_chunks(like.shape)
        fill, attrs = np.nan if dtype.kind == "f" else None, like.attrs
    return group.create_array(
        name,
        shape=like.shape,
        chunks=chunks,
        dtype=str if dtype.kind in "OUT" else dtype,
        fill_value=fill,
        compressors=CODECS,
        dimension_names=[str(dim) for dim in like.dims],
        attributes=attrs,
    )


def planned_digests(layout: Layout) -> dict[str, str]:
    found = {str(name): digest([table.values]) for name, table in layout.tables.variables.items()}
    for name, table in layout.ragged.items():
        if table.chunks == table.shape:
            found[name] = digest(tile for _, tile in table.tiles())
        else:
            found[name] = _of_tiles(table.shape, table.fill, table.tiles())
    return found


def stored_digest(array: Any, indices: Iterable[tuple[int, ...]]) -> str:
    """`indices` are those of the chunks that it has stored."""
    if array.chunks == _plain_chunks(array.shape):
        return digest([array[...]])
    tiles = ((index, array.blocks[index]) for index in sorted(indices))
    return _of_tiles(array.shape, array.fill_value, tiles)


def _of_tiles(shape: Any, fill: Any, tiles: Iterable[tuple[Any, NDArray[Any]]]) -> str:
    """A tile of nothing but the fill value is not stored, and so does not count."""
    digests = []
    for index, tile in tiles:
        if len(at := np.flatnonzero(tile == tile if fill != fill else tile != fill)):
            digests.append((index, digest([at, tile.ravel()[at]])))
    return fingerprint(shape, digests)
