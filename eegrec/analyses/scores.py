"""Held-out scores as figures: accuracies with intervals, AUC, MCC and the confusion matrix."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels
from eegrec.analyses.intervals import interval
from eegrec.analyses.roc import roc_summary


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


def summary(scores: Floats, y: Integers, subjects: Labels, classes: list[str]) -> dict[str, Any]:
    """Of (repeat, item, class) scores. Every figure is a mean over the repeats."""
    count, predicted = len(classes), scores.argmax(axis=2)
    right, majority = predicted == y, float(np.bincount(y).max() / len(y))
    confusions = np.array([np.bincount(y * count + each, minlength=count**2) for each in predicted])
    confusions = confusions.reshape(-1, count, count).astype(float)
    per_class = {name: float(right[:, y == k].mean()) for k, name in enumerate(classes)}
    return {
        "accuracy": float(right.mean()),
        "interval": interval(right.mean(axis=0), subjects, majority),
        "balanced_accuracy": float(np.mean(list(per_class.values()))),
        "balanced_interval": interval(right.mean(axis=0), subjects, 1 / count, y),
        **roc_summary(scores, y, subjects),
        "mcc": float(np.mean([matthews(confusion) for confusion in confusions])),
        "per_class": per_class,
        "confusion": confusions.mean(axis=0).tolist(),
        "accuracy_by_repeat": right.mean(axis=1).tolist(),
        "majority": majority,
    }


def external_summary(
    scores: Floats, y: Integers, subjects: Labels, classes: list[str]
) -> dict[str, Any]:
    """Of one model's (item, class) scores on subjects who are all new to it.

    They may lack some of its classes. The balanced accuracy and the AUC are of those they have.
    """
    right, (present, own) = 1.0 * (scores.argmax(axis=1) == y), np.unique(y, return_inverse=True)
    per_class = {classes[k]: float(right[y == k].mean()) for k in present}
    roc = roc_summary(scores[None, :, present], own, subjects, True) if own.any() else {}
    return {
        "accuracy": float(right.mean()),
        "interval": interval(right, subjects, 0, independent=True),
        "balanced_accuracy": float(np.mean(list(per_class.values()))),
        "balanced_interval": interval(right, subjects, 0, own, independent=True),
        "auc": roc.get("auc"),
        "auc_interval": roc.get("auc_interval"),
        "per_class": per_class,
        "n_recordings": len(y),
    }


def matthews(confusion: Floats) -> float:
    total, true, guessed = confusion.sum(), confusion.sum(axis=1), confusion.sum(axis=0)
    spread = (total**2 - true @ true) * (total**2 - guessed @ guessed)
    return float((confusion.trace() * total - true @ guessed) / np.sqrt(spread)) if spread else 0.0
