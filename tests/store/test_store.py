import json

import numpy as np
import pytest
import xarray as xr

from eegrec import InputError
from eegrec.store.layout import Layout, Unit, Variable
from eegrec.store.preparing import prepare
from eegrec.store.store import Store
from tests.support import stamps


def layout(subjects="ab", gain=1):
    """Six samples a subject, in blocks of four."""
    labels = {
        "subject": list(subjects),
        "condition": ["c"],
        "channel": ["x"],
    }
    return Layout(
        kind="recordings",
        variables={"signal": Variable((*labels, "time"), "float32", np.nan)},
        tables=xr.Dataset(coords=labels),
        block=4,
        units=[
            Unit((row, 0, block), size, f"{subject}{block}")
            for row, subject in enumerate(subjects)
            for block, size in enumerate([4, 2])
        ],
        settings={"gain": gain},
        samples=6,
        attrs={"sfreq": 1},
    )


def fill(store, plan, most=None):
    stale = prepare(store, plan)
    for unit in list(stale)[:most]:
        value = ord(unit.inputs[0]) * plan.settings["gain"]
        store.write(unit, {"signal": np.full((1, unit.size), value)})
    if most is None:
        store.set_complete(True)
    return stale


def values(store):
    return xr.open_zarr(store.path).signal.values[:, 0, 0]


@pytest.fixture
def store(out):
    return Store(out / "s.zarr", "recordings")


def test_an_unfinished_store_says_so_and_keeps_its_work(store):
    fill(store, layout(), most=3)
    assert xr.open_zarr(store.path).attrs["complete"] is False
    with pytest.raises(InputError, match="unfinished"):
        store.open()
    assert [unit.place for unit in fill(store, layout())] == [(1, 0, 1)]
    np.testing.assert_array_equal(values(store), [[97] * 6, [98] * 6])


def test_settings_a_then_interrupted_b_then_a(store):
    fill(store, layout())
    assert set(fill(store, layout(gain=2), most=1).values()) == {"gain changed from 1 to 2"}
    np.testing.assert_array_equal(values(store)[:, 0], [194, np.nan])
    assert len(fill(store, layout())) == 4
    np.testing.assert_array_equal(values(store), [[97] * 6, [98] * 6])


def test_a_chunk_of_nan_is_complete_without_a_file(store, out):
    unit = next(iter(prepare(store, layout())))
    store.write(unit, {"signal": -np.full((1, 4), np.nan)})
    assert not (out / "s.zarr/signal/c/0/0/0/0").exists()
    assert not store.damaged([unit])
    assert unit not in prepare(store, layout())


def test_no_label_is_left_on_another_subjects_data(store):
    fill(store, layout("ac"))
    fill(store, layout("abc"), most=0)
    np.testing.assert_array_equal(values(store)[:, 0], [97, np.nan, 99])
    assert not fill(store, layout("c"))
    np.testing.assert_array_equal(values(store), [[99] * 6])


@pytest.mark.parametrize("damage", [lambda p: p.unlink(), lambda p: p.write_bytes(b"x" * 40)])
def test_a_damaged_chunk_is_noticed(store, out, damage):
    fill(store, layout())
    damage(out / "s.zarr/signal/c/1/0/0/0")
    assert store.damaged(layout().units) == [layout().units[2]]


def test_damaged_labels_are_written_again(store, out):
    fill(store, layout())
    (out / "s.zarr/subject/c/0").unlink()
    assert not fill(store, layout())
    assert store.open().subject.values.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("notes.txt", {}, "not an eegrec store"),
        ("zarr.json", {"attributes": {}}, "not an eegrec store"),
        ("zarr.json", {"attributes": {"eegrec_format": 2}}, "upgrade eegrec"),
    ],
)
def test_what_is_not_ours_is_left_untouched(store, out, name, content, message):
    (out / "s.zarr").mkdir(parents=True)
    (out / "s.zarr" / name).write_text(json.dumps(content))
    before = stamps(out)
    with pytest.raises(InputError, match=message):
        prepare(store, layout())
    assert stamps(out) == before


def test_a_move_that_is_cut_short_at_any_step_loses_at_most_one_unit(tmp_path, monkeypatch):
    for step in range(0, 16, 3):
        store, moves = Store(tmp_path / f"{step}.zarr", "recordings"), iter(range(step))
        fill(store, layout("bc"))
        with monkeypatch.context() as patch, pytest.raises(StopIteration):
            patch.setattr(
                store,
                "make_room",
                lambda path, moves=moves, make=store.make_room: (next(moves), make(path)),
            )
            prepare(store, layout("abc"))
        assert store.attrs()["complete"] is False
        stale = prepare(store, layout("abc"))
        whole = [
            unit for unit in layout("abc").units if unit not in stale and not store.damaged([unit])
        ]
        assert len(whole) >= 3
        assert all(
            store.read(u.place[0], 0, 4 * u.place[2], 6)[0, 0] == ord(u.inputs[0]) for u in whole
        )


def test_a_task_of_an_earlier_run_cannot_write_under_new_settings(store):
    [unit, *_] = prepare(store, layout())
    prepare(Store(store.path, "recordings"), layout(gain=2))
    with pytest.raises(OSError, match="another run has changed its settings"):
        store.write(unit, {"signal": np.zeros((1, 4))})


def test_a_chunk_that_a_killed_worker_left_half_written_is_swept_up(tmp_path):
    store = Store(tmp_path / "a.zarr", "recordings")
    fill(store, layout(), most=4)
    torn = tmp_path / f"a.zarr/signal/c/0/0/0/0.{'0f' * 16}.partial"
    torn.write_bytes(b"half")
    store.set_complete(True)
    assert not torn.exists()
    assert store.is_whole()
