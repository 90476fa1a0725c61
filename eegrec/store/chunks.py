"""A unit's values as the bytes of their Zarr chunk.

Zarr gives the same bytes, but takes milliseconds to open an array and to pass a chunk through its
threads. A large cohort has hundreds of thousands of small chunks.
"""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

Metadata = dict[str, Any]  # an array's zarr.json

CODECS = (ZstdCodec(level=1), Crc32cCodec())
_SERIALISERS = {"name": "bytes", "configuration": {"endian": "little"}}, {"name": "vlen-utf8"}


def dtype_of(metadata: Metadata) -> np.dtype[Any]:
    name = metadata["data_type"]
    return np.dtypes.StringDType() if name == "string" else np.dtype(name)


def is_plain(metadata: Metadata) -> bool:
    """Whether it is encoded as eegrec laid it out. A user may have written it anew."""
    first, *rest = metadata["codecs"]
    serialiser = {key: each for key, each in first.items() if each}
    return serialiser in _SERIALISERS and [each["name"] for each in rest] == ["zstd", "crc32c"]


def encoded(metadata: Metadata, region: tuple[Any, ...], values: NDArray[Any]) -> bytes | None:
    """Of a chunk with these values in this region. None if it holds only the fill value."""
    shape, fill = metadata["chunk_grid"]["configuration"]["chunk_shape"], _fill_of(metadata)
    is_text = metadata["data_type"] == "string"
    if is_fill(values, fill):
        return None
    chunk = np.full(shape, fill, object if is_text else values.dtype.newbyteorder("<"))
    chunk[region] = values
    packed = bytes(Zstd(level=1).encode(VLenUTF8().encode(chunk.ravel()) if is_text else chunk))
    return packed + google_crc32c.value(packed).to_bytes(4, "little")


def decoded(metadata: Metadata, content: bytes | None, shape: Any = None) -> NDArray[Any]:
    """The reverse, in the `shape` that it was written in, if the array has another now."""
    shape, dtype = (
        shape or metadata["chunk_grid"]["configuration"]["chunk_shape"],
        dtype_of(metadata),
    )
    if content is None:
        return np.full(shape, _fill_of(metadata), dtype)
    if google_crc32c.value(packed := content[:-4]).to_bytes(4, "little") != content[-4:]:
        raise ValueError("the chunk does not give its checksum")
    unpacked = Zstd().decode(packed)
    if dtype.kind == "T":
        return VLenUTF8().decode(unpacked).reshape(shape)
    return np.frombuffer(unpacked, dtype.newbyteorder("<")).reshape(shape)


def _fill_of(metadata: Metadata) -> Any:
    fill = metadata["fill_value"]
    return np.nan if fill == "NaN" and metadata["data_type"] != "string" else fill


def is_fill(values: NDArray[Any], fill: Any) -> bool:
    return bool((values != values if fill != fill else values == fill).all())
