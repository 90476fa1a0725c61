"""Predicted numbers as figures: the mean absolute error, R² and r, with 95 % intervals.

As in `intervals`, the usual variances are widened, because folds share their training subjects.
The constants were set on simulated cohorts; benchmarks/questions.py checks them on others.
"""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from eegrec.analyses.arrays import Floats, Labels
from eegrec.analyses.intervals import lead

_EXCESS, _FEW = 0.5, 6  # as a share of the variance between subjects: 0.5, and 6 over their number
_R_EXCESS = _LEAD_EXCESS = 1.0
_MEAN = 2.0  # over the number of subjects: what fitting the mean alone does to R²
_STEPS = np.linspace(-6, 6, 12_001)  # from the logarithm of 1 − R²


def explained(predicted: Floats, true: Floats) -> Floats:
    """R² along the last axis."""
    return 1 - ((predicted - true) ** 2).mean(axis=-1) / true.var(axis=-1)


def error_summary(
    predicted: Floats,
    true: Floats,
    guessed: Floats,
    independent: bool = False,
    persons: Labels | None = None,
) -> dict[str, Any]:
    """Of (repeat, subject) predictions. Every figure is a mean over the repeats.

    `guessed` is the mean of each subject's training set. The subjects are `independent` if one
    model predicted them all. Those with the same value of `persons` count once in the intervals.
    """
    misses = np.abs(predicted - true)
    mae_pulls = _by_person(_relative(misses.mean(axis=0)), persons)
    count = len(mae_pulls)
    quantile, shared = stdtrit(max(count - 1, 1), 0.975), not independent
    reach = quantile * np.sqrt((1 + shared * (_EXCESS + _FEW / count)) / max(count - 1, 1))
    mae, mae_spread = float(misses.mean()), reach * mae_pulls.std()
    r2, r = float(explained(predicted, true).mean()), _correlation(predicted, true)
    pulls = _relative((misses**2).mean(axis=0)) - _relative((true - true.mean()) ** 2)
    r2_ends = _around_r2(r2, _by_person(pulls, persons).var(), reach, quantile * _MEAN / count)
    # A fold's mean moves away from its test subjects, which lowers r. The interval spans both.
    both = np.arctanh(np.clip([r, _correlation(predicted - guessed, true)], -0.9999, 0.9999))
    r_spread = 1.96 * np.sqrt((1 + _R_EXCESS * shared) / max(count - 3, 0.1))
    low, high = np.tanh([both.min() - r_spread, both.max() + r_spread]).tolist()
    return {
        "mae": mae,
        "mae_interval": (mae * np.exp([-mae_spread, mae_spread])).tolist(),
        "mae_of_mean": float(np.abs(guessed - true).mean()),
        "r2": r2,
        "r2_interval": r2_ends,
        "r": r,
        "r_interval": [low, max(high, max(r2_ends[1], 0) ** 0.5) if shared else high],
        "n_subjects": len(true),
    }


def _by_person(values: Floats, persons: Labels | None) -> Floats:
    """Each person's influence on the mean of the subjects' values, as if it were one subject."""
    if persons is None:
        return values
    sums = np.bincount(np.unique(persons, return_inverse=True)[1], values - values.mean())
    return sums * len(sums) / len(values)


def _around_r2(r2: float, seen: float, reach: float, least: float) -> list[float]:
    """Like Wilson's: each R² is held against the variance that it would have, 4 R² at the least.

    The `seen` variance alone would make a model that has learned nothing yet seem certain of it.
    """
    tried = 1 - (1 - r2) * np.exp(_STEPS)
    held = tried[np.abs(_STEPS) <= np.hypot(reach * np.sqrt(np.maximum(seen, 4 * tried)), least)]
    return [float(held.min(initial=r2)), float(held.max(initial=r2))]


def lead_in_r2(
    predicted: Floats, rival: Floats, true: Floats, persons: Labels | None = None
) -> dict[str, Any]:
    """Of one model over another, from their (repeat, subject) predictions."""
    gains = ((rival - true) ** 2 - (predicted - true) ** 2).mean(axis=0) / true.var()
    count = len(pulls := _by_person(gains, persons))
    variance = pulls.var(ddof=1) * (1 + _LEAD_EXCESS) / count + (_MEAN / count) ** 2
    return lead(float(gains.mean()), variance, count)


def _relative(values: Floats) -> Floats:
    return values / (values.mean() or 1)


def _correlation(predicted: Floats, true: Floats) -> float:
    """0 where the predictions are all alike."""
    own, other = predicted - predicted.mean(axis=1, keepdims=True), true - true.mean()
    spread = np.linalg.norm(own, axis=1)
    spread[spread <= 1e-12 * np.linalg.norm(true)] = np.inf
    return float(np.mean(own @ other / spread / np.linalg.norm(other)))
