"""Predicted numbers as figures: the mean absolute error, R² and r, with 95 % intervals.

As in `intervals`, the usual variances are widened, because folds share their training subjects.
The constants were set on simulated cohorts; benchmarks/questions.py checks them on others.
"""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from eegrec.analyses.arrays import Floats
from eegrec.analyses.intervals import lead

_EXCESS = 0.5  # as a share of the variance between subjects
_R_EXCESS = _LEAD_EXCESS = 1.0
_MEAN = 2.0  # over the number of subjects: what fitting the mean alone does to R²


def explained(predicted: Floats, true: Floats) -> Floats:
    """R² along the last axis."""
    return 1 - ((predicted - true) ** 2).mean(axis=-1) / true.var(axis=-1)


def error_summary(
    predicted: Floats, true: Floats, guessed: Floats, independent: bool = False
) -> dict[str, Any]:
    """Of (repeat, subject) predictions. Every figure is a mean over the repeats.

    `guessed` is the mean of each subject's training set. The subjects are `independent` if one
    model predicted them all.
    """
    count, misses = len(true), np.abs(predicted - true)
    quantile = stdtrit(max(count - 1, 1), 0.975)
    reach = quantile * np.sqrt((1 + _EXCESS * (not independent)) / max(count - 1, 1))
    mae, r = float(misses.mean()), _correlation(predicted, true)
    mae_spread = reach * _relative(misses.mean(axis=0)).std()
    squares, variance = (misses**2).mean(axis=0), (true - true.mean()) ** 2
    spread = np.hypot(
        reach * (_relative(squares) - _relative(variance)).std(), quantile * _MEAN / count
    )
    r2 = float(explained(predicted, true).mean())
    # A fold's mean moves away from its test subjects, which lowers r. The interval spans both.
    both = np.arctanh(np.clip([r, _correlation(predicted - guessed, true)], -0.9999, 0.9999))
    r_spread = 1.96 * np.sqrt((1 + _R_EXCESS * (not independent)) / max(count - 3, 0.1))
    return {
        "mae": mae,
        "mae_interval": (mae * np.exp([-mae_spread, mae_spread])).tolist(),
        "mae_of_mean": float(np.abs(guessed - true).mean()),
        "r2": r2,
        "r2_interval": (1 - (1 - r2) * np.exp([spread, -spread])).tolist(),
        "r": r,
        "r_interval": np.tanh([both.min() - r_spread, both.max() + r_spread]).tolist(),
        "n_subjects": count,
    }


def lead_in_r2(predicted: Floats, rival: Floats, true: Floats) -> dict[str, Any]:
    """Of one model over another, from their (repeat, subject) predictions."""
    gains, count = (
        ((rival - true) ** 2 - (predicted - true) ** 2).mean(axis=0) / true.var(),
        len(true),
    )
    variance = gains.var(ddof=1) * (1 + _LEAD_EXCESS) / count + (_MEAN / count) ** 2
    return lead(float(gains.mean()), variance, count)


def _relative(values: Floats) -> Floats:
    return values / (values.mean() or 1)


def _correlation(predicted: Floats, true: Floats) -> float:
    """0 where the predictions are all alike."""
    own, other = predicted - predicted.mean(axis=1, keepdims=True), true - true.mean()
    spread = np.linalg.norm(own, axis=1)
    spread[spread <= 1e-12 * np.linalg.norm(true)] = np.inf
    return float(np.mean(own @ other / spread / np.linalg.norm(other)))
