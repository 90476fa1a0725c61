"""`init`, then `run`, as a new user would."""

import shutil

import pytest
import xarray as xr

import eegrec
from eegrec.cluster.console import Console
from eegrec.commands.init import write_recipe
from eegrec.recordings.finding.sources import Input
from tests.support import noise, write_edf


@pytest.fixture
def init_and_run(tmp_path, out, client):
    def go(source, sfreq=None):
        text = write_recipe(source, Input(), tmp_path / "new.toml", Console())
        assert ("# sfreq =\n" in text) == bool(sfreq)
        (tmp_path / "new.toml").write_text(text.replace("# sfreq =", f"sfreq = {sfreq}"), "utf-8")
        outcome = eegrec.run(tmp_path / "new.toml", source, out, until="models", scheduler=client)
        assert not outcome.left_out
        return xr.open_zarr(out / "features/dynamics.zarr"), outcome.models

    return go


def test_bonn_folders(data, tmp_path, init_and_run):
    for path in (data / "epilepsy/bonn").glob("[AE]*/?00[1-6].*"):
        (tmp_path / "bonn" / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, tmp_path / "bonn" / path.parent.name / path.name)
    store, models = init_and_run(tmp_path / "bonn", 173.61)
    assert store.features.shape[:4] == (12, 2, 4, 1)
    assert len(models) == 2
    assert any(
        "each file name counts as a subject" in note
        for note in xr.open_zarr(store.encoding["source"] + "/../../recordings.zarr").attrs["notes"]
    )


@pytest.mark.parametrize(
    ("source", "sfreq", "shape", "why"),
    [
        ("formats/bids/tiny_bids", None, (1, 1, 1, 64), "1 condition"),
        ("formats/text/uci_eeg_eye_state.csv", 128, (1, 2, 60, 14), "each have only one"),
    ],
)
def test_too_little_to_classify_ends_with_features_and_the_reason(
    data, init_and_run, capsys, source, sfreq, shape, why
):
    store, models = init_and_run(data / source, sfreq)
    assert (store.features.shape[:4], models) == (shape, [])
    assert (store.status == "ok").any()
    assert why in capsys.readouterr().err


def test_mixed_rates_lengths_and_awkward_names(tmp_path, init_and_run):
    for k, subject in enumerate(['"é', "008", "007"]):
        for condition, sfreq in (("yeux fermés", 100), ("#2", 200)):
            write_edf(
                tmp_path / f"in/{subject}/{condition}.edf",
                noise(k, 4 + 2 * k, sfreq=sfreq),
                sfreq=sfreq,
            )
    (tmp_path / "in/m.csv").write_text(
        "path,subject,condition\n"
        + "".join(
            f"00{7 + k}/{name}.edf,s{k},{name}\n"
            for k in range(2)
            for name in ("yeux fermés", "#2")
        ),
        encoding="utf-8",
    )
    store, models = init_and_run(tmp_path / "in/m.csv")
    assert (store.attrs["sfreq"], store.condition.values.tolist(), len(models)) == (
        100,
        ["#2", "yeux fermés"],
        2,
    )


def test_an_existing_recipe_is_kept(cohort, recipe):
    before = recipe.read_text()
    with pytest.raises(eegrec.InputError, match="left untouched"):
        write_recipe(cohort, Input(), recipe, Console())
    assert recipe.read_text() == before
