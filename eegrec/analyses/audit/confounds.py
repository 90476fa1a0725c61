"""Test whether the classes go with each fact, and fit a model to the facts alone."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegrec.analyses.analysis import Record
from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.analyses.audit.cases import Cases
from eegrec.analyses.audit.facts import SHARE, Fact
from eegrec.analyses.models.options import RIDGE, Models
from eegrec.analyses.models.procedure import learner_of, validated
from eegrec.analyses.models.question import Question
from eegrec.analyses.models.table import Column, Table
from eegrec.analyses.naming import SUBJECT_WISE
from eegrec.analyses.shuffles import Units
from eegrec.analyses.traits import Traits
from eegrec.privacy import FEWEST_SUBJECTS, shared_values

LEVEL = 0.03  # for all the facts together
_SHUFFLES = 1999
_WITHHELD = "too rare to quote"
_CONTROL = (
    *("balanced_accuracy", "balanced_interval", "accuracy", "interval", "auc", "auc_interval"),
    *("mae", "mae_interval", "mae_of_mean", "r2", "r2_interval", "r", "r_interval"),
)


def check(cases: Cases, facts: list[Fact], units: Units) -> list[Record]:
    """A record for each fact. All of them vary."""
    return [
        {
            "fact": fact.name,
            "by_class": dict(zip(cases.classes, _described(fact, cases), strict=True)),
            "p_corrected": p,
            "differs": (p <= LEVEL or _decides(fact, cases.y)) and _matters(fact, cases.y),
        }
        for fact, p in zip(facts, _p_values(facts, units) if facts else [], strict=True)
    ]


def _p_values(facts: list[Fact], units: Units) -> list[float]:
    """Of the classes' rank sums, each against the largest that any fact reaches in a shuffle."""
    blocks = [fact.columns() for fact in facts]
    ranks = pd.DataFrame(np.hstack(blocks)).groupby(units.of_recording).mean().round(9).rank()
    centred = (ranks - ranks.mean()).fillna(0).to_numpy()
    random, classes = np.random.default_rng(0), np.unique(units.y)[:, None]
    sums = np.array(
        [
            (classes == (units.shuffled(random) if k else units.y)) @ centred
            for k in range(1 + _SHUFFLES)
        ]
    )
    shares = pd.DataFrame((classes == units.y).T).groupby(units.pool).transform("mean")
    squares = (sums - shares.to_numpy().T @ centred) ** 2
    spread = squares.mean(axis=0)
    sizes = (squares / np.where(spread > 1e-9, spread, np.inf)).mean(axis=1)
    starts = np.cumsum([0, *(block.shape[1] for block in blocks[:-1])])
    found = np.maximum.reduceat(sizes[0], starts)
    return (sizes.max(axis=1)[:, None] >= found - 1e-9).mean(axis=0).tolist()


def _by_class(values: Labels, known: Labels, y: Integers) -> list[Labels]:
    return [values[known & (y == k)] for k in range(y.max() + 1)]


def _decides(fact: Fact, y: Integers) -> bool:
    """Each class was recorded in one way of its own. However few they are, that needs no test."""
    parts = _by_class(fact.values, fact.known, y)
    return not fact.trait and all(len(set(each.tolist())) == 1 < len(each) for each in parts)


def _typical(values: Floats, y: Integers) -> Floats:
    """Each class's median, or its mean where most values are 0 or the medians agree."""
    by_class = pd.Series(values).groupby(y)
    medians = by_class.median()
    return (medians if medians.all() and medians.nunique() > 1 else by_class.mean()).to_numpy()


def _matters(fact: Fact, y: Integers) -> bool:
    """In a large cohort, even a trifle is significant."""
    if fact.is_text or fact.trait:
        return True
    typical = _typical(fact.values, y)
    low, high = np.nanargmin(typical), np.nanargmax(typical)
    if fact.unit == SHARE:
        return bool(typical[high] - typical[low] >= 1)
    measures = [typical] if fact.witness is None else [typical, _typical(fact.witness, y)]
    return all(each[high] > fact.ratio * each[low] for each in measures)


def _described(fact: Fact, cases: Cases) -> Iterator[str]:
    """Each class's typical value. Of a trait, none is quoted that could tell who a subject is."""
    if not fact.is_text:
        owners = _by_class(cases.subjects, fact.known, cases.y)
        for value, own in zip(_typical(fact.values, cases.y).tolist(), owners, strict=True):
            if value != value:
                yield "unknown"
            elif fact.trait and len(set(own.tolist())) < FEWEST_SUBJECTS:
                yield _WITHHELD
            else:
                yield f"{float(f'{value:.3g}'):,.12g}{fact.unit}"
        return
    by_subject = dict(zip(cases.subjects.tolist(), fact.values.tolist(), strict=True))
    shown = shared_values(by_subject.values()) if fact.trait else set(fact.values.tolist())
    parts = _by_class(fact.values, fact.known, cases.y)
    shares = pd.DataFrame([Counter(each.tolist()) for each in parts]).fillna(0)
    shares = shares.div(shares.sum(axis=1).clip(lower=1), axis=0)
    for (_, lead), own in zip((shares - shares.mean()).iterrows(), parts, strict=True):
        if names := [name for name in lead.index if name in own and name in shown]:
            text = lead[names].idxmax()
            yield f"{text} ({np.sum(own == text):,} of {len(own):,})"
        else:
            yield _WITHHELD if len(own) else "unknown"


def control(
    cases: Cases, facts: list[Fact], options: Models, question: Question, traits: Traits
) -> Record | None:
    """Logistic or ridge regression on the facts, validated like the models. None if no fact varies.

    One that needs a witness is partly brain activity, and stays out.
    """
    if not (facts := [fact for fact in facts if fact.witness is None]):
        return None
    blocks = [f.columns() if f.trait or f.is_text else np.log1p(f.columns()) for f in facts]
    values, segments = np.hstack(blocks), np.zeros(len(cases.y), np.int64)
    labels = cases.subjects, cases.conditions, cases.groups, segments, cases.classes, cases.y
    own = {name: cases.first(traits[name][cases.places[0]]) for name in question.needed}
    table = Table(
        values, [Column("facts", "", "")] * values.shape[1], *labels, own, links=cases.links
    )
    keys = options.model_dump(include={"task", "folds", "repeats", "seed"})
    plain, kind = (
        Models.parse(keys | {"scale": "zscore"}),
        RIDGE if question.regresses else "logistic",
    )
    record = validated(learner_of(question.framed(table), kind, plain, SUBJECT_WISE), "", "")[0]
    return {k: record[k] for k in _CONTROL if k in record} | {"facts": [f.name for f in facts]}
