"""Repeated cross-validation of one learner."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels, Mask
from eegrec.analyses.intervals import interval
from eegrec.analyses.models.carriers import carriers, margins
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.linear import Path, fit_path
from eegrec.analyses.models.learning.trainer import Fitted
from eegrec.analyses.models.options import CLASSIFIERS, Models
from eegrec.analyses.models.table import Table
from eegrec.analyses.naming import SUBJECT_WISE
from eegrec.analyses.scores import by_recording, external_summary, summary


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
    margins: Floats  # by column, if the split is `thorough`


def cross_validate(learner: Learner) -> tuple[dict[str, Any], HeldOut]:
    """Figures averaged over repeated splits, and the predictions of the first split."""
    table = learner.table
    recording, first = table.recordings()
    splits = list(splits_of(learner, table.y, thorough=True))
    scores = np.array([split.held_out.scores for split in splits])
    choices = [choice for split in splits for choice in split.choices]
    units, means = table.units, by_recording(scores, recording)
    by_segment = summary(scores, table.y, units, table.classes)
    del by_segment["roc"]
    record = summary(means, table.y[first], units[first], table.classes) | {
        "by_segment": by_segment,
        "classes": table.classes,
        "folds": len(splits[0].choices),
        **sizes_of(table),
        "n_selected": int(np.median([size for _, _, size in choices])),
    }
    if not learner.paper:
        record["carriers"] = carriers(table, np.sum([each.margins for each in splits], axis=0))
    if len(learner.candidates) > 1:
        record["chosen"] = dict(
            Counter(choice_name(kind, C) for kind, C, _ in choices).most_common()
        )
    if len(learner.sizes) > 1:
        right = _right_along(splits[:1] if learner.paper else splits, table)
        record["rfe"] = {"sizes": learner.sizes.tolist(), **_curves(right, table.y[first])}
    if table.hold_out and not learner.paper:
        record["by_site"] = list(_by_site(table, means[0]))
    return record, splits[0].held_out


def head_count(subjects: Labels, persons: Labels) -> dict[str, int]:
    """The number of subjects, and that of persons if it is smaller."""
    count, fewer = len(set(subjects.tolist())), len(set(persons.tolist()))
    return {"n_subjects": count} | ({"n_persons": fewer} if fewer < count else {})


def sizes_of(table: Table) -> dict[str, int]:
    return {
        **head_count(table.subjects, table.persons),
        **({"n_runs": len(set(table.units))} if table.within else {}),
        "n_recordings": len(table.recordings()[1]),
        "n_segments": len(table.y),
        "n_features": len(table.columns),
    }


def _by_site(table: Table, scores: Floats) -> Iterator[dict[str, Any]]:
    first = table.recordings()[1]
    sites, y, subjects, persons = (
        np.asarray(each)[first] for each in (table.sites, table.y, table.subjects, table.persons)
    )
    for site in np.unique(sites).tolist():
        own = sites == site
        found = external_summary(scores[own], y[own], persons[own], table.classes)
        yield {"site": site, **found, **head_count(subjects[own], persons[own])}


def right_of(learner: Learner) -> Floats:
    """By recording: the share of the splits in which it was classified rightly."""
    table = learner.table
    scores = np.array([split.held_out.scores for split in splits_of(learner, table.y)])
    recording, first = table.recordings()
    return (by_recording(scores, recording).argmax(axis=2) == table.y[first]).mean(axis=0)


def choice_name(kind: str, penalty: float) -> str:
    penalised = kind in CLASSIFIERS and kind != "prototype"
    return f"{kind}, C = {penalty:g}" if penalised else kind


def electrode_curve(table: Table, options: Models) -> dict[str, Any]:
    """Subject-wise accuracy as the SVM drops its least useful electrode, in each training fold."""
    channels, groups = np.unique([column.channel for column in table.columns], return_inverse=True)
    learner = Learner(table, "svm", options, SUBJECT_WISE, groups)
    splits = list(splits_of(learner, table.y))
    right = _right_along(splits, table)[::-1]
    first, chance = table.recordings()[1], 1 / len(table.classes)
    subjects, y = table.units[first], table.y[first]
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


def splits_of(
    learner: Learner,
    y: Integers,
    thorough: bool = False,
    enough: Callable[[Mask, Floats], bool] = lambda tested, scores: False,
) -> Iterator[Split]:
    """A split ends early once the rows tested so far, and their scores, are `enough`."""
    peeked = learner.fit(np.ones(len(y), bool), y) if learner.paper else None
    for repeat, fold in enumerate(learner.folds(y)):
        along = np.zeros((len(learner.sizes), len(y), len(learner.table.classes)))
        held_out, choices = HeldOut(fold, along[0].copy(), np.full(len(y), np.nan)), []
        lasted, carried = np.zeros(learner.sizes[0], np.int64), np.zeros(len(learner.groups))
        for index in range(fold.max() + 1):
            test = fold == index
            if peeked:
                fitted = _refitted(learner, peeked, ~test, y, thorough and not repeat)
            else:
                fitted = learner.fit(~test, y)
            along[:, test] = learner.scores(fitted, test)
            held_out.scores[test] = along[fitted.size, test]
            if along.shape[2] == 2 and (slope := _slope(fitted)):
                held_out.distance[test] = np.diff(held_out.scores[test])[:, 0] / slope
            choices.append((*fitted.candidate, int(learner.sizes[fitted.size])))
            lasted += fitted.path.kept.sum(axis=0) if isinstance(fitted.path, Path) else 1
            carried += margins(learner, fitted, test) if thorough and not peeked else 0
            if enough(fold <= index, held_out.scores):
                break
        yield Split(held_out, along, choices, lasted, carried)


def _slope(fitted: Fitted) -> float:
    """Of the lead of the second class. Where no plane parts them, that lead is the distance."""
    if not isinstance(fitted.path, Path):
        return 1.0
    return float(np.linalg.norm(np.diff(fitted.path.weights[fitted.size], axis=0)))


def _refitted(
    learner: Learner, peeked: Fitted, train: Mask, y: Integers, whole_path: bool
) -> Fitted:
    """The paper's protocol: only the weights are fitted in the fold; all else saw every row."""
    if len(learner.sizes) == 1 or not isinstance(peeked.path, Path):
        return learner.fit_as(peeked.candidate, train, y)
    rows = learner.rows(peeked.preparation, train)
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
