"""Fits to noise: to tell how long the models will take, and to compile their kernels."""

import math
import time
from typing import Any

import numpy as np

from eegrec.analyses.analysis import Plan
from eegrec.analyses.models import procedure
from eegrec.analyses.models.learning.regressor import Regressor
from eegrec.analyses.models.options import Models
from eegrec.analyses.models.permutations import LARGE
from eegrec.analyses.models.question import Question
from eegrec.analyses.models.table import Column, Table
from eegrec.analyses.traits import Roll
from eegrec.features.segments import extents_of

_VALUES = 10**7  # in the table of a trial; beyond, time is taken to grow with the rows
_SPLITS = 1.25  # of a shuffle, on average
_SHARE = 0.2  # of the shuffles' fits, that a large cohort usually needs


def seconds_of(options: Models, plan: Plan, joined: str) -> list[float]:
    """On one core, for each task of the models of these feature sets."""
    question = Question.of(options, Roll.of_cohort(plan.cohort).traits)
    spans = question.of_cohort(plan.cohort)
    if procedure.why_not(question, spans):
        return []
    rows = sum(map(len, plan.segments.of_spans(extents_of(plan.cohort), plan.cohort.sfreq)))
    columns = [each for name in joined.split("+") for each in _columns(options, plan, name)]
    table = _noise(spans, min(rows, max(_VALUES // len(columns), 1000)), columns)
    subjects, tasks = len(set(spans.units.tolist())), []
    folds = min(options.folds, subjects)
    fits = folds * (options.repeats if folds < subjects else 1) + 1
    shuffled = folds * (_SHARE if subjects >= LARGE else _SPLITS)
    sizes = [folds if options.regresses else shuffled * len(k) for k in procedure.draws_of(options)]
    for kind in options.kinds:
        for validation in options.validations:
            one = _one_fit(table, kind, options, validation) * rows / len(table.y)
            tasks += [one * count for count in (fits, *sizes)]
    return tasks


def rehearse(options: Models) -> None:
    """Fit each built-in classifier once, so that its kernels are compiled."""
    subjects, y = np.divmod(np.arange(12), 2)
    rows = Table(np.empty(0), [], subjects, y, 0 * y, 0 * y, ["a", "b"], y)
    table = _noise(rows, len(y), [Column("", "", "")] * 3)
    for kind in [] if options.regresses else set(options.kinds) - set(options.estimators):
        for validation in options.validations:
            _one_fit(table, kind, options, validation)


def _columns(options: Models, plan: Plan, name: str) -> list[Column]:
    extractor = plan.extractors[name]
    sizes = {dim: len(labels) for dim, labels in extractor.labels.items()}
    sizes |= {"measure": len(options.measures[name])} if name in options.measures else {}
    channels = options.channels or extractor.rows or plan.cohort.channels
    return [Column(name, each, "") for each in channels] * math.prod(sizes.values())


def _noise(spans: Table, count: int, columns: list[Column]) -> Table:
    """The spans' rows, repeated or thinned. Like EEG features, the columns share some factors."""
    at, random = np.arange(count) * len(spans.y) // count, np.random.default_rng(0)
    values = random.normal(size=(count, 10)) @ random.normal(size=(10, len(columns)))
    labels = "subjects", "conditions", "groups", "segments", "y"
    return spans._replace(
        **{name: getattr(spans, name)[at] for name in labels},
        traits={name: each[at] for name, each in spans.traits.items()},
        links=None if spans.links is None else spans.links[at],
        values=values + random.normal(size=values.shape),
        columns=columns,
    )


def _one_fit(table: Table, kind: str, options: Models, validation: str) -> float:
    learner, seconds = procedure.learner_of(table, kind, options, validation), []
    y: Any = learner.numbers[:, None] if isinstance(learner, Regressor) else table.y
    fold = next(learner.folds(table.y))
    for test in (fold == 0, fold == 1):  # the first may compile
        began = time.perf_counter()
        learner.scores(learner.fit(~test, y), test)
        seconds.append(time.perf_counter() - began)
    return min(seconds)
