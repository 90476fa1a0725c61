"""Classifiers on waveform counts, their folds and scores, and the ranking of waveforms."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from eegrec.features.bands import Bands
from eegrec.models.folds import subject_folds
from eegrec.models.linear import Integers
from eegrec.models.preparation import Floats
from eegrec.models.scores import summary
from eegrec.models.settings import PAPER, SUBJECT_WISE
from eegrec.models.table import Labels
from eegrec.settings import Length, Settings, as_list, one_of, some_of
from eegrec.waveforms.csp import BANDS

WAVEFORMS, GROUP_WISE = "waveforms", "group-wise"
COUNT_CLASSIFIERS = {"logistic": "logistic regression", "bayes": "multinomial naive Bayes"}
_SOME = BeforeValidator(as_list), Field(min_length=1)


class Waveforms(Settings):
    """A recipe's `[waveforms]` table."""

    window: Length = "1s"
    clusters: Annotated[list[Annotated[int, Field(ge=1)]], *_SOME] = [4, 8, 16, 32, 64, 128]
    lengths: Annotated[list[Length], *_SOME] = [30, 40, 60, 120, 200, 350]
    init: Annotated[str, one_of("init", "energy", "k-means++")] = "k-means++"
    n_init: int = Field(default=3, ge=1)
    tol: float = Field(default=1e-3, ge=0)
    bands: Bands = BANDS
    shrinkage: float = Field(default=0.01, ge=0, le=1)
    classifiers: Annotated[
        list[str], some_of("classifier", *COUNT_CLASSIFIERS), Field(min_length=1)
    ] = ["logistic", "bayes"]
    C: Annotated[list[Annotated[float, Field(gt=0)]], *_SOME] = [0.01, 0.1, 1.0]
    per_subject: bool = True
    validation: Annotated[list[str], some_of("validation", GROUP_WISE, PAPER)] = [GROUP_WISE]
    folds: int = Field(default=5, ge=2)
    inner_folds: int = Field(default=3, ge=2)
    max_segments: int = Field(default=600, ge=2)
    seed: int = Field(default=0, ge=0, lt=2**32)

    @property
    def validations(self) -> list[str]:
        return [GROUP_WISE if self.per_subject else SUBJECT_WISE] + [PAPER] * (
            PAPER in self.validation
        )

    def penalties(self, classifier: str) -> list[float | None]:
        return [*self.C] if classifier == "logistic" else [None]


class Rule(NamedTuple):
    """Either classifier, as the log odds of the second class."""

    weights: Floats
    intercept: float
    windows: float
    """Counts are scaled to this many windows, so that a segment's length tells nothing."""

    def odds(self, counts: Floats) -> Floats:
        return _scaled(counts, self.windows) @ self.weights + self.intercept


def _scaled(counts: Floats, windows: float) -> Floats:
    return counts * (2 * windows / np.maximum(counts.sum(axis=1, keepdims=True), 1))


def fit_rule(classifier: str, penalty: float | None, counts: Floats, y: Integers) -> Rule:
    from sklearn.linear_model import LogisticRegression
    from sklearn.naive_bayes import MultinomialNB

    windows = float(np.median(counts.sum(axis=1))) / 2
    counts = _scaled(counts, windows)
    if classifier == "bayes":
        model = MultinomialNB().fit(counts, y)
        weights = np.diff(model.feature_log_prob_, axis=0)[0]
        return Rule(weights, float(np.diff(model.class_log_prior_)[0]), windows)
    idf = np.log((1 + len(counts)) / (1 + (counts > 0).sum(axis=0))) + 1
    model = LogisticRegression(C=penalty, solver="newton-cholesky").fit(counts * idf, y)
    return Rule(model.coef_[0] * idf, float(model.intercept_[0]), windows)


def fewest_groups(groups: Labels, y: Integers) -> int:
    return min(len(set(groups[y == k].tolist())) for k in (0, 1))


def group_folds(groups: Labels, y: Integers, folds: int) -> Integers:
    """Each row's fold; no group is split. Each class needs two groups.

    Where every group has one class, a fold takes consecutive groups of each. Its classes then lie
    near each other in time, and slow drift pushes them the same way.
    """
    folds = min(folds, fewest_groups(groups, y))
    if set(groups[y == 0].tolist()) & set(groups[y == 1].tolist()):
        for seed in range(100):  # until every training set has both classes
            fold = subject_folds(groups, y, folds, np.random.default_rng(seed))
            if all(np.ptp(fold[y == k]) for k in (0, 1)):
                break
        return fold
    fold = np.empty(len(y), np.int64)
    for k in (0, 1):
        order = {name: place for place, name in enumerate(dict.fromkeys(groups[y == k].tolist()))}
        fold[y == k] = [order[name] * folds // len(order) for name in groups[y == k].tolist()]
    return fold


def segment_folds(y: Integers, folds: int, seed: int) -> Integers:
    """The paper's protocol: segments are dealt out at random."""
    return subject_folds(np.arange(len(y)), y, min(folds, len(y)), np.random.default_rng(seed))


def thinned(groups: Labels, y: Integers, most: int) -> Integers:
    """About `most` rows of each class at the most, evenly spaced, with some of every group."""
    kept = []
    for k in (0, 1):
        share = min(1.0, most / (y == k).sum())
        for name in dict.fromkeys(groups[y == k].tolist()):
            own = np.flatnonzero((y == k) & (groups == name))
            count = max(1, round(share * len(own)))
            kept.append(own[(2 * np.arange(count) + 1) * len(own) // (2 * count)])
    return np.sort(np.concatenate(kept))


def scores(
    odds: Floats, y: Integers, groups: Labels, classes: list[str], seed: int
) -> dict[str, Any]:
    """By segment. Precision and recall are those of the second class."""
    found = summary((odds > 0)[None].astype(np.int64), y, groups, classes, seed)
    (_, false), (_, true) = found["confusion"]
    del found["accuracy_by_repeat"]
    return found | {
        "precision": true / (true + false) if true + false else None,
        "recall": found["per_class"][classes[1]],
        "n_segments": len(y),
        "n_groups": len(set(groups.tolist())),
    }


def chi_squared(occurrences: Floats, windows: Floats) -> Floats:
    """Of each waveform's table of occurring or not against the class, from (waveform, class)."""
    found, total = occurrences.sum(axis=1), windows.sum()
    spread = found * (total - found) * float(windows[0]) * windows[1]
    lead = occurrences[:, 0] * float(windows[1]) - occurrences[:, 1] * float(windows[0])
    return total * lead**2 / np.where(spread > 0, spread, np.inf)
