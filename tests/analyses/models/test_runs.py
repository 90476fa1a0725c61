"""The further questions from files to the report and to `predict`, in a simulated clinic."""

import json
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn import metrics
from sklearn.neighbors import KNeighborsClassifier

import eegrec
from eegrec import InputError, plot
from tests.clinic import write_clinic
from tests.support import noise, write_edf

FOREST = """
from sklearn.ensemble import RandomForestClassifier
forest = RandomForestClassifier({})
"""
BETA = {"features.beta": {"family": "bandpower", "window": "1s", "bands": {"beta": [13, 30]}}}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("clinics")
    for seed, name in enumerate(["old", "new"]):
        write_clinic(home / name, seed, count=12)
        traits = pd.read_csv(home / name / "traits.csv").assign(
            site=["<b>", "<b>", "$x$", "$x$"] * 3
        )
        traits.to_csv(home / name / "traits.csv", index=False)
    return home


@pytest.fixture
def run(home, out, client):
    def run(until="models", plugins=(), **keys):
        overrides = BETA | {f"models.{key}": value for key, value in ({"folds": 3} | keys).items()}
        given = {"overrides": overrides, "plugins": plugins, "until": until, "scheduler": client}
        return eegrec.run(home / "clinic.toml", home / "old", out, **given).models

    return run


@pytest.fixture
def predict(home, out, client):
    return partial(eegrec.predict, out, home / "new", scheduler=client)


def test_a_regression_with_sites_covariates_and_a_baseline(run, predict, home, out, capsys):
    keys = {"target": "age", "task": "regression", "covariates": "sex", "hold_out": "site"}
    first, _ = run("report", **keys, baseline="beta", permutations=9)
    said, page = capsys.readouterr().err, (out / "report.html").read_text("utf-8")
    assert "Error in age on unseen subjects of an unseen site, adjusted for sex, n = 12" in said
    assert "Lead over beta" in said and "<b>" not in page
    assert all(
        e in page
        for e in (
            "Guessing the mean",
            "Does it add anything to beta",
            "linear effects of sex",
            "P-values of R²",
        )
    )
    drawn = {path.stem for path in (out / "figures").iterdir()}
    assert drawn >= {"scatter-power-ridge", "sites-power-ridge", "weights-power-ridge"}
    points = plot.scatter(out).axes[0].collections[0].get_offsets()
    assert metrics.mean_absolute_error(*points.T) == pytest.approx(first["mae"])
    features = xr.open_zarr(out / "features/power.zarr").features
    assert eegrec.validate(features, **keys, permutations=9)[0]["mae"] == first["mae"]

    found = predict(score=True)
    ages = pd.read_csv(home / "new/traits.csv").age
    assert found.true.tolist() == ages.tolist() and "margin" not in found
    assert found.attrs["score"]["r2"] == pytest.approx(metrics.r2_score(ages, found.predicted))
    assert "this is no external validation" in capsys.readouterr().err  # the names recur
    with pytest.raises(InputError, match="adjusted for sex, which is unknown for s00"):
        predict(overrides={"input.traits": None})
    with pytest.raises(InputError, match=r"needs each new subject's sex, from a table: .*no such"):
        predict(overrides={"input.traits": "absent.csv"})


def test_a_stack_with_probabilities_is_scored_in_another_cohort(run, predict, out):
    keys = {"classifiers": ["stack", "svm-rbf"], "features": ["power+beta"], "probabilities": True}
    records = run("report", **keys, baseline="beta", hold_out="site")
    assert [("versus_baseline" in each) for each in records] == [True, True, False, False]
    for name in ("calibration-power+beta-stack", "leads"):
        assert (out / f"figures/{name}.png").exists()
    found = predict(score=True, model="power+beta-svm-rbf")
    score, chances = found.attrs["score"], found[["probability_control", "probability_patient"]]
    assert score["balanced_accuracy"] == metrics.balanced_accuracy_score(
        found.true, found.predicted
    )
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    with pytest.raises(InputError, match="have no group to score"):
        predict(score=True, overrides={"input.traits": None})


