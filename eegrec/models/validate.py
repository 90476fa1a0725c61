"""Cross-validation. Imputation, scaling and the classifier see only the training rows."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.impute import SimpleImputer
from sklearn.metrics import matthews_corrcoef
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from eegrec.models.folds import subject_folds
from eegrec.models.settings import Models
from eegrec.models.table import Table


class HeldOut(NamedTuple):
    """For each row, what the model that had not seen its subject made of it."""

    fold: NDArray[np.int64]
    predicted: NDArray[Any]
    distance: NDArray[np.float64]  # along the SVM's normal, towards the class that sorts last


def scaling() -> Pipeline:
    """Fill undefined values with the median, and scale each feature to [0, 1]."""
    return make_pipeline(SimpleImputer(strategy="median", keep_empty_features=True), MinMaxScaler())


def cross_validate(
    table: Table, classifier: str, options: Models
) -> tuple[dict[str, Any], HeldOut]:
    """Scores averaged over repeated splits, and the predictions of the first split."""
    subjects = len(set(table.subjects))
    folds = min(options.folds, subjects)
    repeats = options.repeats if folds < subjects else 1  # else every split is the same
    random = np.random.default_rng(options.seed)
    splits = [
        _held_out(
            table,
            subject_folds(table.subjects, table.conditions, folds, random),
            classifier,
            options,
        )
        for _ in range(repeats)
    ]
    right = np.array([split.predicted == table.conditions for split in splits])
    classes, counts = np.unique(table.conditions, return_counts=True)
    scores = {
        "accuracy": float(right.mean()),
        "mcc": float(np.mean([matthews_corrcoef(table.conditions, s.predicted) for s in splits])),
        "per_class": {str(c): float(right[:, table.conditions == c].mean()) for c in classes},
        "accuracy_by_repeat": right.mean(axis=1).tolist(),
        "majority": float(counts.max() / counts.sum()),
        "folds": folds,
        "n_subjects": subjects,
        "n_segments": len(table.values),
        "n_features": table.values.shape[1],
    }
    return scores, splits[0]


def _held_out(table: Table, fold: NDArray[np.int64], classifier: str, options: Models) -> HeldOut:
    predicted, distance = np.empty_like(table.conditions), np.full(len(fold), np.nan)
    for index in np.unique(fold):
        test = fold == index
        values, classes = table.values[~test], table.conditions[~test]
        scaler = scaling()
        scaled = scaler.fit_transform(values)
        if len(set(classes)) < 2 or not np.ptp(scaled, axis=0).any():  # nothing to learn from
            names, counts = np.unique(classes, return_counts=True)
            predicted[test] = names[counts.argmax()]
            continue
        model = SVC(kernel="linear", C=options.C) if classifier == "svm" else NearestCentroid()
        unseen = scaler.transform(table.values[test])
        with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
            # NearestCentroid remarks on spreads that only its shrinkage, unused here, needs.
            warnings.filterwarnings("ignore", ".*within_class_std_dev_")
            predicted[test] = model.fit(scaled, classes).predict(unseen)
        if classifier == "svm" and len(set(table.conditions)) == 2 and model.coef_.any():
            distance[test] = model.decision_function(unseen) / np.linalg.norm(model.coef_)
    return HeldOut(fold, predicted, distance)
