import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from sklearn.feature_selection import RFE, RFECV
from sklearn.metrics import confusion_matrix, matthews_corrcoef
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

import eegrec
from eegrec.analyses.folds import obstacle, subject_folds
from eegrec.analyses.models import permutations
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.preparation import fit_preparation
from eegrec.analyses.models.options import CLASSIFIERS, Models
from eegrec.analyses.models.permutations import permutation_test, shuffle
from eegrec.analyses.models.table import Column, Table
from eegrec.analyses.models.validate import cross_validate, electrode_curve


def table_of(values, subjects, y):
    columns = [Column("set", f"ch{k // 2}", str(k % 2)) for k in range(values.shape[1])]
    conditions, zeros = np.array(list("abc"))[y], np.zeros(len(y), int)
    return Table(values, columns, subjects, conditions, zeros, zeros, sorted(set(conditions)), y)


def paired(effect=1.0, subjects=15, columns=8, classes=2, segments=1, seed=0):
    y = np.tile(np.repeat(np.arange(classes), segments), subjects)
    values = np.random.default_rng(seed).normal(size=(len(y), columns)) + effect * y[:, None]
    return table_of(
        values * np.arange(1, columns + 1), np.repeat(np.arange(subjects), classes * segments), y
    )


def learner(table, classifier="svm", validation="subject-wise", **options):
    return Learner(
        table, classifier, Models.parse({"repeats": 1, "folds": 5, **options}), validation
    )


def validate(*arguments, **options):
    return cross_validate(learner(*arguments, **options))


@given(
    st.lists(st.tuples(st.integers(0, 20), st.sampled_from("abc")), min_size=1), st.integers(2, 10)
)
def test_folds_keep_subjects_whole_and_are_even(rows, folds):
    subjects, conditions = (np.array(column) for column in zip(*rows, strict=True))
    fold = subject_folds(subjects, conditions, folds, np.random.default_rng(0))
    assert len(set(zip(subjects, fold, strict=True))) == len(set(subjects))
    sizes = [len(set(subjects[fold == k])) for k in range(folds)]
    assert max(sizes) - min(sizes) <= 1


def test_two_groups_of_subjects_are_spread_over_the_folds():
    conditions = np.array(list("ab") * 5)
    fold = subject_folds(np.arange(10), conditions, 5, np.random.default_rng(0))
    assert all(set(conditions[fold == k]) == {"a", "b"} for k in range(5))


def test_svm_equals_scikit_learn_on_the_same_folds():
    table = paired()
    scores, held_out = validate(table)
    model = make_pipeline(MinMaxScaler(), SVC(kernel="linear"))
    expected = cross_val_predict(model, table.values, table.y, cv=PredefinedSplit(held_out.fold))
    np.testing.assert_array_equal(held_out.scores.argmax(axis=1), expected)
    np.testing.assert_array_equal(held_out.distance > 0, expected)
    assert 0.6 < scores["accuracy"] == np.mean(expected == table.y) < 1
    assert scores["per_class"]["a"] == np.mean(expected[::2] == 0)


def test_three_classes_scored_by_segment_and_by_recording():
    table = paired(0.5, classes=3, segments=4)
    scores, held_out = validate(table, "logistic")
    pooled = held_out.scores.reshape(-1, 4, 3).mean(axis=1)
    for figures, y, each in (
        (scores, table.y[::4], pooled),
        (scores["by_segment"], table.y, held_out.scores),
    ):
        assert figures["confusion"] == confusion_matrix(y, each.argmax(axis=1)).tolist()
        assert figures["mcc"] == pytest.approx(matthews_corrcoef(y, each.argmax(axis=1)))
    assert (scores["n_recordings"], scores["n_segments"]) == (45, 180)
    assert scores["accuracy"] > scores["by_segment"]["accuracy"] > 0.5


