"""Classifiers on waveform counts, their scores, and the ranking of waveforms."""

from typing import Any, NamedTuple

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.analyses.scores import summary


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


def scores(odds: Floats, y: Integers, groups: Labels, classes: list[str]) -> dict[str, Any]:
    """By segment. Precision and recall are those of the second class."""
    found = summary(np.stack([0 * odds, odds], axis=1)[None], y, groups, classes)
    (_, false), (_, true) = found["confusion"]
    del found["accuracy_by_repeat"], found["roc"]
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
