"""Repeated cross-validation of a regression, and its permutation test.

Each subject gets one prediction. Folds, intervals and shuffles keep a person's subjects together.
"""

from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Floats, Integers
from eegrec.analyses.models.learning.regressor import Regressor
from eegrec.analyses.models.options import RIDGE
from eegrec.analyses.models.validate import choice_name, head_count, sizes_of
from eegrec.analyses.residuals import error_summary, explained
from eegrec.analyses.scores import by_recording
from eegrec.analyses.shuffles import exchanged


class Predicted(NamedTuple):
    true: Floats  # by subject
    persons: Integers  # likewise
    predicted: Floats  # (repeat, subject)
    guessed: Floats  # likewise: the mean of the training subjects
    fold: Integers  # by row, in the first split
    by_row: Floats  # likewise
    chosen: list[str]


def _subjects(regressor: Regressor) -> tuple[Integers, Integers]:
    """Each subject's first row, and each row's subject."""
    return np.unique(regressor.table.subjects, return_index=True, return_inverse=True)[1:]


def predictions(regressor: Regressor) -> Predicted:
    (first, subject), folds = _subjects(regressor), list(regressor.splits())
    true = regressor.numbers[first]
    found = [regressor.held_out(fold, regressor.numbers[:, None]) for fold in folds]
    guessed = [
        ((true.sum() - np.bincount(own, true)) / (len(true) - np.bincount(own)))[own]
        for own in (fold[first] for fold in folds)
    ]
    by_subject = by_recording(np.array([each for each, _ in found]), subject)[..., 0]
    chosen = [choice_name(*candidate) for _, each in found for candidate in each]
    persons, by_row = regressor.units[first], found[0][0][:, 0]
    return Predicted(true, persons, by_subject, np.array(guessed), folds[0], by_row, chosen)


def validate_regression(regressor: Regressor) -> tuple[Record, Record]:
    """Its figures, and the columns of the first split's predictions."""
    table, found = regressor.table, predictions(regressor)
    record = error_summary(found.predicted, found.true, found.guessed, persons=found.persons)
    record |= sizes_of(table)
    record |= {"r2_by_repeat": explained(found.predicted, found.true).tolist()}
    record |= {"folds": int(found.fold.max()) + 1}
    if regressor.kind == RIDGE and regressor.options.C[1:]:
        record["chosen"] = dict(Counter(found.chosen).most_common())
    if (sites := table.sites) is not None:
        first = _subjects(regressor)[0]
        own = {site: sites[first] == site for site in np.unique(sites).tolist()}
        record["by_site"] = [
            {"site": site}
            | error_summary(
                found.predicted[:, at],
                found.true[at],
                found.guessed[:, at],
                True,
                found.persons[at],
            )
            | head_count(first[at], found.persons[at])
            for site, at in own.items()
        ]
    columns = {"fold": found.fold, "true": regressor.numbers, "predicted": found.by_row}
    return record, {name: each.tolist() for name, each in columns.items()}


def shuffled_r2(regressor: Regressor, draws: list[int]) -> list[float]:
    """Persons exchange their numbers within a site, if they have equally many subjects.

    Ridge gets every split. A plug-in gets the first alone, which errs towards a larger p.
    """
    (first, subject), sites, seed = (
        _subjects(regressor),
        regressor.table.sites,
        regressor.options.seed,
    )
    person, site = regressor.units[first], None if sites is None else sites[first]
    randoms = (np.random.default_rng([seed, draw + 1]) for draw in draws)
    true = regressor.numbers[first][
        np.array([exchanged(person, random, site) for random in randoms])
    ]
    targets, together = true.T[subject], regressor.kind == RIDGE
    parts = [targets] if together else np.hsplit(targets, len(draws))
    found = [
        np.hstack([regressor.held_out(fold, part)[0] for part in parts])
        for fold in islice(regressor.splits(), None if together else 1)
    ]
    by_subject = by_recording(np.array(found), subject).swapaxes(1, 2)
    return explained(by_subject, true).mean(axis=0).tolist()


def regression_test(record: Record, null: list[float]) -> Record:
    as_good = np.sum(np.array(null) >= record["r2"] - 1e-12)
    return {
        "p_value": float((1 + as_good) / (1 + len(null))) if null else None,
        "shuffled_r2": float(np.mean(null)) if null else None,
        "permutations": len(null),
    }