def test_the_papers_protocol_equals_scikit_learns_rfecv_on_all_the_data():
    table = paired(0.3, columns=14)
    scores, held_out = validate(table, "svm-rfe", "paper", outliers="none")
    scaled, folds, svm = (
        MinMaxScaler().fit_transform(table.values),
        PredefinedSplit(held_out.fold),
        SVC(kernel="linear"),
    )
    size = RFECV(svm, cv=folds).fit(scaled, table.y).n_features_
    selected = RFE(svm, n_features_to_select=size).fit_transform(scaled, table.y)
    assert scores["n_selected"] == size < 14
    np.testing.assert_array_equal(
        held_out.scores.argmax(axis=1), cross_val_predict(svm, selected, table.y, cv=folds)
    )


def test_on_pure_noise_rfe_stays_at_chance_but_not_under_the_papers_protocol():
    tables = [paired(0, 19, 320, seed=seed) for seed in range(12)]
    honest, paper = (
        np.mean(
            [validate(table, "svm-rfe", validation, folds=10)[0]["accuracy"] for table in tables]
        )
        for validation in ("subject-wise", "paper")
    )
    assert honest == pytest.approx(0.5, abs=0.06)
    assert paper > 0.8


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_a_test_subject_cannot_influence_its_folds_model(classifier):
    table, options = paired(0.5, segments=2), {"outliers": "chauvenet", "C": [0.1, 10], "folds": 3}
    table.values[9, 0] = np.nan
    before = validate(table, classifier, **options)[1]
    table.values[:4] = np.random.default_rng(1).normal(0, 30, (4, 8))
    table.y[:4] = table.y[:4][::-1]
    after = validate(table, classifier, **options)[1]
    others = np.flatnonzero(before.fold == before.fold[0])[4:]
    np.testing.assert_array_equal(after.scores[others], before.scores[others])


def test_recognising_subjects_earns_nothing_but_under_the_papers_protocol():
    random = np.random.default_rng(0)
    values = np.repeat(random.normal(size=(60, 100)), 5, axis=0) + random.normal(
        0, 0.01, (300, 100)
    )
    table = table_of(values, np.repeat(np.arange(60), 5), np.repeat([0, 1], 150))
    assert validate(table, repeats=2)[0]["accuracy"] < 0.67
    assert validate(table, "svm", "paper")[0]["accuracy"] > 0.95


def test_inner_folds_choose_the_penalty_that_works():
    table = paired(0, 30)
    table.values[:, 1] = table.values[:, 0] + 0.2 * table.y  # only a large C cancels the noise
    scores = validate(table, C=[0.01, 1000])[0]
    assert (scores["chosen"], scores["accuracy"]) == ({"svm, C = 1000": 5}, 1)


def test_the_electrode_that_tells_is_kept_and_suffices():
    table = paired(0, columns=40)
    table.values[:, 14] += 100 * table.y
    curve = electrode_curve(table, Models(repeats=2))
    assert (curve["counts"], curve["ranking"][0], curve["accuracy"][0]) == (
        list(range(1, 21)),
        "ch7",
        1,
    )
    noise = [
        electrode_curve(paired(0, columns=120, seed=k), Models(repeats=1))["accuracy"]
        for k in range(8)
    ]
    assert np.mean(noise, axis=0)[:9].mean() == pytest.approx(0.5, abs=0.08)


def test_p_values_are_small_for_an_effect_and_uniform_without_one():
    def p(table):
        model = learner(table, "prototype")
        record = cross_validate(model)[0]
        return permutation_test(record, shuffle(model, record, range(19)))["p_value"]

    assert p(paired(2, 25)) == 0.05
    nulls = np.array([p(paired(0, seed=seed)) for seed in range(60)])
    assert (nulls <= 0.1).mean() < 0.2
    assert nulls.mean() == pytest.approx(0.55, abs=0.12)


