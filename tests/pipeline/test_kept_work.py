"""Nothing that was computed or added is lost when the cohort changes."""

import json
import re

import numpy as np
import pytest
import xarray as xr

from tests.support import command, noise, stamps, write_cohort, write_edf

STORES = "recordings", "features/delay", "features/power"


def stored(out):
    return [xr.open_zarr(out / f"{name}.zarr").load() for name in STORES]


def computed(capsys):
    return sum(map(int, re.findall(r"computing (\d+) of", capsys.readouterr().err)))


def shelved(out):
    return [name for name in stamps(out) if "/shelf/" in name]


@pytest.fixture
def site(cohort):
    """Two more subjects in a folder of their own, and a way to unmount and mount it."""
    here, away = write_cohort(cohort / "site", ["aa", "d"]), cohort.parent / "away"
    return lambda: here.rename(away) if here.exists() else away.rename(here)


def test_an_unmounted_folder_is_named_and_costs_nothing(run, site, out, capsys):
    run()
    whole = stored(out)
    site()
    for _ in range(2):
        outcome = run(until="report", overrides={"models.features": []})
        assert "2 subjects: aa, d. Their work was set aside" in capsys.readouterr().err
        assert sorted(outcome.left_out)[:2] == ["site/aa_closed.edf", "site/aa_open.edf"]
    assert "that an earlier run had: aa, d." in outcome.report.read_text("utf-8")
    assert stored(out)[1].subject.values.tolist() == ["a", "b", "c"]
    site()
    assert not run().left_out
    assert (computed(capsys), shelved(out)) == (0, [])
    for now, before in zip(stored(out), whole, strict=True):
        xr.testing.assert_identical(now, before)


@pytest.mark.parametrize("change", ["a channel", "a run", "a condition", "a broken link"])
def test_other_ways_to_go_and_return(run, cohort, out, capsys, change):
    name, labels = {
        "a channel": ("d_open.edf", ["Fz", "Cz", "Pz"]),
        "a run": ("a_open2.edf", ["Fz", "Cz", "O1"]),
    }.get(change, ("b_closed.edf", ["Fz", "Cz", "O1"]))
    path = write_edf(cohort / name, noise(9), labels)
    run(until="features")
    whole, content = stored(out), path.read_bytes()
    path.unlink()
    if change == "a broken link":
        path.symlink_to("nowhere.edf")
    assert list(run(until="features").left_out) == [name]
    capsys.readouterr()
    path.unlink(missing_ok=True)
    path.write_bytes(content)
    run(until="features")
    assert computed(capsys) == 0
    for now, before in zip(stored(out), whole, strict=True):
        xr.testing.assert_identical(now, before)


def test_work_that_was_set_aside_is_used_only_with_its_own_settings(run, site, out, capsys):
    run(until="features")
    site()
    run(until="recordings")
    run(until="features", overrides={"features.delay.threshold.rate": 0.2})
    site()
    capsys.readouterr()
    run(until="features", overrides={"features.delay.threshold.rate": 0.2})
    assert computed(capsys) == 4
    np.testing.assert_allclose(stored(out)[1].features.sel(measure="RR"), 0.2, atol=1e-3)


def test_only_prune_erases(run, recipe, cohort, site, out, client, capsys):
    run()
    site()
    words = "run", recipe, cohort, "-o", out, "--until", "models"
    assert command(*words, "--scheduler", client.scheduler.address).returncode == 3
    assert shelved(out)
    assert len(json.loads((out / "results.json").read_text())["gone"]) == 4
    done = command(*words, "--prune", "--scheduler", client.scheduler.address)
    assert (done.returncode, shelved(out)) == (0, [])
    assert "models: up to date" in done.stderr
    assert json.loads((out / "results.json").read_text())["gone"] == []
    assert not run().left_out
    site()
    capsys.readouterr()
    run(until="features")
    assert computed(capsys) == 16  # four recordings, in quality, recordings and two feature sets


def test_a_renamed_file_has_not_gone(run, cohort):
    run(until="recordings")
    (cohort / "a_open.edf").rename(cohort / "a_open-again.edf")
    assert not run(until="recordings").left_out


def test_what_the_user_added_is_kept_or_moved_aside(run, cohort, out, capsys):
    run(until="features")
    path = out / "features/power.zarr"
    mine = xr.Dataset({"score": ("subject", [1.0, 2, 3]), "gain": ("channel", [4.0, 5, 6])})
    mine.assign_attrs(xr.open_zarr(path).attrs, remark="mine").to_zarr(path, mode="a")
    for name in ("notes.txt", "features/notes.txt", "plots/a.png"):
        (path / name).parent.mkdir(exist_ok=True)
        (path / name).write_text(name)
    write_cohort(cohort, ["aa"])
    run(until="features")
    aside = out / "features/power.added/1.zarr"
    assert f"(score) no longer fits, and was moved to {aside}" in capsys.readouterr().err
    assert xr.open_zarr(aside).score.to_series().to_dict() == {"a": 1, "b": 2, "c": 3}
    store = xr.open_zarr(path)
    assert (store.gain.values.tolist(), store.attrs["remark"]) == ([4, 5, 6], "mine")
    run(until="features", overrides={"features.power.relative": True})
    assert all((path / name).read_text() == name for name in ("notes.txt", "features/notes.txt"))
    assert (path / "plots/a.png").exists()


@pytest.mark.filterwarnings("ignore")
def test_a_coordinate_added_with_plain_xarray_is_never_mislabelled(run, cohort, out, capsys):
    run(until="recordings")
    path = out / "recordings.zarr"
    xr.Dataset(coords={"age": ("subject", [30, 40, 50])}).to_zarr(path, mode="a")
    capsys.readouterr()
    run(until="recordings")
    assert computed(capsys) == 0
    assert xr.open_zarr(path).age.values.tolist() == [30, 40, 50]
    assert xr.open_zarr(path).attrs["complete"]
    for file in cohort.glob("a_*"):
        file.rename(cohort / f"z{file.name[1:]}")
    run(until="recordings")
    assert "age" not in xr.open_zarr(path)
    assert xr.open_zarr(out / "recordings.added/1.zarr").age.sel(subject="a") == 30


def test_convert_leaves_no_lock(cohort, tmp_path, client):
    target = tmp_path / "new/s.zarr"
    done = command("convert", cohort, "-o", target, "--scheduler", client.scheduler.address)
    assert done.returncode == 0
    assert [path.name for path in target.parent.iterdir()] == ["s.zarr"]
