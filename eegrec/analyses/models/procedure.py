"""The steps of one model, whether it tells classes or a number. A run and `validate` share them."""

from typing import Any

import numpy as np

from eegrec.analyses.analysis import Record
from eegrec.analyses.intervals import lead_in_accuracy
from eegrec.analyses.models import permutations, regression
from eegrec.analyses.models.learning.learner import Learner
from eegrec.analyses.models.learning.regressor import Regressor
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.probabilities import judged
from eegrec.analyses.models.question import Question
from eegrec.analyses.models.table import Table
from eegrec.analyses.models.validate import cross_validate, head_count, right_of
from eegrec.analyses.naming import PAPER, SUBJECT_WISE, WITHIN, header
from eegrec.analyses.residuals import lead_in_r2
from eegrec.analyses.scores import by_recording
from eegrec.errors import InputError

_TOGETHER = 250  # shuffles of a regression, which share their decompositions


def learner_of(table: Table, kind: str, options: Models, validation: str) -> Learner | Regressor:
    return (Regressor if options.regresses else Learner)(table, kind, options, validation)


def validated(learner: Learner | Regressor, features: str, target: str) -> tuple[Record, Record]:
    """Its record but for the permutation test, and the first split's predictions as columns."""
    table = learner.table
    record = header(features, learner.kind, PAPER if learner.paper else SUBJECT_WISE, target)
    record |= {"task": learner.options.task, "covariates": [c.name for c in table.covariates]}
    record |= {"hold_out": None if learner.paper else table.hold_out or None}
    if table.within and not learner.paper:
        record["validation"] = WITHIN
    figures, columns = (
        regression.validate_regression(learner)
        if isinstance(learner, Regressor)
        else _classified(learner)
    )
    labels = {"subject": table.subjects, "condition": table.conditions, "segment": table.segments}
    return record | figures, {name: each.tolist() for name, each in labels.items()} | columns


def _classified(learner: Learner) -> tuple[Record, Record]:
    table, (figures, held_out) = learner.table, cross_validate(learner)
    if learner.options.probabilities and not learner.paper:
        figures |= judged(learner, held_out)
    recording = table.recordings()[0]
    answers = by_recording(held_out.scores, recording).argmax(axis=1)[recording]
    return figures, {
        "fold": held_out.fold.tolist(),
        "true": [table.classes[k] for k in table.y],
        "predicted": [table.classes[k] for k in held_out.scores.argmax(axis=1)],
        "predicted_by_recording": [table.classes[k] for k in answers],
        "distance": [None if np.isnan(value) else value for value in held_out.distance.tolist()],
    }


def draws_of(options: Models) -> list[list[int]]:
    """The shuffles, in the batches that `shuffled` takes."""
    return permutations.batches(options.permutations, *[_TOGETHER] * options.regresses)


def rounds_of(options: Models, record: Record) -> list[list[list[int]]]:
    """Those batches, parted where `is_decided` is asked."""
    draws = draws_of(options)
    return [draws] if options.regresses else permutations.rounds(draws, record)


def is_decided(record: Record, null: list[Any]) -> bool:
    return "r2" not in record and permutations.is_hopeless(record, null)


def shuffled(learner: Learner | Regressor, record: Record, draws: list[int]) -> list[Any]:
    if isinstance(learner, Regressor):
        return regression.shuffled_r2(learner, draws)
    return permutations.shuffle(learner, record, draws)


def tested(record: Record, null: list[Any]) -> Record:
    test = regression.regression_test if "r2" in record else permutations.permutation_test
    return record | test(record, null)


def versus(
    question: Question, tables: tuple[Table, Table], kind: str, options: Models
) -> Record | None:
    """The lead of the first table's model, on the rows that both have. None if they are too few."""
    keys = [list(zip(t.subjects, t.conditions, t.segments, strict=True)) for t in tables]
    shared = set(keys[0]) & set(keys[1])
    own, other = (
        t.take(np.array([key in shared for key in each]))
        for t, each in zip(tables, keys, strict=True)
    )
    if why_not(question, own):
        return None
    if options.regresses:
        first, second = (
            regression.predictions(Regressor(each, kind, options, SUBJECT_WISE))
            for each in (own, other)
        )
        found = lead_in_r2(first.predicted, second.predicted, first.true, first.persons)
    else:
        right, rival = (
            right_of(Learner(each, kind, options, SUBJECT_WISE)) for each in (own, other)
        )
        at = own.recordings()[1]
        found = lead_in_accuracy(right, rival, own.units[at], own.y[at])
    return {"baseline": options.baseline, **found, **head_count(own.subjects, own.persons)}


def why_not(question: Question, table: Table) -> str | None:
    """Why a table can have no model, if it cannot."""
    try:
        if not (why := question.obstacle(table)):
            question.check(table)
    except InputError as error:
        return str(error)
    return why
