"""Repeated cross-validation of one learner."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Mask
from eegrec.analyses.folds import subject_folds
from eegrec.analyses.intervals import interval
from eegrec.analyses.models.learner import Fitted, Learner
from eegrec.analyses.models.linear import fit_path
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.table import Table
from eegrec.analyses.naming import SUBJECT_WISE
from eegrec.analyses.scores import by_recording, summary


class HeldOut(NamedTuple):
    """For each row, what the model that was not trained on it made of it."""

    fold: Integers
    scores: Floats  # (row, class)
    distance: Floats  # from the boundary, towards the second of two classes


class Split(NamedTuple):
    held_out: HeldOut
    along: Floats  # the scores at each size of the path: (size, row, class)
    choices: list[tuple[str, float, int]]  # for each fold: the kind, C and the number of columns
    lasted: Integers  # for each group of columns: the sizes that kept it, summed over the folds


def cross_validate(learner: Learner) -> tuple[dict[str, Any], HeldOut]:
    """Figures averaged over repeated splits, and the predictions of the first split."""
    table = learner.table
    recording, first = table.recordings()
    splits = list(splits_of(learner, table.y, whole_path=True))
    scores = np.array([split.held_out.scores for split in splits])
    choices = [choice for split in splits for choice in split.choices]
    by_segment = summary(scores, table.y, table.subjects, table.classes)
    del by_segment["roc"]
    record = summary(
        by_recording(scores, recording), table.y[first], table.subjects[first], table.classes
    ) | {
        "by_segment": by_segment,
        "classes": table.classes,
        "folds": len(splits[0].choices),
        "n_subjects": len(set(table.subjects)),
        "n_recordings": len(first),
        "n_segments": len(table.y),
        "n_features": len(table.columns),
        "n_selected": int(np.median([size for _, _, size in choices])),
    }
    if len(learner.candidates) > 1:
        record["chosen"] = dict(
            Counter(choice_name(kind, C) for kind, C, _ in choices).most_common()
        )
    if len(learner.sizes) > 1:
        right = _right_along(splits[:1] if learner.paper else splits, table)
        record["rfe"] = {"sizes": learner.sizes.tolist(), **_curves(right, table.y[first])}
    return record, splits[0].held_out


def choice_name(kind: str, penalty: float) -> str:
    return kind if kind == "prototype" else f"{kind}, C = {penalty:g}"


def electrode_curve(table: Table, options: Models) -> dict[str, Any]:
    """Subject-wise accuracy as the SVM drops its least useful electrode, in each training fold."""
    channels, groups = np.unique([column.channel for column in table.columns], return_inverse=True)
    learner = Learner(table, "svm", options, SUBJECT_WISE, groups)
    splits = list(splits_of(learner, table.y))
    right = _right_along(splits, table)[::-1]
    first, chance = table.recordings()[1], 1 / len(table.classes)
    subjects, y = table.subjects[first], table.y[first]
    majority = np.bincount(y).max() / len(y)
    lasted = np.sum([split.lasted for split in splits], axis=0)
    return {
        "counts": learner.sizes[::-1].tolist(),
        **_curves(right, y),
        "interval": [interval(each, subjects, majority) for each in right],
        "balanced_interval": [interval(each, subjects, chance, y) for each in right],
        "ranking": channels[np.argsort(-lasted, kind="stable")].tolist(),
    }


def _curves(right: Floats, y: Integers) -> dict[str, list[float]]:
    by_class = [right[:, y == k].mean(axis=1) for k in np.unique(y)]
    return {
        "accuracy": right.mean(axis=1).tolist(),
        "balanced_accuracy": np.mean(by_class, axis=0).tolist(),
    }


def _right_along(splits: list[Split], table: Table) -> Floats:
    """(size, recording): the share of the splits in which the recording was classified rightly."""
    recording, first = table.recordings()
    return np.mean(
        [by_recording(s.along, recording).argmax(axis=2) == table.y[first] for s in splits], axis=0
    )


def splits_of(learner: Learner, y: Integers, whole_path: bool = False) -> Iterator[Split]:
    options, units = learner.options, len(set(learner.units))
    folds, random = min(options.folds, units), np.random.default_rng(options.seed)
    peeked = learner.fit(np.ones(len(y), bool), y) if learner.paper else None
    for repeat in range(options.repeats if folds < units else 1):  # else every split is the same
        fold = subject_folds(learner.units, y, folds, random)
        along = np.zeros((len(learner.sizes), len(y), len(learner.table.classes)))
        held_out, choices = HeldOut(fold, along[0].copy(), np.full(len(y), np.nan)), []
        lasted = np.zeros(learner.sizes[0], np.int64)
        for index in range(folds):
            test = fold == index
            if peeked:
                fitted = _refitted(learner, peeked, ~test, y, whole_path and not repeat)
            else:
                fitted = learner.fit(~test, y)
            along[:, test] = fitted.path.scores(
                fitted.preparation.apply(learner.table.values[test])
            )
            held_out.scores[test] = along[fitted.size, test]
            weights = fitted.path.weights[fitted.size]
            if len(weights) == 2 and (norm := np.linalg.norm(weights[1] - weights[0])):
                held_out.distance[test] = np.diff(held_out.scores[test])[:, 0] / norm
            choices.append((*fitted.candidate, int(learner.sizes[fitted.size])))
            lasted += fitted.path.kept.sum(axis=0)
        yield Split(held_out, along, choices, lasted)


def _refitted(
    learner: Learner, peeked: Fitted, train: Mask, y: Integers, whole_path: bool
) -> Fitted:
    """The paper's protocol: only the weights are fitted in the fold; all else saw every row."""
    rows = peeked.preparation.apply(learner.table.values[train])
    path = peeked.path._replace(
        weights=np.zeros_like(peeked.path.weights), intercepts=np.zeros_like(peeked.path.intercepts)
    )
    for size in range(len(learner.sizes)) if whole_path else [peeked.size]:
        kept, count = path.kept[size], learner.sizes[size]
        part = fit_path(
            *peeked.candidate,
            np.ascontiguousarray(rows[:, kept]),
            y[train],
            len(learner.table.classes),
            np.arange(count),
            np.array([count]),
        )
        path.weights[size][:, kept], path.intercepts[size] = part.weights[0], part.intercepts[0]
    return peeked._replace(path=path)
