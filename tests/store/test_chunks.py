import json

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from zarr.codecs import Crc32cCodec, ZstdCodec

from eegrec.store import chunks

NUMBERS = st.sampled_from([np.nan, 0, -1.5, 1e4, np.inf])
TEXTS = st.sampled_from(["", "missing", "NaN", "é\n中"])


def laid(dtype, fill, **keys):
    held, keys = {}, {"compressors": (ZstdCodec(level=1), Crc32cCodec())} | keys
    array = zarr.create_array(
        held, shape=(1, 3, 2), chunks=(1, 4, 2), dtype=dtype, fill_value=fill, **keys
    )
    return held, array, json.loads(held["zarr.json"].to_bytes())


@pytest.mark.parametrize(
    ("dtype", "fill", "items"),
    [*((f"f{k}", np.nan, NUMBERS) for k in (2, 4, 8)), (str, "", TEXTS), (str, "missing", TEXTS)],
)
@given(st.data(), st.integers(1, 3))
def test_the_bytes_are_zarrs(dtype, fill, items, data, size):
    held, array, metadata = laid(dtype, fill)
    cells = data.draw(st.lists(items, min_size=2 * size, max_size=2 * size))
    values, region = np.array(cells, chunks.dtype_of(metadata)).reshape(size, 2), np.s_[0, :size]
    array[region] = values
    expected = held["c/0/0/0"].to_bytes() if "c/0/0/0" in held else None
    assert chunks.is_plain(metadata)
    assert chunks.encoded(metadata, region, values) == expected
    np.testing.assert_array_equal(chunks.decoded(metadata, expected)[region], array[region])


def test_other_codecs_are_left_to_zarr():
    assert not chunks.is_plain(laid("f8", np.nan, compressors=None)[2])