def test_a_few_spare_splits_give_nearly_the_p_value_of_all(monkeypatch):
    model, fits = learner(paired(0.25, 20), "prototype", repeats=10), []
    record, fit = cross_validate(model)[0], model.fit
    monkeypatch.setattr(model, "fit", lambda *given: fits.append(1) or fit(*given))
    quick = permutation_test(record, shuffle(model, record, range(99)))["p_value"]
    assert 99 * 5 < len(fits) <= 1.5 * 99 * 5
    monkeypatch.setattr(permutations, "_SPARE", 9)
    monkeypatch.setattr(permutations, "_DECIDED", 1000)
    full = permutation_test(record, shuffle(model, record, range(99)))["p_value"]
    assert 0.01 < full <= quick <= 1.2 * full < 0.3


def test_an_uneven_design_equals_scikit_learn_with_balanced_weights():
    y = 1 * (np.arange(60) < 14)
    table = table_of(
        np.random.default_rng(0).normal(size=(60, 8)) + 0.5 * y[:, None], np.arange(60), y
    )
    held_out = validate(table)[1]
    model = make_pipeline(MinMaxScaler(), SVC(kernel="linear", class_weight="balanced"))
    folds = PredefinedSplit(held_out.fold)
    expected = cross_val_predict(model, table.values, y, cv=folds, method="decision_function")
    np.testing.assert_allclose(np.diff(held_out.scores)[:, 0], expected, atol=0.02)


def test_a_balanced_design_is_not_weighted_even_where_its_folds_are_uneven():
    y = np.arange(26) % 2
    table = table_of(
        np.random.default_rng(0).normal(size=(26, 8)) + 0.5 * y[:, None], np.arange(26), y
    )
    held_out = validate(table, folds=10)[1]
    model, folds = (
        make_pipeline(MinMaxScaler(), SVC(kernel="linear")),
        PredefinedSplit(held_out.fold),
    )
    expected = cross_val_predict(model, table.values, y, cv=folds, method="decision_function")
    np.testing.assert_allclose(np.diff(held_out.scores)[:, 0], expected, atol=0.02)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize("dead", [1, 8])
def test_constant_and_empty_features(classifier, dead):
    table = paired(effect=20, subjects=3)
    table.values[:, :dead], table.values[:, 0] = 1, np.nan
    scores = validate(table, classifier, folds=10, outliers="chauvenet")[0]
    assert (scores["folds"], scores["accuracy"]) == (3, 1 if dead == 1 else 0.5)


def test_obstacles():
    assert "1 condition" in obstacle("xy", "aa")
    assert "'b' has only one" in obstacle("xyz", "aab")
    assert obstacle("xyxy", "aabb") is None


@given(st.integers(0, 999))
def test_the_quick_preparation_of_a_fold_equals_the_plain_one(seed):
    random = np.random.default_rng(seed)
    table, train = paired(seed=seed), np.r_[True, False, random.random(28) < 0.7]
    table.values[:, 0] = 7
    table.values[train, 1] = np.nan
    table.values[random.integers(30, size=6), random.integers(4, size=6)] = [np.nan, np.inf] * 3
    own, every = learner(table), np.ones(30, bool)
    expected = fit_preparation(table.values[train]).apply(table.values)
    np.testing.assert_array_equal(own.rows(own.preparation(train), every), expected)


@pytest.mark.parametrize(("effect", "most_fits"), [(1, 110), (0.06, 5 * 150), (0, 5 * 38)])
def test_a_large_cohort_is_spared_the_shuffles_that_change_nothing(monkeypatch, effect, most_fits):
    values = paired(effect, subjects=300, seed=1).values.reshape(300, 2, -1)
    features = xr.DataArray(values, dims=("subject", "condition", "channel"))
    keys, fits, fit = {"classifiers": "prototype", "folds": 5, "repeats": 1}, [], Learner.fit
    monkeypatch.setattr(Learner, "fit", lambda *given: fits.append(1) or fit(*given))
    [quick] = eegrec.validate(features, **keys)
    assert len(fits) <= most_fits
    monkeypatch.setattr(permutations, "LARGE", 301)
    [whole] = eegrec.validate(features, **keys)
    assert (whole["permutations"], quick["permutations"]) == (99, 99 if effect else 25)
    assert quick["p_value"] == whole["p_value"] if effect else quick["p_value"] > 0.2
