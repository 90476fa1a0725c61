import tracemalloc
from unittest.mock import patch

import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from eegrec.analyses.models.table import feature_table
from eegrec.analyses.statistics.subjects import subject_means
from eegrec.features import recorded

ROWS = "subject", "condition", "segment"


def store_of(counts, values):
    there = np.arange(values.shape[2]) < counts[..., None]
    coords = {"span": (ROWS, there - 1), "span_group": (ROWS, np.where(there, "run", ""))}
    coords |= {dim: [f"{dim}{k}" for k in range(values.shape[n])] for n, dim in enumerate(ROWS[:2])}
    return xr.Dataset({"features": ((*ROWS, "channel"), values)}, coords), there


@given(
    arrays(int, array_shapes(min_dims=2, max_dims=2), elements=st.integers(0, 7)),
    st.sampled_from([1, 40, 10**6]),
)
def test_the_rows_are_those_of_the_padded_array(counts, budget):
    values = np.random.default_rng(0).normal(size=(*counts.shape, 7, 2))
    (store, there), rows = store_of(counts, values), np.empty((counts.sum(), 2))
    with patch.object(recorded, "_CELLS", budget):
        recorded.read_rows(store.features, rows)
    np.testing.assert_array_equal(rows, values[there])
    np.testing.assert_array_equal(recorded.places(counts), np.nonzero(there))


def test_one_long_recording_does_not_make_the_others_dear():
    counts = np.full((400, 1), 2)
    counts[7] = 500
    store, _ = store_of(counts, np.broadcast_to(1.0, (400, 1, 500, 500)))  # 800 MB, if it is read
    tracemalloc.start()
    shapes = feature_table({"x": store}, {}).values.shape, subject_means(store.features).whole.shape
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert shapes == ((1298, 500), (400, 1, 500)) and peak < 100e6
