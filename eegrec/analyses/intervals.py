"""95 % intervals of cross-validated figures.

The usual interval takes the held-out subjects for independent trials. They are not (Bates, Hastie
and Tibshirani 2023): two subjects who happen to be alike meet twice, as each is tested on a model
that learned from the other. At chance, that about doubles the variance. The excess fades as the
figure nears 1, where a subject more or less in the training set turns few predictions.

The constants were set on simulated cohorts; benchmarks/calibrate.py checks them on others.
"""

from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from eegrec.analyses.arrays import Floats, Integers, Labels

_Z = 1.96
_EXCESS = 1.2  # at chance, as a share of the variance between subjects
_LEAD_EXCESS = 1.2  # likewise, of the difference between two models
_ALONE = 0.2  # likewise, for independent subjects: a few of a class often understate their spread
_STEP = 0.25  # of one subject's share: a correction for continuity
_PRIOR = 0.25  # the variance of one more subject, who keeps a lucky sample from seeming certain
_MOST_ADDED = 4  # such subjects
_GRID = np.linspace(0, 1, 10_001)


def interval(
    right: Floats,
    subjects: Labels,
    chance: float,
    classes: Integers | None = None,
    independent: bool = False,
) -> list[float]:
    """Of the mean of `right`; with `classes`, of the mean of their means.

    The subjects are `independent` if one model, which had seen none of them, was tested on all.
    """
    return around(*_pulls(right, classes), subjects, chance, None if independent else _EXCESS)


def _pulls(right: Floats, classes: Integers | None) -> tuple[float, Floats, Floats]:
    strata = np.zeros(len(right), np.int64) if classes is None else classes
    counts = np.bincount(strata)
    shares, means = 1 / (len(counts) * counts[strata]), np.bincount(strata, right) / counts
    return float(means.mean()), shares * (right - means[strata]), shares


def lead_in_accuracy(right: Floats, rival: Floats, subjects: Labels, y: Integers) -> dict[str, Any]:
    """Of one model's balanced accuracy over another's, on the same items."""
    difference, pulls, shares = _pulls(right - rival, y)
    subject, chance = np.unique(subjects, return_inverse=True)[1], 1 / (y.max() + 1)
    squares = np.bincount(subject, shares) ** 2
    seen = (np.bincount(subject, pulls) ** 2).sum() + _PRIOR * (squares @ squares) / squares.sum()
    skill = max(0, (_pulls((right + rival) / 2, y)[0] - chance) / (1 - chance))
    found = lead(difference, seen * (1 + _LEAD_EXCESS * (1 - skill**2)), len(squares))
    return found | {"interval": np.clip(found["interval"], -1, 1).tolist()}


def lead(difference: float, variance: float, count: int) -> dict[str, Any]:
    """A two-sided t test over `count` subjects, with the interval that agrees with it."""
    error, df = max(variance, 1e-24) ** 0.5, max(count - 1, 1)
    return {
        "difference": difference,
        "interval": (difference + error * stdtrit(df, [0.025, 0.975])).tolist(),
        "p_value": float(2 * stdtr(df, -abs(difference) / error)),
    }


def around(
    figure: float,
    pulls: Floats,
    shares: Floats,
    subjects: Labels,
    chance: float,
    excess: float | None = _EXCESS,
) -> list[float]:
    """Wilson's interval, for as many trials as the spread between the subjects is worth.

    Each item has a share in the figure, and pulls it away from where the others would put it.
    Independent subjects have no `excess`.
    """
    subject = np.unique(subjects, return_inverse=True)[1]
    squares = np.bincount(subject, shares) ** 2
    one = (squares @ squares) / squares.sum()  # the square of a typical subject's share
    # The few subjects of a rare class may all be right, or all wrong, by luck. So the more of the
    # figure rests on a few, the more such subjects are added.
    prior = _PRIOR * one * min(one * len(squares) / squares.sum(), _MOST_ADDED)
    seen = (np.bincount(subject, pulls) ** 2).sum() + prior
    as_coins = figure * (1 - figure) * squares.sum() + prior
    skill = np.clip((_GRID - chance) / max(1 - chance, 1e-9), 0, 1)
    variance = _GRID * (1 - _GRID) * squares.sum() * seen / as_coins
    variance *= 1 + (_ALONE if excess is None else excess * (1 - skill**2))
    held = _GRID[np.abs(_GRID - figure) <= _Z * np.sqrt(variance) + _STEP * np.sqrt(one)].round(4)
    return [float(held.min(initial=figure)), float(held.max(initial=figure))]
