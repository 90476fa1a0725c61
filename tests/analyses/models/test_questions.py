"""Regression, covariates, sites, baselines and the further classifiers, beside scikit-learn."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

import eegrec
from eegrec.analyses.labelled import as_store
from eegrec.analyses.models.fitted_model import Model
from eegrec.analyses.models.learning import regressor
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.preparation import fit_slopes
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.question import asked
from eegrec.analyses.models.regression import predictions, shuffled_r2
from tests.designs import simulate
from tests.questions import GROUP, SCORE, TRIALS, aged, groups, scored, trials

QUICK = {"classifiers": ["svm"], "permutations": 0, "repeats": 2}
pytestmark = pytest.mark.filterwarnings("ignore:the classes differ", "error::RuntimeWarning")
close = np.testing.assert_allclose


def seeded(seed=0):
    return np.random.default_rng(seed)


def validate(x, **keys):
    return eegrec.validate(x, **QUICK | keys)[0]


def learner(x, kind, make=Learner, **keys):
    options = Models.parse(keys)
    return make(asked({"x": as_store(x)}, options)[1], kind, options, "subject-wise")


@given(st.integers(3, 12), st.integers(1, 15), st.sampled_from([0.01, 1, 100]), st.integers(0, 99))
def test_ridge_equals_scikit_learns(rows, columns, C, seed):
    x, y, worth = (seeded(seed).random(s) for s in ((rows, columns), (rows, 2), rows))
    peer, ridge = Ridge(1 / C).fit(x, y, worth).predict(x + 1), regressor.Ridge(x, y, worth)
    close(ridge.predictions(x + 1, [C])[0], peer, atol=1e-9)
    close(ridge.path(np.array([C, C])).scores(x + 1)[0], peer, atol=1e-9)


def test_a_regression_with_inner_folds_equals_scikit_learns():
    x, penalties = scored(12, 3, seeded()), [0.1, 1, 10]
    found = validate(x, **SCORE, C=penalties, folds=12, inner_folds=11)
    grid = {"ridge__alpha": [1 / C for C in penalties]}
    steps = make_pipeline(MinMaxScaler(), Ridge())
    search = GridSearchCV(steps, grid, scoring="neg_mean_squared_error", cv=LeaveOneOut())
    y = x.score.values
    peer = cross_val_predict(search, x.values[:, 0, 0], y, cv=LeaveOneOut())
    expected = (
        metrics.mean_absolute_error(y, peer),
        metrics.r2_score(y, peer),
        np.corrcoef(y, peer)[0, 1],
    )
    close([found["mae"], found["r2"], found["r"]], expected)
    close(found["mae_of_mean"], np.abs(y - (y.sum() - y) / 11).mean())
    assert (found["name"], sum(found["chosen"].values())) == ("features-ridge", 12)


def test_shuffles_of_a_regression_are_those_fitted_one_by_one():
    x = scored(15, 3, seeded()).sortby("subject")
    keys = SCORE | {"repeats": 2, "folds": 3}
    together = shuffled_r2(learner(x, "ridge", regressor.Regressor, **keys), [0, 1, 2])
    for draw, r2 in enumerate(together):
        order = seeded([0, draw + 1]).random(15).argsort()
        other = x.assign_coords(score=("subject", x.score.values[order]))
        close(validate(other, **keys)["r2"], r2)
    assert validate(scored(40, 3, seeded()), **SCORE, permutations=19)["p_value"] == 0.05


def test_a_subject_counts_once_in_a_regression():
    x = scored(20, 3, seeded())
    longer = xr.concat([x, *[x.where(x.subject == "s3")] * 9], "segment")
    short, long = (learner(e, "ridge", regressor.Regressor, **SCORE, C=1e6) for e in (x, longer))
    close(predictions(long).predicted, predictions(short).predicted, atol=1e-3)


@given(st.integers(0, 99))
def test_slopes_equal_least_squares_on_the_known_rows(seed):
    random = seeded(seed)
    values, covariates, worth = (random.random(size) for size in ((20, 3), (20, 2), 20))
    values[random.random((20, 3)) < 0.2] = np.nan
    for column, slopes in zip(values.T, fit_slopes(values, covariates, worth).T, strict=True):
        at = np.isfinite(column)
        close(slopes, LinearRegression().fit(covariates[at], column[at], worth[at]).coef_)


def test_covariates_are_fitted_in_the_training_fold():
    x = aged(groups(20, 2, seeded()), seeded(1))
    keys = GROUP | {"classifiers": ["logistic"], "folds": 20, "scale": "zscore"}
    values, y, right = x.values[:, 0, 0], (x.group == "b").values, []
    terms = np.c_[x.age, x.sex == "m"]
    for train, test in LeaveOneOut().split(y):
        rest = values - LinearRegression().fit(terms[train], values[train]).predict(terms)
        model = make_pipeline(StandardScaler(), LogisticRegression())
        right.append(model.fit(rest[train], y[train]).decision_function(rest[test])[0])
    found = validate(x, **keys, covariates=["Age", "sex"])
    close(found["auc"], metrics.roc_auc_score(y, right), atol=0.011)
    assert found["covariates"] == ["age", "sex"]


def test_adjusting_removes_what_age_alone_earns():
    x = aged(groups(300, 0, seeded()), seeded(1))
    with pytest.warns(UserWarning, match="trait age .* models.covariates"):
        assert validate(x, **GROUP)["balanced_interval"][0] > 0.5
    assert validate(x, **GROUP, covariates="age")["balanced_accuracy"] < 0.55


@pytest.mark.parametrize("shares", [(0.5, 0.5), (1 / 3, 1 / 3, 1 / 3)])
def test_sites_and_the_gaussian_kernel_equal_scikit_learns(shares):
    x = groups(60, 1.5, seeded(), shares).assign_coords(site=("subject", list("xy" * 30)))
    values, y = x.values[:, 0, 0], x.group.values
    steps = make_pipeline(StandardScaler(), SVC(break_ties=True))
    right = y == cross_val_predict(steps, values, y, groups=x.site.values, cv=LeaveOneGroupOut())
    found = validate(x, **GROUP, hold_out="site", classifiers=["svm-rbf"], scale="zscore")
    assert (found["folds"], len(found["accuracy_by_repeat"])) == (2, 1)
    close([e["accuracy"] for e in found["by_site"]], [right[::2].mean(), right[1::2].mean()])


def test_the_gaussian_kernel_finds_what_no_plane_does():
    x = groups(80, 0, seeded())
    x = x * (1 + 2 * (x.group == "b"))
    plane, kernel = eegrec.validate(x, **QUICK | {"classifiers": ["svm", "svm-rbf"]}, **GROUP)
    assert plane["auc"] < 0.75 < 0.95 < kernel["auc"]


def test_a_stack_heeds_the_better_set_and_is_compared_with_the_baseline():
    good = groups(60, 2.5, seeded())[..., :3]
    idle = simulate("between subjects", 60, 0, seeded(1), 300)[0].assign_coords(good.subject.coords)
    good = good + (good.group == "b")
    keys = QUICK | GROUP | {"classifiers": ["svm", "stack"], "baseline": "idle"}
    found = {r["name"]: r for r in eegrec.validate({"good": good, "idle": idle}, **keys)}
    accuracy = {name: record["balanced_accuracy"] for name, record in found.items()}
    assert accuracy["good+idle-stack"] > accuracy["good+idle-svm"] + 0.1
    assert accuracy["good+idle-stack"] > accuracy["good-stack"] - 0.05
    lead = found["good+idle-stack"]["versus_baseline"]
    close(lead["difference"], accuracy["good+idle-stack"] - accuracy["idle-stack"])
    assert lead["p_value"] < 0.05 and 0 < lead["interval"][0] < lead["difference"]
    assert "versus_baseline" not in found["idle-svm"]


@pytest.mark.filterwarnings("ignore:the model lacks")
@pytest.mark.parametrize("keys", [GROUP, SCORE])
def test_a_baseline_is_compared_in_the_subjects_that_both_sets_have(keys):
    x = scored(24, 3, seeded())
    sets = {"whole": x, "part": x.where(~x.subject.isin(["s1", "s20"]))}
    lead = validate(sets, **keys, baseline="part")["versus_baseline"]
    assert (lead["difference"], lead["p_value"], lead["n_subjects"]) == (0, 1, 22)


def test_any_estimator_is_validated_like_the_built_in_ones():
    x = groups(20, 2, seeded(), (0.7, 0.3))
    forest = RandomForestClassifier(5)
    kinds = [
        "logistic",
        make_pipeline(LogisticRegression()),
        KNeighborsClassifier(3),
        forest,
        forest,
    ]
    keys = QUICK | GROUP | {"classifiers": kinds, "folds": 3, "repeats": 1}
    with pytest.warns(UserWarning, match="always guessing"):
        own, plugged, near, first, second = eegrec.validate(x, **keys)
    close(plugged["auc"], own["auc"], atol=0.02)
    assert plugged["per_class"] == own["per_class"]  # it got the weights
    assert (near["model"], first["auc"]) == ("KNeighborsClassifier", second["auc"])
    keys = SCORE | {"C": 1, "permutations": 9, "repeats": 1, "folds": 3}
    own, plugged = eegrec.validate(scored(20, 2, seeded()), classifiers=["ridge", Ridge()], **keys)
    close([plugged["mae"], plugged["shuffled_r2"]], [own["mae"], own["shuffled_r2"]])


def test_probabilities_are_calibrated_in_new_subjects():
    x, new = (groups(size, 1.5, seeded(size), (0.75, 0.25)) for size in (400, 4000))
    model = Model.fit(learner(x, "svm", **GROUP, probabilities=True))
    chances = model.calibrations["recording"].probabilities(model.scores(new.values[:, 0, 0]))[:, 1]
    for part in np.array_split(chances.argsort(), 4):
        close(chances[part].mean(), (new.group == "b")[part].mean(), atol=0.06)
    found = validate(groups(60, 0, seeded()), **GROUP, probabilities=True)
    close(found["brier"], found["brier_of_shares"], atol=0.03)


@pytest.mark.parametrize("kind", ["svm-rbf", "stack", "svm-rfe"])
def test_a_stored_model_scores_as_it_did(kind):
    x = groups(21, 2, seeded(), (1 / 3, 1 / 3, 1 / 3))
    own = learner(x, kind, **GROUP, covariates=["age", "sex"], probabilities=True, rfe_step=0.5)
    model, given = Model.fit(own), (own.table.values, own.table.traits)
    again = Model.from_json(json.loads(json.dumps(model.to_json(), allow_nan=False)))
    np.testing.assert_array_equal(again.scores(*given), model.scores(*given))
    assert again.calibrations == model.calibrations


def test_one_person_gets_folds_over_runs():
    runs = ("segment", [f"run{k // 10}:{k % 10}" for k in range(40)])
    random, dims = seeded(), ("subject", "condition", "segment", "channel")
    own = random.normal(size=(1, 2, 4, 30)).repeat(10, axis=2)  # of each file
    x = xr.DataArray(own + 0.1 * random.normal(size=own.shape), {"span_group": runs}, dims)
    found = validate(x)
    assert (found["validation"], found["folds"], found["n_runs"]) == ("within-subject", 4, 4)
    assert found["accuracy"] < 0.8  # folds over trials would know every file
    assert validate(x + xr.Variable("condition", [0, 2]))["accuracy"] == 1
    with pytest.raises(eegrec.InputError, match="it takes two runs or files of each"):
        validate(x[:, :, :10])


def test_many_numbers_as_classes_name_the_task():
    x = groups(20, 0, seeded()).assign_coords(age=("subject", np.arange(20) // 2))
    with pytest.warns(UserWarning, match="each of the 10 values of age .* models.task"):
        validate(x, target="age", repeats=1)
    with pytest.raises(eegrec.InputError, match=r"models\.task"):
        validate(groups(20, 0, seeded()), target="age")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (GROUP | {"covariates": "weight"}, "unknown trait in models.covariates"),
        (GROUP | {"covariates": "group"}, "group follows from group"),
        (GROUP | {"covariates": ["age", "ward"]}, "group follows from ward,"),
        (GROUP | {"hold_out": "ward"}, "the ward 0 has only the group a"),
        (GROUP | {"hold_out": "country"}, "every subject's country is x"),
        (GROUP | {"hold_out": "site", "covariates": "site"}, "remove site from models.covariates"),
        (GROUP | {"task": "regression"}, "group is text"),
        (GROUP | {"classifiers": "ridge"}, "ridge predicts a number"),
        (GROUP | {"classifiers": [StandardScaler()]}, "is no classifier or regressor"),
        (GROUP | {"classifiers": [KNeighborsClassifier(99)]}, "KNeighborsClassifier raised"),
        (GROUP | {"baseline": "power"}, "give the feature sets by name"),
        ({"task": "regression"}, "predicts a trait"),
        (SCORE | {"covariates": "score"}, "score follows from score"),
        (SCORE | {"probabilities": True}, "no classes"),
        (SCORE | {"classifiers": [SVC()]}, "SVC predicts classes"),
    ],
)
def test_impossible_requests(keys, words):
    x = scored(20, 0, seeded())
    x = x.assign_coords(ward=1 * (x.group == "b"), country=("subject", ["x"] * 20))
    with pytest.raises(eegrec.InputError, match=words):
        validate(x, **keys)


@pytest.mark.parametrize("part", ["statistics", "models", "baseline"])
def test_a_small_part_of_the_calibration(part):
    found = [trials(key, 20, 0, 5 if part == "models" else 10) for key in TRIALS if key[0] == part]
    false = np.concatenate([e.filter(regex="^(?!covered)").values.ravel() for e in found])
    assert false.mean() <= 0.1
    covered = np.concatenate([e.filter(like="covered").values.ravel() for e in found])
    assert part == "baseline" or covered.mean() >= 0.9
