"""Repeated cross-validation of a regression, and its permutation test. The subject is the case."""

from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.models.learning.regressor import Regressor
from eegrec.analyses.models.options import RIDGE
from eegrec.analyses.models.validate import choice_name, sizes_of
from eegrec.analyses.residuals import error_summary, explained
from eegrec.analyses.scores import by_recording


class Predicted(NamedTuple):
    true: Floats  # by subject
    predicted: Floats  # (repeat, subject)
    guessed: Floats  # likewise: the mean of the training subjects
    fold: Integers  # by row, in the first split
    by_row: Floats  # likewise
    chosen: list[str]


def _firsts(regressor: Regressor) -> Integers:
    return np.unique(regressor.units, return_index=True)[1]


def predictions(regressor: Regressor) -> Predicted:
    first, folds = _firsts(regressor), list(regressor.splits())
    true = regressor.numbers[first]
    found = [regressor.held_out(fold, regressor.numbers[:, None]) for fold in folds]
    guessed = [
        ((true.sum() - np.bincount(own, true)) / (len(true) - np.bincount(own)))[own]
        for own in (fold[first] for fold in folds)
    ]
    by_subject = by_recording(np.array([each for each, _ in found]), regressor.units)[..., 0]
    chosen = [choice_name(*candidate) for _, each in found for candidate in each]
    return Predicted(true, by_subject, np.array(guessed), folds[0], found[0][0][:, 0], chosen)


def validate_regression(regressor: Regressor) -> tuple[Record, Record]:
    """Its figures, and the columns of the first split's predictions."""
    table, found = regressor.table, predictions(regressor)
    record = error_summary(found.predicted, found.true, found.guessed) | sizes_of(table)
    record |= {"r2_by_repeat": explained(found.predicted, found.true).tolist()}
    record |= {"folds": int(found.fold.max()) + 1}
    if regressor.kind == RIDGE and regressor.options.C[1:]:
        record["chosen"] = dict(Counter(found.chosen).most_common())
    if (sites := table.sites) is not None:
        own = {site: sites[_firsts(regressor)] == site for site in np.unique(sites).tolist()}
        record["by_site"] = [
            {"site": site}
            | error_summary(found.predicted[:, at], found.true[at], found.guessed[:, at], True)
            for site, at in own.items()
        ]
    columns = {"fold": found.fold, "true": regressor.numbers, "predicted": found.by_row}
    return record, {name: each.tolist() for name, each in columns.items()}


def shuffled_r2(regressor: Regressor, draws: list[int]) -> list[float]:
    """Subjects exchange their numbers within a site.

    Ridge gets every split. A plug-in gets the first alone, which errs towards a larger p.
    """
    first, sites, seed = _firsts(regressor), regressor.table.sites, regressor.options.seed
    pool = np.zeros(len(first)) if sites is None else sites[first]
    true = np.empty((len(draws), len(first)))
    for own, draw in zip(true, draws, strict=True):
        order = np.lexsort([np.random.default_rng([seed, draw + 1]).random(len(pool)), pool])
        own[np.argsort(pool, kind="stable")] = regressor.numbers[first][order]
    targets, together = true.T[regressor.units], regressor.kind == RIDGE
    parts = [targets] if together else np.hsplit(targets, len(draws))
    found = [
        np.hstack([regressor.held_out(fold, part)[0] for part in parts])
        for fold in islice(regressor.splits(), None if together else 1)
    ]
    by_subject = by_recording(np.array(found), regressor.units).swapaxes(1, 2)
    return explained(by_subject, true).mean(axis=0).tolist()


def regression_test(record: Record, null: list[float]) -> Record:
    as_good = np.sum(np.array(null) >= record["r2"] - 1e-12)
    return {
        "p_value": float((1 + as_good) / (1 + len(null))) if null else None,
        "shuffled_r2": float(np.mean(null)) if null else None,
        "permutations": len(null),
    }
