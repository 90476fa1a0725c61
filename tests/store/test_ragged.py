"""Tables of spans and segments cost what was recorded, and read as their dense form does."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import eegrec
from eegrec.commands.export import export
from eegrec.store import ragged
from eegrec.store.ragged import pick, places, ragged_tables, used
from eegrec.store.store import Store
from tests.store.test_store import fill, layout
from tests.support import noise, write_edf

FILLS = {"number": -1, "onset": np.nan, "name": ""}


def stored(path, counts):
    rows = {
        cell: [(k, k / 2, f"{cell}{k}") for k in range(count)]
        for cell, count in np.ndenumerate(counts)
    }
    tables = ragged_tables("span", counts.shape, rows, FILLS)
    plan = replace(layout([f"s{k}" for k in range(len(counts))]), ragged=tables, units=[])
    fill(store := Store(path / "s.zarr", "recordings"), plan)
    return store, plan


@settings(max_examples=10)
@given(st.lists(st.integers(0, 11), min_size=1, max_size=7).filter(any))
def test_tiles_read_as_the_dense_table(tmp_path_factory, counts):
    counts = np.array(counts)[:, None]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ragged, "SMALL", 0)
        patch.setattr(ragged, "_TILE", (2, 3))
        store, _ = stored(tmp_path_factory.mktemp("ragged"), counts)
        data, along = store.open(), np.arange(counts.max())
        dense = np.where(along < counts[..., None], along, -1)
        np.testing.assert_array_equal(data.number, dense)
        np.testing.assert_array_equal(data.onset, np.where(dense < 0, np.nan, dense / 2))
        np.testing.assert_array_equal(used(data.name, lambda names: names != ""), counts)
        at = tuple(each[::-1] for each in places(counts))
        assert pick(data.name, at).tolist() == data.name.values[at].tolist()
        assert not store.faults()


def test_padding_takes_no_room_and_a_lost_tile_is_found(tmp_path):
    counts = np.ones((8000, 1), int)
    counts[1234] = 2500  # dense, a table of numbers would take 160 MB
    tracemalloc.start()
    store, plan = stored(tmp_path, counts)
    data = store.open()
    found = pick(data.number, places(used(data.number, lambda numbers: numbers >= 0)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(found), found.max(), peak < 30e6) == (10_499, 2499, True)
    (tmp_path / "s.zarr/onset/c/4/0/7").unlink()
    assert store.faults() == ["its labels"]
    fill(store, plan)
    assert not store.faults()


def test_what_is_read_from_tiles_equals_what_is_read_whole(run, cohort, out, tmp_path, monkeypatch):
    write_edf(cohort / "b_open2.edf", noise(1, 21))
    overrides, found = {"segments.length": "2s", "features.delay": None}, []
    for small in (ragged.SMALL, 0):
        for module in ("store.ragged", "analyses.labelled"):
            monkeypatch.setattr(f"eegrec.{module}.SMALL", small)
        monkeypatch.setattr(ragged, "_TILE", (2, 1))
        models = run(overrides=overrides).models
        for name in ("quality", "recordings", "features/power"):
            export(out / f"{name}.zarr", tmp_path / "table.csv")
            found.append((tmp_path / "table.csv").read_text())
        features = xr.open_zarr(out / "features/power.zarr").features
        backwards = features.isel(segment=slice(None, None, -1))
        with pytest.warns(UserWarning):
            tested = eegrec.validate(backwards, permutations=0, repeats=1)
            found += [models, tested, eegrec.compare(backwards, "condition").p.values.tolist()]
    assert features.span.encoding["chunks"] == (2, 2, 1)
    assert found[:6] == found[6:]
