"""The eyes recipe on real EEG, against pyunicorn's values and the published radii."""

import csv

import pytest
import xarray as xr

import eegrec


@pytest.fixture(scope="module")
def study(data, client, tmp_path_factory):
    out = tmp_path_factory.mktemp("eyes")
    return out, eegrec.run(
        "eyes",
        data / "eegbci",
        out,
        scheduler=client,
        until="models",
        overrides={"models.permutations": 0, "models.electrodes": False},
    )


def test_reference_values(study, data):
    with (data / "rqa-reference.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 24
    for row in rows:
        where = {key: row.pop(key) for key in ("subject", "condition", "channel")}
        store = xr.open_zarr(study[0] / "features" / f"{row.pop('states')}.zarr")
        found = store.features.sel(**where, segment=0).to_series().to_dict()
        del row["n_states"]
        expected = {name: float(value) for name, value in row.items()}
        assert found["radius"] == pytest.approx(expected["radius"], rel=1e-5)
        assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("name", "radii"), [("stft", [10.23, 15.84]), ("delay", [0.21, 0.36])])
def test_radii_of_the_papers_figure_10(study, name, radii):
    features = xr.open_zarr(study[0] / "features" / f"{name}.zarr").features
    found = features.sel(subject="S001", channel="O1", measure="radius", segment=0)
    assert found.values.round(2).tolist() == radii


def test_accuracies_are_near_those_of_an_independent_prototype(study):
    expected = {
        "stft-svm": 0.825,
        "delay-svm": 0.790,
        "bandpower-svm": 0.905,
        "stft-prototype": 0.695,
        "delay-prototype": 0.635,
        "bandpower-prototype": 0.780,
    }
    found = {record["name"]: record["accuracy"] for record in study[1].models}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("features", ["stft", "delay"])
def test_the_rows_of_the_papers_table_1_under_both_validations(study, features):
    rows = {(r["model"], r["validation"]): r for r in study[1].models if r["features"] == features}
    for validation in ("subject-wise", "paper"):
        plain, selected = rows["svm", validation], rows["svm-rfe", validation]
        assert plain["n_selected"] == 320 > selected["n_selected"]
        assert list(selected["per_class"]) == ["eyes_open", "eyes_closed"]
        assert selected["optimistic"] == (validation == "paper")
    assert rows["svm-rfe", "paper"]["accuracy"] > rows["svm-rfe", "subject-wise"]["accuracy"] + 0.1
