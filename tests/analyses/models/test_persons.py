"""Subjects who are one person are one unit, wherever a model counts or divides subjects."""

import json

import numpy as np
import pytest
import xarray as xr

import eegrec
from eegrec.analyses.labelled import as_store
from eegrec.analyses.models import regression
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.procedure import learner_of
from eegrec.analyses.models.question import asked
from eegrec.analyses.shuffles import Units
from tests.designs import simulate
from tests.support import noise, write_edf

QUICK = {"classifiers": ["svm"], "repeats": 2, "permutations": 0}


def strangers(count=24, columns=10, effect=1):
    features = simulate("between subjects", count, effect, np.random.default_rng(0), columns)[0]
    return features.assign_coords(site=("subject", np.resize(["x", "y"], count)))


def twice(features, **coords):
    """Each subject comes again, under the next name."""
    both = features.isel(subject=np.arange(2 * len(features)) // 2)
    names = {"subject": [f"{name}.{visit}" for name in features.subject.values for visit in "ab"]}
    return both.assign_coords(names | {k: ("subject", each) for k, each in coords.items()})


def learner(features, **keys):
    options = Models.parse(keys)
    table = asked({"x": as_store(features)}, options)[1]
    return learner_of(table, options.kinds[0], options, "subject-wise")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hold_out", [None, "site"])
def test_a_copy_of_everyone_changes_no_figure_interval_or_p_value(hold_out):
    sets = {"x": strangers(), "y": strangers(effect=0)}
    keys = QUICK | {"target": "group", "classifiers": "prototype", "hold_out": hold_out}
    keys |= {"baseline": "y", "permutations": 19}
    once, again = (
        eegrec.validate(each, **keys)[0] for each in (sets, {k: twice(x) for k, x in sets.items()})
    )
    assert (again["n_subjects"], again["n_persons"], "n_persons" in once) == (48, 24, False)
    for key in ("balanced_accuracy", "balanced_interval", "auc_interval", "p_value"):
        assert again[key] == pytest.approx(once[key], abs=2e-4)
    assert again["versus_baseline"]["interval"] == pytest.approx(
        once["versus_baseline"]["interval"]
    )
    for site, other in zip(again.get("by_site", ()), once.get("by_site", ()), strict=True):
        assert site["balanced_interval"] == pytest.approx(other["balanced_interval"], abs=2e-4)


def test_nor_does_it_in_a_regression():
    sets = {"x": strangers(), "y": strangers(effect=0)}
    keys = {"target": "age", "task": "regression", "baseline": "y", "repeats": 2}
    once, again = (
        eegrec.validate(each, C=C, **keys)[0]
        for each, C in ((sets, 1), ({k: twice(x) for k, x in sets.items()}, 0.5))
    )
    for key in ("r2", "mae_interval", "r2_interval", "r_interval", "p_value"):
        assert again[key] == pytest.approx(once[key])
    assert again["versus_baseline"]["p_value"] == pytest.approx(once["versus_baseline"]["p_value"])


def test_visits_keep_their_own_numbers_and_exchange_them_as_a_whole(monkeypatch):
    person, ages, met = np.array([0, 0, 1, 1, 2, 2, 3, 4, 5, 5]), np.arange(10.0), []
    features = strangers(10).assign_coords(person=("subject", person), age=("subject", ages))
    regressor = learner(features, target="age", task="regression", repeats=1)
    assert regression.predictions(regressor).true.tolist() == ages.tolist()
    monkeypatch.setattr(regression, "explained", lambda found, true: met.append(true) or found)
    regression.shuffled_r2(regressor, list(range(50)))
    assert {tuple(each[:2]) for each in met[0]} == {(0, 1), (2, 3), (4, 5), (8, 9)}
    assert {each[6] for each in met[0]} == {6, 7}


def test_no_outer_or_inner_fold_parts_a_person_whose_classes_differ():
    person = np.arange(30) % 12
    features = strangers(30).assign_coords(person=("subject", person))
    model = learner(features, target="group", folds=4)
    for fold in model.folds(model.table.y):
        assert len(set(zip(person, fold, strict=True))) == 12
        for inner, test in model.inner_folds(fold > 0, model.table.y):
            assert not set(person[inner]) & set(person[test])


def test_a_person_at_two_sites_is_used_at_one():
    features = twice(strangers(), site=np.resize(["x", "y"], 48))
    with pytest.warns(UserWarning) as caught:
        [record] = eegrec.validate(features, target="group", hold_out="site", **QUICK)
    assert [site["n_subjects"] for site in record["by_site"]] == [12, 12]
    assert [str(each.message) for each in caught] == [
        "a person with subjects in more than one site is used in just one"
    ]


def test_the_trials_of_linked_files_are_not_shuffled_apart():
    y, subjects = np.tile([0, 1, 1, 0, 1, 0], 2), np.repeat(["a", "b"], 6)
    groups = np.array([f"{name}.edf:{k % 6}" for k, name in enumerate(subjects)])
    units, random = Units.of(np.zeros(12), groups, y, None, subjects), np.random.default_rng(0)
    orders = {tuple(units.shuffled(random)[units.of_recording]) for _ in range(20)}
    assert orders == {tuple(y), tuple(1 - y)}


def test_too_few_persons_are_refused():
    features = strangers().assign_coords(person=lambda x: x.group)
    with pytest.raises(eegrec.InputError, match="the 24 subjects are 2 persons"):
        eegrec.validate(features, target="group")


def test_a_run_links_copies_and_says_so(recipe, out, client, tmp_path, capsys):
    for k in range(12):
        write_edf(
            tmp_path / f"in/s{k}_{('open', 'closed')[k // 2 % 2]}.edf", noise(k // 2, 4 + k // 4)
        )
    keys = {"models.features": ["power"], "models.folds": 3}
    first = eegrec.run(recipe, tmp_path / "in", out, overrides=keys, scheduler=client).models[0]
    persons = [f"s{k - k % 2}" for k in range(12)]
    for store in ("recordings", "features/power"):
        assert xr.open_zarr(out / f"{store}.zarr").person.values.tolist() == persons
    rows = json.loads((out / "models/held-out.json").read_text())["models"][first["name"]]
    fold = dict(zip(rows["subject"], rows["fold"], strict=True))
    assert [fold[name] for name in persons] == [fold[f"s{k}"] for k in range(12)]
    assert "n = 12, who are 6 persons" in capsys.readouterr().err
    results = json.loads((out / "results.json").read_text())
    assert "duplicate" not in [each["kind"] for each in results["cautions"]]
    assert "person" not in results["control"]["facts"]
    assert "12 subjects (6 persons)" in (out / "report.html").read_text("utf-8")
