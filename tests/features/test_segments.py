"""Which segments a recording gives: of one length, and from all over it."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import eegrec
from eegrec.features.segmented import Segment, read_segments
from eegrec.features.segments import Extent, Segments
from tests.support import noise, write_edf


def extents(*conditions):
    """From the lengths of each recording's spans, by condition."""
    return [
        Extent((subject, condition), "file", "", length)
        for condition, recordings in enumerate(conditions)
        for subject, spans in enumerate(recordings)
        for length in np.atleast_1d(spans).tolist()
    ]


@pytest.mark.parametrize(
    ("conditions", "length"),
    [
        ([[30, 30], [30]], None),
        ([[10] * 3, [30] * 40], 10),
        ([[10] * 12 + [30] * 36], 10),
        ([[600, 601, 590] * 10 + [30]], 590),  # one was broken off
        ([[600, [400, 195, 3]]], 195),  # one has gaps
    ],
)
def test_the_one_length_is_what_nearly_every_recording_can_give(conditions, length):
    assert Segments().of_one_length(extents(*conditions)).length == length
    assert Segments(length=7).of_one_length(extents(*conditions)).length == 7


@given(st.lists(st.integers(1, 300), min_size=1, max_size=6), st.integers(1, 20))
def test_a_count_takes_the_middle_of_each_equal_share(spans, count):
    def listed(**keys):
        cuts = Segments(length=10, **keys).of_spans(extents([spans]), 100)
        return [(k, *segment) for k, own in enumerate(cuts) for segment in own]

    every = listed()
    middles = [int((k + 0.5) * len(every) / count + 1e-9) for k in range(count)]
    assert listed(count=count) == ([every[k] for k in middles] if len(every) > count else every)


def test_the_signal_between_distant_segments_is_not_read():
    class Counting:
        size = 0

        def read(self, subject, condition, start, stop):
            self.size += stop - start
            return np.arange(start, stop)[None]

    starts, store = [0, 10, 10**9], Counting()
    pieces = read_segments(store, (0, 0), [Segment(0, k, 10, 0, "", "") for k in starts])
    assert [piece.tolist() for piece in pieces] == [[list(range(k, k + 10))] for k in starts]
    assert store.size == 30


def test_a_model_cannot_tell_noise_by_its_length(tmp_path, recipe, out, client):
    for k in range(16):
        condition, seconds = ("open", 3) if k % 2 else ("closed", 10)
        write_edf(tmp_path / f"in/s{k}_{condition}.edf", noise(k, seconds))
    keys = {"features.power": None, "models.classifiers": "svm", "models.permutations": 0}
    [record] = eegrec.run(
        recipe, tmp_path / "in", out, overrides=keys, until="models", scheduler=client
    ).models
    assert record["balanced_interval"][0] < 0.5 < record["balanced_interval"][1]
    durations = xr.open_zarr(out / "features/delay.zarr").duration.values
    assert set(durations[np.isfinite(durations)]) == {3}
    assert json.loads((out / "results.json").read_text())["recipe"]["segments"] == {"length": 300}

    keys = {"features.power": None, "models": None}
    eegrec.run(recipe, tmp_path / "in", out, overrides=keys, until="features", scheduler=client)
    assert np.nanmax(xr.open_zarr(out / "features/delay.zarr").duration) == 10