def test_a_plug_in_is_stored_without_a_pickle_and_an_edit_refits_it(
    run, predict, out, tmp_path, capsys
):
    (plugin := tmp_path / "trees.py").write_text(FOREST.format(3))
    keys = {"classifiers": ["Forest"], "features": ["power"], "repeats": 1, "plugins": [plugin]}
    [record] = run(**keys)
    assert record["name"] == "power-forest" and record == run(**keys)[0]
    assert "models: up to date" in capsys.readouterr().err
    assert (
        len(json.loads((out / "models/power-forest.json").read_text())["estimator"]["rows"]) == 12
    )
    assert set(predict(plugins=[plugin]).predicted) == {"control", "patient"}
    with pytest.raises(InputError, match=r"needs forest, from trees\.py"):
        predict()
    plugin.write_text(FOREST.format(4))
    predict(plugins=[plugin])
    assert "forest is not the estimator that was validated" in capsys.readouterr().err
    run(**keys)
    assert "models: up to date" not in capsys.readouterr().err
    assert run(**keys | {"plugins": [{"forest": KNeighborsClassifier(3)}]})[0] != record
    with pytest.raises(InputError, match="unknown classifier 'Forest'"):
        run(**keys | {"plugins": []})


def test_classes_in_the_names_of_files_are_scored(home, out, client, tmp_path):
    for k, path in enumerate(sorted((home / "old").glob("*.edf"))):
        (folder := tmp_path / ("old", "new")[k > 7] / "ab"[k % 2]).mkdir(
            parents=True, exist_ok=True
        )
        shutil.copy(path, folder)
    keys = {"input": {"pattern": "{group}/{subject}.edf"}}
    eegrec.run(
        home / "clinic.toml",
        tmp_path / "old",
        out,
        overrides=keys,
        until="models",
        scheduler=client,
    )
    found = eegrec.predict(out, tmp_path / "new", score=True, scheduler=client)
    assert dict(zip(found.subject, found.true, strict=True)) == {
        f"s{k:02}": "ab"[k % 2] for k in range(8, 12)
    }


def test_a_subject_without_a_covariate_is_named(home, out, client, tmp_path):
    source = shutil.copytree(home / "old", tmp_path / "in")
    traits = pd.read_csv(source / "traits.csv")
    traits.assign(age=traits.age.where(traits.index > 0)).to_csv(source / "traits.csv", index=False)
    given = {"overrides": {"models.covariates": ["age"]}, "until": "models", "scheduler": client}
    assert eegrec.run(home / "clinic.toml", source, out, **given).models[0]["n_subjects"] == 11
    [lost] = json.loads((out / "results.json").read_text())["flow"]["lost"]
    assert (lost["subject"], lost["cause"]) == ("s00", "its age is unknown")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"covariates": ["group"]}, "group follows from group"),
        ({"hold_out": "group"}, "the group control has only the group control"),
        ({"hold_out": "clinic"}, "unknown trait in models.hold_out"),
        ({"baseline": "gamma"}, "unknown feature set"),
        ({"baseline": "beta", "features": ["beta"]}, "beta is the only feature set"),
    ],
)
def test_impossible_requests_are_refused_before_the_work(run, out, keys, words):
    with pytest.raises(InputError, match=words):
        run(**keys)
    assert not (out / "recordings.zarr").exists()


def test_one_person_is_labelled_so(recipe, out, client, tmp_path, capsys):
    for k, condition in enumerate(["open", "closed"] * 3):
        write_edf(tmp_path / f"in/a_{condition}_{k}.edf", noise(k) * [[1], [1], [1 + k % 2]])
    keys = {"input.pattern": "{subject}_{condition}_*.edf", "models.features": ["power"]}
    first = eegrec.run(recipe, tmp_path / "in", out, overrides=keys, scheduler=client).models[0]
    assert (first["validation"], first["n_runs"], first["accuracy"]) == ("within-subject", 6, 1)
    assert "Accuracy within one person" in capsys.readouterr().err
    page = (out / "report.html").read_text("utf-8")
    assert "This says nothing of other people" in page and "unseen subjects" not in page
