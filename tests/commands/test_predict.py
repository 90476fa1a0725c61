import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import xarray as xr
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

import eegrec
from tests.support import RECIPE, command, noise, write_cohort, write_edf


@pytest.fixture(scope="module")
def home(tmp_path_factory, client):
    home = tmp_path_factory.mktemp("fitted")
    (home / "recipe.toml").write_text(RECIPE)
    for name, subjects in (("old", "abcd"), ("new", ["x", "=1+1"])):
        cohort = write_cohort(home / name, subjects)
        eegrec.run(
            home / "recipe.toml",
            cohort,
            home / f"{name}-out",
            until="models",
            scheduler=client,
            overrides={"segments.length": "2s"},
        )
    return home


@pytest.fixture
def predict(home, client):
    return lambda source, **options: eegrec.predict(
        home / "old-out", source, scheduler=client, **options
    )


def test_a_new_process_equals_scikit_learn_fitted_to_the_stored_features(home, tmp_path):
    old, new = (
        xr.open_zarr(home / f"{n}-out/features/power.zarr").features for n in ("old", "new")
    )
    peer = make_pipeline(MinMaxScaler(), SVC(kernel="linear", tol=1e-6))
    peer.fit(old.values.reshape(16, -1), np.tile([0, 0, 1, 1], 4))
    expected = peer.decision_function(new.values.reshape(8, -1)).reshape(4, 2).mean(axis=1)
    shutil.copytree(home / "old-out", tmp_path / "moved", ignore=shutil.ignore_patterns("*.zarr"))
    done = command(
        "predict", tmp_path / "moved", home / "new", "--model", "power-svm", "--workers", 1
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("subject,condition,predicted,")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table.subject.tolist() == ["'=1+1"] * 2 + ["x"] * 2
    assert table.predicted.tolist() == table.condition.tolist() == ["open", "closed"] * 2
    np.testing.assert_allclose(table.margin, abs(expected), atol=5e-3)


def test_unlabelled_recordings_in_another_order_and_at_another_rate(predict, home, tmp_path):
    x = eegrec.read(home / "new/x_closed.edf").values * 1e6
    write_edf(tmp_path / "turned.edf", [*x[::-1], x[0]], ["EEG O1-REF", "cz", "Fz", "Pz"])
    write_edf(tmp_path / "fast.edf", scipy.signal.resample(x, 800, axis=1), sfreq=200)
    shutil.copy(home / "new/x_closed.edf", tmp_path)
    table = predict(tmp_path, model="power-svm").set_index("subject")
    assert table.condition.to_dict() == {"fast": "", "turned": "", "x": "closed"}
    assert set(table.predicted) == {"closed"}
    assert table.margin["turned"] == pytest.approx(table.margin["x"], rel=1e-6)
    assert table.margin["fast"] == pytest.approx(table.margin["x"], rel=0.1)
    (tmp_path / "m.csv").write_text("file,subject\nturned.edf,007\n")
    assert predict(tmp_path / "m.csv").values[:, :3].tolist() == [["007", "", "closed"]]


def test_a_missing_channel_is_named(predict, tmp_path):
    write_edf(tmp_path / "few.edf", noise(0)[:2], ["Fz", "O1"])
    with pytest.raises(eegrec.InputError, match=r"few\.edf: it lacks Cz.*--impute"):
        predict(tmp_path)
    write_edf(tmp_path / "full.edf", noise(0))
    write_edf(tmp_path / "short.edf", noise(0, 1))
    table = predict(tmp_path)
    assert (table.subject.tolist(), list(table.attrs["left_out"])) == (
        ["full"],
        ["few.edf", "short.edf"],
    )
    assert predict(tmp_path / "few.edf", impute=True).subject.tolist() == ["few"]


def test_what_cannot_be_applied_is_explained(predict, home, tmp_path):
    with pytest.raises(eegrec.InputError, match="did you mean 'power-svm'"):
        predict(home / "new", model="powr-svm")
    with pytest.raises(eegrec.InputError, match="the model fixes all but"):
        predict(home / "new", overrides={"clean.notch": 20})
    with pytest.raises(eegrec.InputError, match=r"no results\.json"):
        eegrec.predict(tmp_path, home / "new")
    shutil.copy(home / "old-out/results.json", tmp_path)
    shutil.copytree(home / "new-out/models", tmp_path / "models")
    with pytest.raises(eegrec.InputError, match="of another run"):
        eegrec.predict(tmp_path, home / "new")
    assert json.loads((tmp_path / "models/delay-svm.json").read_text())["classes"] == [
        "open",
        "closed",
    ]


def test_the_first_model_follows_the_order_of_the_recipe(run, recipe):
    assert run().models[0]["name"] == "delay-svm"
    head, delay, power = RECIPE.partition("[models]")[0].split("[features.")
    recipe.write_text("[features.".join([head, power, delay]) + RECIPE[RECIPE.index("[models]") :])
    assert run().models[0]["name"] == "power-svm"


def test_by_segment_shows_a_change_within_a_recording(predict, tmp_path):
    data = noise(0, 8)
    data[-1, 400:] += 60 * np.sin(2 * np.pi * 10 * np.arange(400) / 100)
    frame = predict(write_edf(tmp_path / "x.edf", data), model="power-svm", by_segment=True)
    assert frame.predicted.tolist() == ["open", "open", "closed", "closed"]
    assert (frame.onset.tolist(), set(frame.source)) == ([0, 2, 4, 6], {"x.edf"})
