"""95 % intervals of cross-validated figures.

The usual interval takes the held-out subjects for independent trials. They are not (Bates, Hastie
and Tibshirani 2023): two subjects who happen to be alike meet twice, as each is tested on a model
that learned from the other. At chance, that about doubles the variance. The excess fades as the
figure nears 1, where a subject more or less in the training set turns few predictions.

The constants were set on simulated cohorts; benchmarks/calibrate.py checks them on others.
"""

import numpy as np

from eegrec.analyses.arrays import Floats, Integers, Labels

_Z = 1.96
_EXCESS = 1.2  # at chance, as a share of the variance between subjects
_STEP = 0.25  # of one subject's share: a correction for continuity
_PRIOR = 0.25  # the variance of one more subject, who keeps a lucky sample from seeming certain
_GRID = np.linspace(0, 1, 10_001)


def interval(
    right: Floats, subjects: Labels, chance: float, classes: Integers | None = None
) -> list[float]:
    """Of the mean of `right`; with `classes`, of the mean of their means."""
    strata = np.zeros(len(right), np.int64) if classes is None else classes
    counts = np.bincount(strata)
    shares, means = 1 / (len(counts) * counts[strata]), np.bincount(strata, right) / counts
    return around(float(means.mean()), shares * (right - means[strata]), shares, subjects, chance)


def around(
    figure: float,
    pulls: Floats,
    shares: Floats,
    subjects: Labels,
    chance: float,
    excess: float = _EXCESS,
) -> list[float]:
    """Wilson's interval, for as many trials as the spread between the subjects is worth.

    Each item has a share in the figure, and pulls it away from where the others would put it.
    """
    subject = np.unique(subjects, return_inverse=True)[1]
    squares = np.bincount(subject, shares) ** 2
    one = (squares @ squares) / squares.sum()  # the square of a typical subject's share
    prior = _PRIOR * one
    seen = (np.bincount(subject, pulls) ** 2).sum() + prior
    as_coins = figure * (1 - figure) * squares.sum() + prior
    skill = np.clip((_GRID - chance) / max(1 - chance, 1e-9), 0, 1)
    variance = _GRID * (1 - _GRID) * squares.sum() * seen / as_coins
    variance *= 1 + excess * (1 - skill**2)
    held = _GRID[np.abs(_GRID - figure) <= _Z * np.sqrt(variance) + _STEP * np.sqrt(one)].round(4)
    return [float(held.min(initial=figure)), float(held.max(initial=figure))]
