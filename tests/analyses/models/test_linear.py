"""Classifiers and their preparation, beside scikit-learn's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.feature_selection import RFE
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC

from eegrec.analyses.folds import even_weights
from eegrec.analyses.models.learning import linear
from eegrec.analyses.models.learning.linear import falling_sizes, fit_path
from eegrec.analyses.models.learning.preparation import fit_preparation
from eegrec.kernels.fitting import svm_tall
from eegrec.kernels.fitting.svm_elimination import eliminate


def problem(seed=0, rows=60, columns=12, classes=2):
    random, y = np.random.default_rng(seed), np.arange(rows) % classes
    return random.random((rows, columns)) + 0.3 * random.random((classes, columns))[y], y


@given(st.integers(0, 999), st.integers(4, 50), st.integers(1, 60), st.sampled_from([0.01, 1, 30]))
def test_the_svm_equals_libsvm(seed, rows, columns, penalty):
    x, y = problem(seed, rows, columns)
    weights, intercepts, _ = eliminate(
        x, 2.0 * y[None] - 1, float(penalty), np.arange(columns), np.array([columns]), 1e-9
    )
    peer = SVC(kernel="linear", C=penalty, tol=1e-9).fit(x, y)
    np.testing.assert_allclose(x @ weights[0, 0], x @ peer.coef_[0], atol=2e-3)

    def loss(w, intercept):  # with no free support vector, a range of intercepts is optimal
        return w @ w / 2 + penalty * np.maximum(0, 1 - (2 * y - 1) * (x @ w + intercept)).sum()

    assert loss(weights[0, 0], intercepts[0, 0]) <= loss(peer.coef_[0], peer.intercept_[0]) + 1e-6


@pytest.mark.parametrize("rare", range(20, 45, 3))
def test_a_weighted_svm_on_weak_features_gives_neither_class_every_row(rare):
    y = 1 * (np.arange(45 + rare) < rare)
    x = 0.01 * (np.random.default_rng(rare).normal(size=(len(y), 3)) + 2 * y[:, None])
    path = fit_path(
        "svm", 1.0, x, y, 2, np.arange(3), np.array([3]), even_weights(np.arange(len(y)), y)
    )
    assert np.mean(path.scores(x)[0].argmax(axis=1) == y) > 0.8


@pytest.mark.parametrize("seed", range(3))
def test_elimination_equals_scikit_learns_rfe(seed):
    x, y = problem(seed, 30, 40)
    kept = eliminate(x, 2.0 * y[None] - 1, 1.0, np.arange(40), falling_sizes(40, 0), 1e-9)[2]
    peer = RFE(SVC(kernel="linear", tol=1e-9), n_features_to_select=1).fit(x, y)
    np.testing.assert_array_equal(41 - kept.sum(axis=0), peer.ranking_)


@pytest.mark.parametrize(
    ("kind", "peer", "classes"),
    [
        ("svm", SVC(kernel="linear", tol=1e-9), 2),
        *(("logistic", LogisticRegression(tol=1e-8), classes) for classes in (2, 4)),
        *(("prototype", NearestCentroid(), classes) for classes in (2, 4)),
    ],
)
def test_predictions_equal_scikit_learns(kind, peer, classes):
    x, y = problem(0, 160, classes=classes)
    path = fit_path(kind, 1.0, x[:80], y[:80], classes, np.arange(12), np.array([12]))
    scores, expected = path.scores(x[80:])[0], peer.fit(x[:80], y[:80]).predict(x[80:])
    # Solvers stop within 0.001 of the optimum, which may turn a near tie.
    np.testing.assert_allclose(scores[np.arange(80), expected], scores.max(axis=1), atol=2e-3)
    assert (scores.argmax(axis=1) == expected).mean() > 0.98


def whole(kind, x, y, worth=None):
    return fit_path(
        kind, 1.0, x, y, y.max() + 1, np.arange(x.shape[1]), np.array([x.shape[1]]), worth
    )


@pytest.mark.parametrize("kind", ["svm", "logistic", "prototype"])
@pytest.mark.parametrize("classes", [2, 3])
def test_a_row_that_is_worth_two_counts_as_two_rows(kind, classes):
    (x, y), worth = problem(classes=classes), np.random.default_rng(0).integers(1, 4, 60)
    repeated = whole(kind, x.repeat(worth, axis=0), y.repeat(worth))
    np.testing.assert_allclose(
        whole(kind, x, y, 1.0 * worth).scores(x), repeated.scores(x), atol=0.02
    )


def test_each_pair_of_classes_has_libsvms_machine():
    x, y = problem(classes=3)
    signs = np.array([[1.0, -1, 0], [1, 0, -1], [0, 1, -1]])[:, y]
    weights = eliminate(x, signs, 1.0, np.arange(12), np.array([12]), 1e-9)[0][0]
    np.testing.assert_allclose(weights, SVC(kernel="linear", tol=1e-9).fit(x, y).coef_, atol=1e-3)


@pytest.mark.parametrize("places", [(0, 1, 2), (0, 1, 30), (0, 1, 2, 3, 4)])
def test_a_middle_class_is_not_lost(places):
    y = np.arange(300) % len(places)
    x = 3 * np.array(places)[y, None] + np.random.default_rng(0).normal(0, 0.7, (300, 2))
    right = whole("svm", x[:150], y[:150]).scores(x[150:])[0].argmax(axis=1) == y[150:]
    assert (np.bincount(y[150:], right) / np.bincount(y[150:])).min() > 0.9


@pytest.mark.parametrize("load", [load_iris, load_wine, load_digits])
def test_coupled_pairs_come_near_libsvms_votes(load):
    x, y = load(return_X_y=True)
    x = MinMaxScaler().fit_transform(x)
    ours = np.mean(whole("svm", x[::2], y[::2]).scores(x[1::2])[0].argmax(axis=1) == y[1::2])
    assert ours > SVC(kernel="linear").fit(x[::2], y[::2]).score(x[1::2], y[1::2]) - 0.035


def test_a_class_that_training_lacks_is_never_predicted():
    x, y = problem(classes=3)
    path = fit_path("svm", 1.0, x[y != 1], y[y != 1], 3, np.arange(12), np.array([12]))
    assert set(path.scores(x)[0].argmax(axis=1)) == {0, 2}


def test_large_tables_take_another_solver_to_nearly_the_same_end(monkeypatch):
    x, y = problem(0, 400)
    arguments = "svm", 1.0, x, y, 2, np.arange(12) // 3, np.array([4, 2, 1])
    exact = fit_path(*arguments)
    monkeypatch.setattr(linear, "MOST_ROWS", 100)
    large = fit_path(*arguments)
    np.testing.assert_array_equal(large.kept, exact.kept)
    np.testing.assert_allclose(large.scores(x), exact.scores(x), atol=0.05)


@given(st.integers(0, 99), st.sampled_from([0.01, 0.3, 2]))
def test_the_solver_for_tall_tables_reaches_liblinears_optimum(seed, C):
    (x, y), penalties = problem(seed, 150), C * np.random.default_rng(seed).uniform(0.5, 2, 150)
    signs, centre = 2.0 * y - 1, x.mean(axis=0)
    weights, intercept = svm_tall.fit(x, signs, penalties, np.zeros(len(x)))
    peer = LinearSVC(loss="hinge", max_iter=10**6, tol=1e-6).fit(x - centre, y, penalties)

    def cost(w, b):
        return (w @ w + b * b) / 2 + penalties @ np.maximum(1 - signs * ((x - centre) @ w + b), 0)

    best = cost(peer.coef_[0], peer.intercept_[0])
    assert cost(weights, intercept + weights @ centre) == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize(("scale", "peer"), [("minmax", MinMaxScaler), ("zscore", StandardScaler)])
def test_preparation_equals_scikit_learns(scale, peer):
    x = problem()[0]
    x[np.random.default_rng(0).random(x.shape) < 0.2] = np.nan
    expected = make_pipeline(SimpleImputer(strategy="median"), peer()).fit(x[:40]).transform(x)
    np.testing.assert_allclose(fit_preparation(x[:40], scale=scale).apply(x), expected, atol=1e-12)


def test_an_outlier_is_imputed_and_does_not_set_the_scale():
    x = np.r_[np.linspace(0, 2, 21), 1e6][:, None]
    prepared = fit_preparation(x, reject=True).apply(np.array([[0], [2], [1e6], [-50]]))
    assert prepared[:, 0].tolist() == [0, 1, 0.5, 0.5]
