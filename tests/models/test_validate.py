import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from eegrec.models.folds import obstacle, subject_folds
from eegrec.models.settings import Models
from eegrec.models.table import Table
from eegrec.models.validate import cross_validate

ONCE = Models(repeats=1, folds=5)


def paired(effect=1.0, subjects=15):
    values = np.random.default_rng(0).normal(size=(2 * subjects, 8)) * np.arange(1, 9)
    values[1::2] += effect * np.arange(1, 9)
    names = np.repeat([f"s{k}" for k in range(subjects)], 2)
    return Table(values, names, np.tile(["a", "b"], subjects), np.zeros(2 * subjects, int))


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
    scores, held_out = cross_validate(table, "svm", ONCE)
    model = make_pipeline(MinMaxScaler(), SVC(kernel="linear"))
    expected = cross_val_predict(
        model, table.values, table.conditions, cv=PredefinedSplit(held_out.fold)
    )
    np.testing.assert_array_equal(held_out.predicted, expected)
    np.testing.assert_array_equal(held_out.distance > 0, expected == "b")
    assert 0.6 < scores["accuracy"] == np.mean(expected == table.conditions) < 1
    assert scores["per_class"]["a"] == np.mean(expected[::2] == "a")


def test_prototype_is_the_nearest_class_mean():
    table = paired()
    held_out = cross_validate(table, "prototype", ONCE)[1]
    for row, fold in enumerate(held_out.fold):
        train = held_out.fold != fold
        scaled = table.values / np.ptp(table.values[train], axis=0)
        means = {c: scaled[train & (table.conditions == c)].mean(axis=0) for c in "ab"}
        assert held_out.predicted[row] == min(
            "ab", key=lambda c: np.linalg.norm(scaled[row] - means[c])
        )


def test_a_test_row_cannot_influence_its_folds_model():
    table = paired()
    table.values[1, 0] = np.nan
    before = cross_validate(table, "svm", ONCE)[1]
    table.values[0] = 1e6
    after = cross_validate(table, "svm", ONCE)[1]
    others = np.flatnonzero(before.fold == before.fold[0])[1:]
    np.testing.assert_array_equal(after.distance[others], before.distance[others])


def test_recognising_subjects_earns_nothing():
    random = np.random.default_rng(0)
    values = np.repeat(random.normal(size=(60, 100)), 5, axis=0) + random.normal(
        0, 0.01, (300, 100)
    )
    table = Table(values, np.repeat(np.arange(60), 5), np.repeat(["a", "b"], 150), np.zeros(300))
    assert cross_validate(table, "svm", Models(repeats=2))[0]["accuracy"] < 0.67


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("classifier", ["svm", "prototype"])
@pytest.mark.parametrize("dead", [1, 8])
def test_constant_and_empty_features(classifier, dead):
    table = paired(effect=20, subjects=3)
    table.values[:, :dead], table.values[:, 0] = 1, np.nan
    scores = cross_validate(table, classifier, Models())[0]
    assert (scores["folds"], scores["accuracy"]) == (3, 1 if dead == 1 else 0.5)


def test_obstacles():
    assert "1 condition" in obstacle("xy", "aa")
    assert "'b' has only one" in obstacle("xyz", "aab")
    assert obstacle("xyxy", "aabb") is None
