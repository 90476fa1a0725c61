"""Held-out predictions as figures: accuracy, its interval, MCC and the confusion matrix."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegrec.analyses.arrays import Floats, Integers, Labels

_WEIGHTS = 10**6  # drawn for one interval, unless that makes too few or too many resamples
_TAIL = 0.025


def numbered(keys: Iterable[Hashable]) -> tuple[Integers, Integers]:
    """A number for each row's key, in the order of meeting them; and the first row of each."""
    met: dict[Hashable, int] = {}
    numbers = np.array([met.setdefault(key, len(met)) for key in keys])
    return numbers, np.unique(numbers, return_index=True)[1]


def by_recording(scores: Floats, recording: Integers) -> Floats:
    """The mean of (..., row, class) scores over each recording's rows."""
    counts = np.bincount(recording)
    ordered = scores[..., np.argsort(recording, kind="stable"), :]
    return np.add.reduceat(ordered, counts.cumsum() - counts, axis=-2) / counts[:, None]


def summary(
    predicted: Integers, y: Integers, subjects: Labels, classes: list[str], seed: int
) -> dict[str, Any]:
    """Of (repeat, item) predictions. Every figure is a mean over the repeats."""
    count, right = len(classes), predicted == y
    confusions = np.array([np.bincount(y * count + each, minlength=count**2) for each in predicted])
    confusions = confusions.reshape(-1, count, count).astype(float)
    return {
        "accuracy": float(right.mean()),
        "interval": interval(right.mean(axis=0), subjects, seed),
        "mcc": float(np.mean([matthews(confusion) for confusion in confusions])),
        "per_class": {name: float(right[:, y == k].mean()) for k, name in enumerate(classes)},
        "confusion": confusions.mean(axis=0).tolist(),
        "accuracy_by_repeat": right.mean(axis=1).tolist(),
        "majority": float(np.bincount(y).max() / len(y)),
    }


def interval(right: NDArray[Any], subjects: Labels, seed: int) -> list[float]:
    """A 95 % Bayesian bootstrap interval of the mean, which gives whole subjects random weights.

    The lower end adds a subject who is all wrong, and the upper end one who is all right. A plain
    bootstrap shrinks to nothing near 100 %; this is Clopper and Pearson's interval where each
    subject has one item.
    """
    subject = np.unique(subjects, return_inverse=True)[1]
    hits, totals = np.bincount(subject, right), np.bincount(subject)
    draws = int(np.clip(_WEIGHTS // len(totals), 1000, 20_000))
    weights = np.random.default_rng(seed).standard_exponential((draws, len(totals) + 1))
    extra = weights[:, -1] * totals.mean()
    found, total = weights[:, :-1] @ hits, weights[:, :-1] @ totals + extra
    return [
        float(np.quantile(found / total, _TAIL)),
        min(1.0, round(float(np.quantile((found + extra) / total, 1 - _TAIL)), 12)),
    ]


def matthews(confusion: Floats) -> float:
    total, true, guessed = confusion.sum(), confusion.sum(axis=1), confusion.sum(axis=0)
    spread = (total**2 - true @ true) * (total**2 - guessed @ guessed)
    return float((confusion.trace() * total - true @ guessed) / np.sqrt(spread)) if spread else 0.0
